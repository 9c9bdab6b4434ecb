"""A region's own fits, as any recipe gives them.

An *origin* is the last period whose y a forecast may use. An *estimator* is one of the run's
models, under a name such as "mle". A fit from *running sums* uses the discounted cross-products of
all history; a *window* fit uses the stacked rows of the latest periods. The *penalty* is what the
Mallows criterion charges the target's own fit for having seen its y.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic

from ..._support.notes import Note
from ...errors import FitError, UnstableFitError
from ...models.arrays import ArrayFit
from ..borrowing.offers import SourceT
from ..methods import MODEL
from ..prepare.history import History


@dataclass(frozen=True, slots=True)
class OwnFit(Generic[SourceT]):
    """One model, fitted to one region at one origin.

    Attributes
    ----------
    model : str
        The kind of model, as in `Estimates.model`.
    source
        What may leave the region, in the form that the recipe's candidates take.
    diagnostics : dict
        Its row of diagnostics.csv, with the `penalty`.
    solved : ArrayFit or None
        None for a fit from running sums, whose `source` says it all.
    standalone : OwnFit or None
        What the region would have fitted with no sources to match, where that differs.
    """

    model: str
    source: SourceT
    diagnostics: dict[str, Any]
    notes: Sequence[Note]
    solved: ArrayFit | None = None
    standalone: "OwnFit[SourceT] | None" = None

    @classmethod
    def from_rows(cls, solved: ArrayFit, source: SourceT) -> "OwnFit[SourceT]":
        """Wrap a fit to stacked rows."""
        return cls(solved.estimates.model, source, solved.diagnostics, solved.notes, solved)

    @property
    def penalty(self) -> float:
        """What the criterion charges it for having seen the target's y."""
        return self.solved.penalty if self.solved else self.diagnostics["penalty"]


FitsByOrigin = dict[int, dict[str, OwnFit[SourceT]]]
"""By origin, and then by estimator."""


@dataclass(frozen=True)
class RegionFits(Generic[SourceT]):
    """All of one region's fits.

    Attributes
    ----------
    by_origin : dict
        At the origins from which the region can be forecast.
    after_end : dict
        Its last fits, which others may still borrow at the origins after its data end.
    diagnostics : list of dict
        Its rows of diagnostics.csv.
    failure : str
        Why it could not be fitted, at the latest origin where it could not.
    """

    by_origin: FitsByOrigin[SourceT]
    diagnostics: list[dict[str, Any]]
    notes: list[Note]
    failure: str = ""
    after_end: FitsByOrigin[SourceT] = field(default_factory=dict)


def fit_each_origin(
    history: History,
    origins: Iterable[int],
    fit_origin: Callable[[int], tuple[dict[str, OwnFit[SourceT]], Sequence[Note]]],
) -> RegionFits[SourceT]:
    """Collect each origin's fits by estimator, and their notes. One that fails gets a note."""
    by_origin: FitsByOrigin[SourceT] = {}
    diagnostics = []
    notes = []
    failure = ""
    for origin in origins:
        date = history.calendar.format_label(origin + 1)
        try:
            by_origin[origin], origin_notes = fit_origin(origin)
        except FitError as error:
            failure = error.reason
            origin_notes = [Note("not-fitted", f"Not fitted. {failure}")]
        except UnstableFitError as error:
            raise UnstableFitError(f"Region {history.name!r}, predicting {date}: {error}") from None
        for estimator, fit in by_origin.get(origin, {}).items():
            if estimator == "ols":  # only a yardstick, whose notes would repeat SAR's
                continue
            label = fit.model if estimator == MODEL else estimator
            where = {"region": history.name, "time": date, "estimator": label}
            diagnostics.append(where | fit.diagnostics)
            origin_notes = [*origin_notes, *fit.notes]
        notes += [replace(note, region=history.name, periods=(date,)) for note in origin_notes]
    return RegionFits(by_origin, diagnostics, notes, failure)
