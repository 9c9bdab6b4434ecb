"""Every method's paths for one target."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Generic, TypeVar

import numpy as np

from .._support.notes import Note
from .._support.text import listing
from .._support.types import Array
from ..averaging import Criterion
from ..models import WorkingModel
from .design import Design
from .fit import Fit, S
from .naive import RULES
from .options import Options
from .schedule import MEMORY, Schedule
from .share import Shared, Sources

D = TypeVar("D", bound=Design)
Notes = list[tuple[int, Note]]
"""Notes, each with its origin."""


class Candidates(ABC):
    """Sets of estimates on one target's design.

    Attributes
    ----------
    weights : ndarray
        GTLMMA's, by origin and place in `Sources.names`; NaN where there are no estimates.
    borrowed : ndarray or None
        By origin, their path's share in GTLMMA's forecast, if the target's own path has the rest.
    """

    weights: Array
    borrowed: Array | None = None

    @abstractmethod
    def next(self) -> Array:
        """By origin, unit and place, the next period's prediction on the model's scale."""

    @abstractmethod
    def paths(self, weights: Array) -> tuple[Array, Notes]:
        """The weighted levels by origin, horizon from 0 and unit, each step fed back."""

    def bare(self) -> "Candidates":
        """The same with the covariates dropped, which only fits from running sums allow."""
        raise NotImplementedError


Average = Callable[[D, WorkingModel, Sequence[Fit[S]], Sequence[Sources[S]]], Candidates]


@dataclass(frozen=True)
class Paths(Generic[D]):
    """The predictions from one design.

    Attributes
    ----------
    levels : ndarray
        By method, origin, horizon and unit. The methods are `Options.computed`.
    bases : ndarray
        By method, origin and unit: the level at the origin, from which growth is measured.
    weights : mapping
        For each method that averages, as `Candidates.weights`.
    widths, region_widths : ndarray
        Half of each unit's interval on the transformed scale, like `levels`; and of their mean's.
        The intervals stage adds them, for the methods asked for at least, and NaN where unknown.
    """

    design: D
    levels: Array
    bases: Array
    weights: Mapping[str, Array]
    notes: Notes
    widths: Array = field(default_factory=lambda: np.empty(0))
    region_widths: Array = field(default_factory=lambda: np.empty(0))


def predict(
    designs: Iterable[D],
    average: Average[D, S],
    fits: Mapping[int, Mapping[str, Fit[S]]],
    shared: Shared[S],
    options: Options,
    schedule: Schedule,
) -> Iterator[Paths[D]]:
    """The paths from each design in turn. `average` is the recipe's."""
    errors: dict[int, Array] = {}
    for design in designs:
        origins, target = design.origins.tolist(), design.history.name
        everyone, longest = {}, design.horizons.max()
        for key in options.shared:
            own, sources = [fits[t][key] for t in origins], [shared[t][key] for t in origins]
            everyone[key] = average(design, options.models[key], own, sources)
        alone = cache(partial(_alone, design, average, fits, options.models))

        levels, weights, notes = [], dict[str, Array](), Notes()
        for name, method in options.computed.items():
            kind, estimator, bare = method
            if kind == "naive":
                levels.append(RULES[name].levels(design.history, design.origins, longest))
                continue
            if not method.averages:
                path, caveats = alone(estimator, name if kind == "pooled" else estimator, bare)
            else:
                candidates, sources = everyone[estimator], [shared[t][estimator] for t in origins]
                shares = candidates.weights
                if kind == "equal":
                    shares = (0 * shares + 1) / np.isfinite(shares).sum(axis=1, keepdims=True)
                elif kind == "tracked":
                    errors = _with_errors(errors, design, candidates)
                    shares, untracked = _tracked(design, sources, shares, errors)
                    notes += untracked
                path, caveats = (candidates.bare() if bare else candidates).paths(shares)
                if kind == "gtlmma" and (borrowed := candidates.borrowed) is not None:
                    own_path, more = alone(estimator, estimator, bare)
                    path = own_path * (path / own_path) ** borrowed[:, None, None]
                    shares, caveats = shares * borrowed[:, None], caveats + more
                    shares[:, sources[0].names[target]] += 1 - borrowed
                if not bare:
                    weights[name] = shares.copy()
                    for row, offered in zip(weights[name], sources, strict=True):
                        row[offered.copies] = 0
            levels.append(path)
            if name in options.methods:  # they are about iterating, so one step has none
                notes += [
                    (
                        origin,
                        replace(
                            note, message=f"{name}: " * (name != options.methods[0]) + note.message
                        ),
                    )
                    for origin, note in caveats
                    if schedule.shown[origin, 1:].any()
                ]
        stacked = np.array([path[:, : longest + 1] for path in levels])
        # Where the data stop short of the origin, each method has its own view of the level there.
        bases = np.where(design.behind[:, None], stacked[:, :, 0], design.latest)
        yield Paths(design, stacked[:, :, 1:], bases, weights, notes)


def _alone(
    design: D,
    average: Average[D, S],
    fits: Mapping[int, Mapping[str, Fit[S]]],
    models: Mapping[str, WorkingModel],
    estimator: str,
    name: str,
    bare: bool,
) -> tuple[Array, Notes]:
    """The path of the one fit of that `name`, or else the estimator's."""
    own = [fits[t].get(name, fits[t][estimator]) for t in design.origins.tolist()]
    own = [fit.alone or fit for fit in own]
    sources = [Sources({design.history.name: 0}, {0: fit.source}) for fit in own]
    candidates = average(design, models[estimator], own, sources)
    return (candidates.bare() if bare else candidates).paths(candidates.weights)


def _with_errors(
    errors: Mapping[int, Array], design: Design, candidates: Candidates
) -> dict[int, Array]:
    """By origin, the candidates' one-step errors: those still remembered, and this design's."""
    series, origins = design.history.series, design.origins
    outcomes = np.where(design.units, series.take(origins + 1, axis=0, mode="clip"), np.nan)
    new = design.scale.standardise(outcomes)[..., None] - candidates.next()
    kept = {origin: values for origin, values in errors.items() if origin >= origins[0] - MEMORY}
    return kept | dict(zip(origins.tolist(), new, strict=True))


def _tracked(
    design: Design, sources: Sequence[Sources[S]], fallback: Array, errors: Mapping[int, Array]
) -> tuple[Array, Notes]:
    """The weights that would have minimised the recent one-step errors."""
    weights, notes = fallback.copy(), Notes()
    for origin, offered, shares in zip(design.origins.tolist(), sources, weights, strict=True):
        places = offered.candidates(design.history.name)
        past = [errors[t][:, places] for t in range(origin - MEMORY, origin) if t in errors]
        record = np.vstack([np.empty((0, len(places))), *past])
        if not len(record := record[~np.isnan(record[:, 0])]):
            message = "There are no past errors yet, so tracked uses GTLMMA's weights."
            notes.append((origin, Note("untracked", message)))
            continue
        known = ~np.isnan(record).all(axis=0)
        if not known.all():
            names = np.array(list(offered.names))[places[~known]]
            message = (
                f"tracked gives no weight to {listing(names)}, for lack of past errors. To build "
                "a record, fit a source with an earlier --end."
            )
            notes.append((origin, Note("untracked", message)))
        # Where a candidate was absent, the target's own fit is what it would have used.
        record = np.where(np.isnan(record), record[:, :1], record)[:, known]
        shares[places] = 0
        shares[places[known]] = Criterion(record).weights(quick=True)
    return weights, notes
