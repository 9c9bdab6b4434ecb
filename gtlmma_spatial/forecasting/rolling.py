"""Walking one target through the origins."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from .estimation import Fits
from .history import History
from .options import Options
from .origin import Origin
from .recipe import Plan, Recipe
from .sharing import Offers


@dataclass(frozen=True)
class Outlook:
    """Every method's prediction of one period from one origin. Arrays are (method, unit)."""

    period: int
    ahead: int
    units: Array
    observed: Array
    predicted: Array
    lower: Array
    upper: Array
    errors: Array
    weights: Mapping[str, Array]

    def only(self, kept: Array) -> Self:
        """The outlook for the units marked True."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            k: v[..., kept] for k, v in values.items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)


@dataclass(frozen=True)
class Roller:
    """What every target's walk shares.

    `plan` lists each origin in order, with nothing wanted from one that only builds a record.
    `names` are those behind `offers`, and `final` is a forecast's origin.
    """

    recipe: Recipe
    options: Options
    plan: Plan
    offers: Offers
    names: Sequence[str]
    final: int | None

    def roll_each(
        self, targets: Iterable[tuple[History, Fits]]
    ) -> dict[str, tuple[list[Outlook], list[Note]]]:
        """`roll`, by target."""
        return {history.name: self.roll(history, fits) for history, fits in targets}

    def roll(self, history: History, fits: Fits) -> tuple[list[Outlook], list[Note]]:
        """One target's outlooks, and the notes on them."""
        options, place = self.options, self.names.index(history.name)
        names = [history.name, *(name for name in self.names if name != history.name)]
        intervals = self.recipe.intervals(options.level)
        track: dict[int, Array] = {}
        outlooks, notes = [], []
        for origin, wanted in self.plan.items():
            if origin not in fits.solved:
                continue
            step = self.recipe.step(history, origin, origin == self.final)
            offers = {k: row[:place] + row[place + 1 :] for k, row in self.offers[origin].items()}
            at = Origin(
                step, options.horizon, fits.solved[origin], offers, names, options.aliases, track
            )
            made = {name: method.predict(at) for name, method in options.computed.items()}
            paths = np.array([levels for levels, _ in made.values()])
            weights = {name: shares for name, (_, shares) in made.items() if shares is not None}
            widths = intervals.half_widths(step, paths, wanted)
            for ahead in wanted:
                observed = history.observed(origin + ahead)[step.units]
                predicted, half = paths[:, ahead - 1].copy(), widths[:, ahead - 1]
                lower, upper = (step.scale.shifted(predicted, side * half) for side in (-1, 1))
                values = observed, predicted, lower, upper, step.scale.errors(observed, predicted)
                outlooks.append(Outlook(origin + ahead, ahead, step.units, *values, weights))
            if wanted:
                date = history.calendar.label(origin + 1)
                notes += [replace(n, region=history.name, periods=(date,)) for n in at.notes]
            if step.carried and max(wanted, default=0) > 1:
                ids = tuple(sorted(step.carried))
                message = (
                    f"Some covariates ahead are not given for {count(len(ids), 'unit')} "
                    f"({listing(ids)}), and keep their last values."
                )
                notes.append(Note("carried-forward", message, history.name, ids=ids))
        return outlooks, notes
