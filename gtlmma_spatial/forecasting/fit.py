"""A region's own fits, at each origin."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from .._support.notes import Note
from ..errors import FitError, UnstableFitError
from ..models.arrays import Solved
from .history import History
from .methods import MODEL

S = TypeVar("S")


@dataclass(frozen=True, slots=True)
class Fit(Generic[S]):
    """One model, fitted to one region at one origin.

    Attributes
    ----------
    model : str
        The kind of model, as in `Estimates.model`.
    source
        What may leave the region, in the form that the recipe's candidates take.
    diagnostics : dict
        Its row of diagnostics.csv, with the `penalty`.
    solved : Solved or None
        None for a fit from running sums, whose `source` says it all.
    alone : Fit or None
        What the region would have fitted with no sources to match, where that differs.
    """

    model: str
    source: S
    diagnostics: dict[str, Any]
    notes: Sequence[Note]
    solved: Solved | None = None
    alone: "Fit[S] | None" = None

    @classmethod
    def of(cls, solved: Solved, source: S) -> "Fit[S]":
        """From a fit to stacked rows."""
        return cls(solved.estimates.model, source, solved.diagnostics, solved.notes, solved)

    @property
    def penalty(self) -> float:
        """What the criterion charges it for having seen the target's y."""
        return self.solved.penalty if self.solved else self.diagnostics["penalty"]


@dataclass(frozen=True)
class Fits(Generic[S]):
    """One region's fits, by origin and estimator. `lent` has its last ones after its data end."""

    own: dict[int, dict[str, Fit[S]]]
    diagnostics: list[dict[str, Any]]
    notes: list[Note]
    lent: dict[int, dict[str, Fit[S]]] = field(default_factory=dict)


def fit_each(
    history: History,
    origins: Iterable[int],
    solve: Callable[[int], tuple[dict[str, Fit[S]], Sequence[Note]]],
) -> Fits[S]:
    """Call `solve` for each origin's fits and notes. One that cannot be fitted gets a note."""
    own, diagnostics, notes = {}, [], []
    for origin in origins:
        date = history.calendar.label(origin + 1)
        try:
            own[origin], found = solve(origin)
        except FitError as error:
            found = [Note("not-fitted", f"Not fitted. {error.reason}")]
        except UnstableFitError as error:
            raise UnstableFitError(f"Region {history.name!r}, predicting {date}: {error}") from None
        for name, fit in own.get(origin, {}).items():
            if name != "ols":  # only a yardstick, whose notes would repeat SAR's
                label = fit.model if name == MODEL else name
                where = {"region": history.name, "time": date, "estimator": label}
                diagnostics.append(where | fit.diagnostics)
                found = [*found, *fit.notes]
        notes += [replace(note, region=history.name, periods=(date,)) for note in found]
    return Fits(own, diagnostics, notes)
