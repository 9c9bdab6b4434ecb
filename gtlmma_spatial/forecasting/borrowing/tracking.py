"""The weights of the method `tracked`: those that did best on recent one-step errors.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *slot* is a region's or a file's position in
arrays of weights. The *offers* are the estimates that can be borrowed at one origin, by slot. A
*snapshot* is what was known of one region at a batch of origins.

An error is the outcome less the prediction, on the model's transformed scale.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_list
from ..._support.types import Array
from ...averaging import Criterion
from ..forecasters.base import OriginNote
from ..prepare.snapshot import Snapshot
from ..schedule import MEMORY
from .candidates import Candidates
from .offers import Offers


class ErrorTracker:
    """Remembers one target's candidates' errors, as its snapshots pass in order of time."""

    def __init__(self) -> None:
        self._errors: dict[int, Array] = {}  # by origin, each of shape (units, slots)

    def choose_weights(
        self, snapshot: Snapshot, candidates: Candidates, offers: Sequence[Offers[Any]]
    ) -> tuple[Array, list[OriginNote]]:
        """Choose weights of shape (origins, slots). `offers` has an entry for each origin."""
        self._remember(snapshot, candidates)
        weights = candidates.weights.copy()
        notes = []
        for index, origin in enumerate(snapshot.origins.tolist()):
            slots = offers[index].list_candidates(snapshot.history.name)
            errors = self._recall(origin, slots)
            if not len(errors):
                message = "There are no past errors yet, so tracked uses GTLMMA's weights."
                notes.append(OriginNote(origin, Note("untracked", message)))
                continue
            has_errors = ~np.isnan(errors).all(axis=0)
            if not has_errors.all():
                names = np.array(list(offers[index].slots))[slots[~has_errors]]
                message = (
                    f"tracked gives no weight to {format_list(names)}, for lack of past errors. To "
                    "build a record, fit a source with an earlier --end."
                )
                notes.append(OriginNote(origin, Note("untracked", message)))
            # Where a candidate was absent, the target's own fit is what it would have used.
            errors = np.where(np.isnan(errors), errors[:, :1], errors)[:, has_errors]
            weights[index, slots] = 0
            weights[index, slots[has_errors]] = Criterion(errors).choose_weights(quick=True)
        return weights, notes

    def _remember(self, snapshot: Snapshot, candidates: Candidates) -> None:
        """Add the one-step errors from a snapshot's origins, and forget those that are too old."""
        outcomes = snapshot.history.modelled.take(snapshot.origins + 1, axis=0, mode="clip")
        outcomes = snapshot.scale.standardise(np.where(snapshot.units, outcomes, np.nan))
        errors = outcomes[..., None] - candidates.predict_each()
        oldest = snapshot.origins[0] - MEMORY
        self._errors = {origin: past for origin, past in self._errors.items() if origin >= oldest}
        self._errors |= dict(zip(snapshot.origins.tolist(), errors, strict=True))

    def _recall(self, origin: int, slots: Array) -> Array:
        """Stack the candidates' one-step errors from the `MEMORY` origins before this one.

        `slots` lists the candidates, the target's own fit first. The result has a column for each,
        and a row for each past origin and unit at which the target's own fit has an error. It is
        NaN where a source had no estimates then.
        """
        earlier = [past for past in range(origin - MEMORY, origin) if past in self._errors]
        blocks = [self._errors[past][:, slots] for past in earlier]
        errors = np.vstack([np.empty((0, len(slots))), *blocks])
        return errors[~np.isnan(errors[:, 0])]
