"""Walking one target through the origins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from . import scores
from .estimation import Fits
from .history import History
from .options import Options
from .origin import Origin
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
        for origin, own in fits.solved.items():
            final = origin == self.schedule.final
            offers = {k: row[:place] + row[place + 1 :] for k, row in self.offers[origin].items()}
            # An earlier origin is of use only as far as its outcomes are known.
            horizon = (
                options.horizon if final else min(options.horizon, len(history.y) - 1 - origin)
            )
            at = Origin(steps(origin, final), horizon, own, offers, names, options.aliases, track)
            self._predict(at, intervals, walk)
        return walk

    def _predict(self, at: Origin, intervals: Intervals, walk: Walk) -> None:
        step, options = at.step, self.options
        shown, judged = (
            plan.get(step.origin, ()) for plan in (self.schedule.shown, self.schedule.judged)
        )
        made = []
        weights: dict[str, Array] = {}
        for name, method in options.computed.items():
            step.caveats.clear()
            levels, shares = method.predict(at)
            made.append(levels)
            weights |= {} if shares is None else {name: shares}
            if name in options.methods and max(shown, default=0) > 1:
                at.notes += [
                    replace(note, message=f"{name}: {note.message}") for note in step.caveats
                ]
        # The methods that were asked for come first. Only they must have intervals.
        paths, evidence = (
            np.array(made),
            [options.computed[name].evidence(at) for name in options.methods],
        )
        widths, shared = intervals.half_widths(step, paths, evidence, {*shown, *judged})
        if not (shown or judged):
            return

        observed = np.array(
            [step.history.observed(step.origin + 1 + h) for h in range(at.horizon)]
        )[:, step.units]
        lower, upper = (step.scale.shifted(paths, side * widths) for side in (-1, 1))
        errors = step.scale.errors(observed, paths)
        costs = scores.interval_score(errors, widths, options.level, step.scale)
        if judged:
            places = np.array(judged) - 1
            walk.sums[places] += scores.sums(observed, paths, errors, widths, costs)[places]
        bounded = None if intervals.for_all else len(options.methods)
        for ahead in shown:
            h = ahead - 1
            growth = _growth(step, observed[h], paths[:, h], shared[:, h])
            mid, miss = (a[:, h].copy() for a in (paths, errors))
            low, high, cost = (a[:bounded, h].copy() for a in (lower, upper, costs))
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
    """The region's growth by method, over the units with an outcome, or else over all."""
    seen = ~np.isnan(observed) | np.isnan(observed).all()
    start, predicted = step.recent(0)[0, seen], predicted[:, seen]
    bounds = (step.scale.shifted(predicted, side * shared[:, None]) for side in (-1, 1))
    levels = np.broadcast_arrays(observed[seen], predicted, *bounds)
    return mean_growth(start, np.array(levels)).T
