"""One target's paths beside their outcomes: the predictions to show, and sums of their errors."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from .accuracy import SUMS, error_sums
from .options import Options
from .predict import Paths
from .schedule import Schedule


@dataclass(frozen=True)
class Predictions:
    """A row for each origin and horizon that is shown. Arrays have that axis first.

    Attributes
    ----------
    units, basis, observed : ndarray
        By unit, as in `Design`.
    levels : ndarray
        By method asked for, then predicted, lower and upper, then unit.
    growth : ndarray
        By method asked for, the region's growth in percent: observed, predicted, lower and upper.
    weights : ndarray
        By method that averages, and candidate.
    sums : ndarray
        By method computed, the `SUMS`.
    """

    periods: Array
    horizons: Array
    units: Array
    basis: Array
    observed: Array
    levels: Array
    growth: Array
    weights: Array
    sums: Array

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


class Scored(NamedTuple):
    """All that a target leaves behind. `totals` has the `SUMS` by horizon and method."""

    predictions: Predictions
    totals: Array
    notes: list[Note]


def score(
    batches: Iterable[Paths[Any]], options: Options, schedule: Schedule, x_lag: int
) -> Scored:
    """Keep what the schedule asks for."""
    totals, parts, notes = np.zeros((schedule.horizon, len(options.computed), len(SUMS))), [], []
    for paths in batches:
        design, longest = paths.design, paths.levels.shape[2]
        shown, scored = (
            mask[design.origins, :longest] for mask in (schedule.shown, schedule.scored)
        )
        periods = design.origins[:, None, None] + np.arange(1, longest + 1)[:, None]
        observed = np.where(design.units[:, None], design.history.observed(periods), np.nan)
        sums, wanted = np.zeros((*shown.shape, *totals.shape[1:])), shown | scored
        levels, widths = paths.levels[:, wanted], paths.widths[:, wanted]
        pair = observed[wanted], levels
        errors = design.scale.errors(*(design.history.counted(v, periods[wanted]) for v in pair))
        sums[wanted] = error_sums(*pair, widths, options.level, design.scale, errors)
        totals[:longest] += np.where(scored[..., None, None], sums, 0).sum(axis=0)
        parts.append(_shown(paths, shown, observed, sums, len(options.methods)))
        notes += _notes(paths, schedule, x_lag)
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Predictions))
    return Scored(Predictions(*map(np.concatenate, columns)), totals, notes)


def _shown(
    paths: Paths[Any], shown: Array, observed: Array, sums: Array, asked: int
) -> Predictions:
    design, (places, ahead) = paths.design, np.nonzero(shown)
    units, observed, shift = design.units[places], observed[shown], design.scale.shifted
    predicted, widths, shared = (
        values[:asked, shown].swapaxes(0, 1)
        for values in (paths.levels, paths.widths, paths.region_widths[..., None])
    )
    history, origins = design.history, design.origins[places, None, None]
    centre = history.counted(predicted, origins)
    levels = np.stack([predicted, shift(centre, -widths), shift(centre, widths)], axis=2)
    if history.zero[-1]:  # a range that reaches what stands for 0 holds 0
        levels[:, :, 1][levels[:, :, 1] <= history.zero[origins]] = 0

    # A region's growth is that of its units with an outcome, or of all if none has one.
    seen = ~np.isnan(observed)
    counted = np.where(seen.any(axis=1, keepdims=True), seen, units)[:, None, None]
    outcomes = history.counted(observed[:, None], origins + ahead[:, None, None] + 1)
    ends = np.stack(
        np.broadcast_arrays(outcomes, centre, shift(centre, -shared), shift(centre, shared)), 2
    )
    with np.errstate(all="ignore"):  # NaN unless all values are positive
        bases = history.counted(paths.bases[:asked, places].swapaxes(0, 1), origins)
        logs = np.log(ends) - np.log(bases[:, :, None])
        growth = 100 * np.expm1(logs.mean(axis=-1, where=counted))

    weights = np.stack([*paths.weights.values()] or [np.empty((len(shown), 0))], axis=1)[places]
    periods, basis = design.origins[places] + ahead + 1, design.basis()[places]
    return Predictions(
        periods, ahead + 1, units, basis, observed, levels, growth, weights, sums[shown]
    )


def _notes(paths: Paths[Any], schedule: Schedule, x_lag: int) -> list[Note]:
    """Those about the origins shown."""
    design, history, notes = paths.design, paths.design.history, []
    for origin in design.origins[schedule.shown[design.origins].any(axis=1)].tolist():
        own = [note for at, note in paths.notes if at == origin]
        notes += [replace(note, periods=(history.calendar.label(origin + 1),)) for note in own]
        if final := origin == schedule.final:
            notes += design.remarks()
        iterated = schedule.shown[origin, 1:].any() or (final and not x_lag)
        if iterated and (ids := tuple(sorted(history.named(design.carried(origin))))):
            message = (
                f"Some covariates ahead are not given for {count(len(ids), 'unit')} "
                f"({listing(ids)}), and keep their last values. "
                f"To set them, add future rows with {history.response!r} empty."
            )
            notes.append(Note("carried-forward", message, ids=ids))
    return [replace(note, region=history.name) for note in notes]
