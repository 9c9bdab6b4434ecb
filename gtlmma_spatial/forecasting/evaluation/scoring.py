"""One target's predictions beside their outcomes: the rows to show, and sums of their errors.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin. A *snapshot* is what was known of one region at a batch of origins. A *slot* is a region's
or a file's position in arrays of weights. A unit's *basis* is what its prediction rests on: a full
history, a short one, filled gaps, or no shape. The *transformed* scale is that of the model: log
growth, logs, z-scores or y itself. *Levels* are in y's own units.

The axis *sums* holds the totals over units that `SUMS` names, such as the count and the squared
errors. The methods *computed* are those *asked for*, followed by the benchmarks that a run adds.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ..._support.types import Array
from ...results.metrics import SUMS, sum_errors
from ..batch import PredictedBatch
from ..explaining import Explanation
from ..options import RunOptions
from ..prepare.bounds import note_ceiling
from ..prepare.snapshot import Snapshot
from ..schedule import Schedule


@dataclass(frozen=True)
class ShownRows:
    """One target's predictions, with a row for each origin and horizon that is shown.

    Attributes
    ----------
    periods, horizons : ndarray of shape (rows,)
        The period predicted, and how far ahead of its origin it lies.
    units, basis, observed : ndarray of shape (rows, units)
        Which units are predicted, their positions in `BASES`, and their outcomes.
    levels : ndarray of shape (rows, methods asked for, 3, units)
        Predicted, lower and upper.
    latest : ndarray of shape (rows, methods asked for, units)
        The levels at the origin, from which the predictions start.
    growth : ndarray of shape (rows, methods asked for, 4)
        The region's growth since the origin, in percent: observed, predicted, lower and upper.
    weights : ndarray of shape (rows, methods that average, slots)
    sums : ndarray of shape (rows, methods computed, sums)
        As `sum_errors` gives them.
    """

    periods: Array
    horizons: Array
    units: Array
    basis: Array
    observed: Array
    levels: Array
    latest: Array
    growth: Array
    weights: Array
    sums: Array

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Put several sets of rows one after another."""
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


class DatedSums(NamedTuple):
    """The sums of errors at one horizon, for each period that was scored there.

    Attributes
    ----------
    periods : ndarray of shape (periods,)
    sums : ndarray of shape (periods, methods computed, sums)
    """

    horizon: int
    periods: Array
    sums: Array


class ScoredTarget(NamedTuple):
    """All that a target's forecasts leave behind.

    Attributes
    ----------
    rows : ShownRows
    totals : ndarray of shape (horizons, methods computed, sums)
        The sums of errors over all the origins that are scored.
    furthest : DatedSums
        At the furthest horizon that was scored.
    explanation : Explanation or None
        A forecast's parts, where its recipe and method have any.
    """

    rows: ShownRows
    totals: Array
    notes: list[Note]
    furthest: DatedSums
    explanation: Explanation | None = None


def score_batches(
    batches: Iterable[PredictedBatch[Any]], options: RunOptions, schedule: Schedule, x_lag: int
) -> ScoredTarget:
    """Score one target's batches, and keep of them only what the schedule asks for."""
    by_origin = np.zeros((*schedule.scored.shape, len(options.computed_methods), len(SUMS)))
    rows = []
    notes = []
    for batch in batches:
        snapshot = batch.snapshot
        n_horizons = batch.levels.shape[2]
        shown = schedule.shown[snapshot.origins, :n_horizons]
        scored = schedule.scored[snapshot.origins, :n_horizons]
        periods = snapshot.origins[:, None, None] + np.arange(1, n_horizons + 1)[:, None]
        observed = np.where(snapshot.units[:, None], snapshot.history.get_y(periods), np.nan)

        wanted = shown | scored
        levels = batch.levels[:, wanted]
        errors = snapshot.scale.compute_errors(
            snapshot.history.replace_zeros(observed[wanted], periods[wanted]),
            snapshot.history.replace_zeros(levels, periods[wanted]),
        )
        half_widths = batch.half_widths[:, wanted]
        sums = np.zeros((*shown.shape, *by_origin.shape[2:]))
        sums[wanted] = sum_errors(
            observed[wanted], levels, errors, half_widths, options.level, snapshot.scale
        )
        by_origin[snapshot.origins, :n_horizons] = np.where(scored[..., None, None], sums, 0)
        rows.append(_select_rows(batch, shown, observed[shown], sums[shown], len(options.methods)))
        notes += _collect_notes(batch, schedule, x_lag)
        if snapshot.origins[-1] == schedule.forecast_origin:
            future = rows[-1][rows[-1].periods > schedule.end]
            upper = np.where(future.units, future.levels[:, 0, 2], 0)
            notes += note_ceiling(snapshot.history, schedule.end, upper)
    totals = by_origin.sum(axis=0)
    return ScoredTarget(ShownRows.concatenate(rows), totals, notes, _select_furthest(by_origin))


