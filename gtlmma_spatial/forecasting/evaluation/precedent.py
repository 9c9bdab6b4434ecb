"""The last guard: a region's forecast, set against all that the region has done before.

It looks only at the published values and the finished forecast, so it holds under any recipe.

The *target* is the region that is forecast, and a *source* is another region's estimates. An
*origin* is the last period whose y a forecast may use. A *horizon* counts periods from the origin.
A *row* is one origin and horizon of a target that goes in the tables, with all its units and
methods.
"""

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_percent
from ..._support.types import Array
from ..prepare.history import History
from .tables import FinishedRun, RowsByTarget

# In log points, for each year ahead and for at least one. A calm past has a narrow range, which an
# ordinary forecast may leave. A past of under two years has shown less still, and gets twice this.
_LEAST_MARGIN = 0.1
_SHORT_PAST_YEARS = 2
# With fewer moves than this, the largest cannot be told for a one-off.
_FEWEST_MOVES_TO_TRIM = 8


def note_unprecedented(run: FinishedRun, future: RowsByTarget, method: int) -> list[Note]:
    """Name the targets whose forecast lies far outside their own past changes.

    `method` is the position of the method to check, among those asked for.
    """
    notes = []
    for target, rows in future.items():
        history = run.histories[target]
        if (history.y < 0).any():  # such a series has no growth to judge
            continue
        origin = int(rows.periods[0] - rows.horizons[0])
        moves = _compute_regional_moves(history, origin)
        if not len(moves):
            continue
        per_year = run.calendar.per_year
        # A level below 0 has no growth, and counts as the loss of everything.
        predicted = np.nan_to_num(rows.growth[:, method, 1], nan=-100)
        for horizon, percent in zip(rows.horizons[::-1].tolist(), predicted[::-1], strict=True):
            lowest, highest = find_past_range(moves, horizon)
            if is_far_outside(percent, lowest, highest, horizon / per_year, len(moves) / per_year):
                message = (
                    f"The forecast of {format_percent(percent, True)} in "
                    f"{run.calendar.format_duration(horizon)} is far outside anything that the "
                    f"region has done: {_format_change(lowest)} to {_format_change(highest)} over "
                    "such a span, single jumps aside. Check its latest values. If they are in "
                    "doubt, stop before them with --end."
                )
                notes.append(Note("unprecedented", message, target))
                break
    return notes


def _compute_regional_moves(history: History, origin: int) -> Array:
    """Compute the units' mean log growth in each period up to the origin that has any."""
    periods = np.arange(origin + 1)
    levels = history.replace_zeros(history.y[periods], periods[:, None])  # (periods, units)
    log_levels = pd.DataFrame(np.log(np.where(levels > 0, levels, np.nan)))
    growth = log_levels.interpolate(limit_area="inside").diff()
    return growth.mean(axis=1).dropna().to_numpy()


def find_past_range(moves: Array, horizon: int) -> tuple[float, float]:
    """Find the lowest and highest log change over `horizon` periods. The range always holds 0.

    `moves` is the log growth in each period. The largest rise and fall count only as much as the
    next largest, or a jump would vouch for the forecast that it set off. A history shorter than
    the horizon is extended at its own pace.
    """
    if len(moves) >= _FEWEST_MOVES_TO_TRIM:
        ranked = np.sort(moves)
        moves = moves.clip(ranked[1], ranked[-2])
    span = min(horizon, len(moves))
    changes = np.convolve(moves, np.ones(span), mode="valid") * horizon / span
    return min(changes.min(), 0), max(changes.max(), 0)


def is_far_outside(
    percent: float, lowest: float, highest: float, years: float, past_years: float
) -> bool:
    """Tell whether a change in `percent` leaves a range of log changes by more than its width.

    The change is over `years`, and the range from `lowest` to `highest` was seen in `past_years`.
    """
    least_margin = _LEAST_MARGIN * max(years, 1)
    if past_years < _SHORT_PAST_YEARS:
        least_margin *= 2
    margin = max(highest - lowest, least_margin)
    with np.errstate(divide="ignore"):
        change = np.log1p(percent / 100)
    return not lowest - margin <= change <= highest + margin


def _format_change(log_change: float) -> str:
    return format_percent(100 * np.expm1(log_change), True)
