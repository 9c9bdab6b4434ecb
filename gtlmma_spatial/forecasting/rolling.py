"""Walking one target through the origins."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from .._support.arrays import pieces
from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from . import scores
from .estimation import Fits
from .history import History
from .options import Options
from .origin import Origin, Origins
from .outlook import Outlook, Walk, mean_growth
from .recipe import Intervals, Plan, Recipe, Step
from .sharing import Offers


@dataclass(frozen=True)
class Schedule:
    """The steps ahead to show from each origin, and those to score by horizon.

    `final` is a forecast's origin.
    """

    shown: Plan
    judged: Plan
    final: int | None = None


@dataclass(frozen=True)
class Roller:
    """What every target's walk shares. `names` are the candidates behind `offers`."""

    recipe: Recipe
    options: Options
    schedule: Schedule
    offers: Offers
    names: Sequence[str]

    def roll_each(self, targets: Iterable[tuple[History, Fits]]) -> dict[str, Walk]:
        """`roll`, by target."""
        return {history.name: self.roll(history, fits) for history, fits in targets}

    def roll(self, history: History, fits: Fits) -> Walk:
        """Predict one target from every origin, in order."""
        options, place = self.options, self.names.index(history.name)
        names = [history.name, *(name for name in self.names if name != history.name)]
        steps, intervals = self.recipe.steps(history), self.recipe.intervals(options.level)
        track: dict[int, Array] = {}
        walk = Walk(np.zeros((options.horizon, len(options.computed), len(scores.SUMS))))

        def at(step: Step) -> Origin:
            origin, horizon = step.origin, options.horizon
            offers = {k: shelf.without(place) for k, shelf in self.offers[origin].items()}
            if origin != self.schedule.final:  # of use only as far as its outcomes are known
                horizon = min(horizon, len(history.y) - 1 - origin)
            return Origin(step, horizon, fits.solved[origin], offers, names, options.aliases, track)

        for some in self._stretches(history, fits):
            stretch = self.recipe.stretch([steps(t, t == self.schedule.final) for t in some])
            origins = Origins(stretch, [at(step) for step in stretch.steps])
            for one, paths in zip(origins.each, self._paths(origins), strict=True):
                self._judge(one, paths, intervals, walk)
        return walk

    def _stretches(self, history: History, fits: Fits) -> Iterator[Sequence[int]]:
        """The origins, in runs that are predicted together."""
        broad = any(method.broad for method in self.options.averaging.values())
        most = self.recipe.together(history, max(self.options.horizon, broad * len(self.names)))
        for _, alike in groupby(fits.solved, lambda origin: fits.solved[origin].keys()):
            yield from pieces(list(alike), most)

    def _paths(self, origins: Origins) -> Iterator[Array]:
        """For each origin, levels by method, period ahead and unit."""
        made = []
        for name, method in self.options.computed.items():
            made.append(method.predict(origins))
            for at in origins.each:
                shown, caveats = self.schedule.shown.get(at.step.origin, ()), at.step.caveats
                if name in self.options.methods and max(shown, default=0) > 1:
                    at.notes += [replace(n, message=f"{name}: {n.message}") for n in caveats]
                caveats.clear()
        return map(np.array, zip(*made, strict=True))

    def _judge(self, at: Origin, paths: Array, intervals: Intervals, walk: Walk) -> None:
        """Give one origin's paths their intervals, and add them and their scores to the walk."""
        step, options = at.step, self.options
        shown, judged = (
            plan.get(step.origin, ()) for plan in (self.schedule.shown, self.schedule.judged)
        )
        weights = {name: at.weights[method] for name, method in options.averaging.items()}
        # The methods that were asked for come first. Only they must have intervals.
        evidence = [options.computed[name].evidence(at) for name in options.methods]
        widths, shared = intervals.half_widths(step, paths, evidence, {*shown, *judged})
        if not (shown or judged):
            return

        observed = step.history.observed_in(step.origin + 1, at.horizon)[:, step.units]
        errors = step.scale.errors(observed, paths)
        costs = scores.interval_score(errors[: len(widths)], widths, options.level, step.scale)
        if judged:
            places = np.array(judged) - 1
            walk.sums[places] += scores.sums(observed, paths, errors, widths, costs)[places]
        for ahead in shown:
            h = ahead - 1
            growth = _growth(step, observed[h], paths[:, h], shared[:, h])
            mid, miss, cost = (a[:, h].copy() for a in (paths, errors, costs))
            low, high = (step.scale.shifted(mid[: len(widths)], s * widths[:, h]) for s in (-1, 1))
            values = step.units, step.basis, observed[h].copy(), mid, low, high, miss, cost, growth
            walk.outlooks.append(Outlook(step.origin + ahead, ahead, *values, weights))
        if shown:
            walk.notes += self._notes(at, max(shown))

    def _notes(self, at: Origin, ahead: int) -> list[Note]:
        step = at.step
        name, date = step.history.name, step.history.calendar.label(step.origin + 1)
        notes = [replace(note, periods=(date,)) for note in at.notes]
        if final := step.origin == self.schedule.final:
            notes += step.remarks()
        if step.carried and (ahead > 1 or (final and not self.recipe.x_lag)):
            ids = tuple(sorted(step.carried))
            message = (
                f"Some covariates ahead are not given for {count(len(ids), 'unit')} "
                f"({listing(ids)}), and keep their last values."
            )
            notes.append(Note("carried-forward", message, ids=ids))
        return [replace(note, region=name) for note in notes]


def _growth(step: Step, observed: Array, predicted: Array, shared: Array) -> Array:
    """The region's growth for the methods with bounds, over the units with an outcome, or all."""
    seen = ~np.isnan(observed) | np.isnan(observed).all()
    start, predicted = step.recent(0)[0, seen], predicted[: len(shared), seen]
    levels = np.empty((4, *predicted.shape))
    levels[0], levels[1] = observed[seen], predicted
    levels[2:] = step.scale.shifted(predicted, np.array([-shared, shared])[..., None])
    return mean_growth(start, levels).T