def _select_furthest(by_origin: Array) -> DatedSums:
    """Select the furthest horizon with any outcome, from sums by origin, horizon and method."""
    origins, steps = np.nonzero(by_origin[:, :, 0, SUMS.index("n")])
    step = int(steps.max(initial=0))
    origins = origins[steps == step]
    return DatedSums(step + 1, origins + step + 1, by_origin[origins, step])


def _select_rows(
    batch: PredictedBatch[Any], shown: Array, observed: Array, sums: Array, n_methods: int
) -> ShownRows:
    """Make the rows of one batch, with their intervals and the region's growth.

    Parameters
    ----------
    batch : PredictedBatch
    shown : ndarray of shape (origins, horizons)
        True for each row.
    observed : ndarray of shape (rows, units)
    sums : ndarray of shape (rows, methods computed, sums)
    n_methods : int
        How many of the first methods were asked for.
    """
    snapshot = batch.snapshot
    history = snapshot.history
    indices, steps = np.nonzero(shown)
    origins = snapshot.origins[indices, None, None]
    periods = origins + steps[:, None, None] + 1
    units = snapshot.units[indices]

    def select(values: Array) -> Array:
        return values[:n_methods, shown].swapaxes(0, 1)  # (rows, methods, ...)

    predicted = select(batch.levels)
    centre = history.replace_zeros(predicted, origins)

    def bound(half_widths: Array) -> list[Array]:
        lower, upper = (snapshot.scale.shift_levels(centre, s * half_widths) for s in (-1, 1))
        return [lower, np.minimum(upper, history.ceiling[origins])]

    lower, upper = bound(select(batch.half_widths))
    if history.has_zeros:  # a range that reaches what stands for 0 holds 0
        lower[lower <= history.zero_stand_in[origins]] = 0

    outcomes = np.broadcast_to(history.replace_zeros(observed[:, None], periods), centre.shape)
    ends = [outcomes, centre, *bound(select(batch.regional_half_widths)[..., None])]
    latest = batch.bases[:n_methods, indices].swapaxes(0, 1)
    bases = history.replace_zeros(latest, origins)
    # A region's growth is that of its units with an outcome, or of all if none has one.
    has_outcome = ~np.isnan(observed)
    in_mean = np.where(has_outcome.any(axis=1, keepdims=True), has_outcome, units)
    with np.errstate(all="ignore"):  # NaN unless all values are positive
        change = np.log(np.stack(ends, axis=2)) - np.log(bases[:, :, None])
        growth = 100 * np.expm1(change.mean(axis=-1, where=in_mean[:, None, None]))

    weights = list(batch.weights.values()) or [np.empty((len(shown), 0))]
    return ShownRows(
        periods=periods.ravel(),
        horizons=steps + 1,
        units=units,
        basis=snapshot.classify_units()[indices],
        observed=observed,
        levels=np.stack([predicted, lower, upper], axis=2),
        latest=latest,
        growth=growth,
        weights=np.stack(weights, axis=1)[indices],
        sums=sums,
    )


def _collect_notes(batch: PredictedBatch[Any], schedule: Schedule, x_lag: int) -> list[Note]:
    """Collect the notes about a batch's origins that are shown, with their region and date."""
    snapshot = batch.snapshot
    notes = []
    for origin in snapshot.origins[schedule.shown[snapshot.origins].any(axis=1)].tolist():
        dates = (snapshot.history.calendar.format_label(origin + 1),)
        notes += [replace(note, periods=dates) for at, note in batch.notes if at == origin]
        is_forecast = origin == schedule.forecast_origin
        if is_forecast:
            notes += snapshot.note_weak_units()
        if schedule.shown[origin, 1:].any() or (is_forecast and not x_lag):
            notes += _note_carried_covariates(snapshot, origin)
    return [replace(note, region=snapshot.history.name) for note in notes]


def _note_carried_covariates(snapshot: Snapshot, origin: int) -> list[Note]:
    """Name the units whose covariates run out in the path from an origin."""
    history = snapshot.history
    ids = tuple(sorted(history.get_ids(snapshot.mark_carried_covariates(origin))))
    if not ids:
        return []
    message = (
        f"Some covariates ahead are not given for {format_count(len(ids), 'unit')} "
        f"({format_list(ids)}), and keep their last values. To set them, add future rows with "
        f"{history.response!r} empty."
    )
    return [Note("carried-forward", message, ids=ids)]
