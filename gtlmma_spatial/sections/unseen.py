"""Rows to predict that have something which no row fitted has, such as the only waterfront."""

import numpy as np

from .._support.notes import Note
from .._support.text import count, listing
from ..averaging import GTLMMAResult
from ..models.design import with_intercept
from .section import Section

_UNESTIMATED = ("constant-covariate", "collinear-covariate")


def unseen_features(section: Section, result: GTLMMAResult) -> list[Note]:
    """A note for each covariate that the target could not estimate, if a prediction needs it."""
    region, seen = section.region, section.seen
    lost = {name for note in result.target.notes if note.kind in _UNESTIMATED for name in note.ids}
    borrowed = {
        name for note in result.notes if note.kind == "borrowed-effect" for name in note.ids
    }
    kept = [name for name in region.variables if name not in lost]
    others, notes = with_intercept(section.frame[kept].to_numpy(float), True), []
    for name in (name for name in region.variables if name in lost):
        # In the rows fitted the other columns determine this one. A row that keeps to that is safe.
        values = section.frame[name].to_numpy(float)
        gaps = np.abs(values - others @ np.linalg.lstsq(others[seen], values[seen])[0])
        rounding = max(10 * gaps[seen].max(), 1e-6 * np.abs(values).max())
        if not (ids := tuple(section.rows.index[gaps > rounding].unique())):
            continue
        outcome = (
            "With transfer they take the sources' effect, which nothing here can check."
            if name in borrowed
            else "Their predictions may be far off, and their intervals do not allow for that. "
            "With a linear or spatial model, --pool (pool=True) takes it from the sources."
        )
        message = (
            f"The rows fitted cannot show the effect of {name}, and it matters for "
            f"{count(len(ids), 'unit')} to predict: {listing(ids)}. {outcome}"
        )
        notes.append(Note("unseen-feature", message, region.name, ids=ids))
    return notes
