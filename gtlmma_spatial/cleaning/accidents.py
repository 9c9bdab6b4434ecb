"""Typos, rebased series and periods that few units have reported.

Each period is judged by what was known then, and no later value changes the verdict.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.types import Array

# A jump lies this many mean deviations from the region's growth, and this far in logs.
_DEVIATIONS, _FAR = 14, 0.3
# A very smooth series shows a smaller one, down to this size, if it is this many deviations.
_PLAIN_DEVIATIONS, _LEAST = 80, 0.15
# Raw prices have long tails, so it is also this many times the unit's largest ordinary move.
_LARGEST = 4
# A period is thin if it has under this share of the usual number of values.
_THIN = 1 / 3
# Late reports come within this many periods. After that, coverage has fallen for good.
_LATE = 2


@dataclass(frozen=True)
class Cleaned:
    """One region's log levels without their accidents. Arrays are by period and unit.

    Attributes
    ----------
    logs : ndarray
        Chained across breaks, and NaN where a value is missing or was set aside.
    offset : ndarray
        What takes `logs` to the level in force in that period.
    outlier : ndarray
        The jumps that were set aside. The next value may show one to be the start of a break.
    spliced : ndarray
        Where a whole region jumped, so that the growth in `logs` is a guess.
    thin : ndarray
        By period. `logs` leaves those out.
    """

    logs: Array
    offset: Array
    outlier: Array
    spliced: Array
    thin: Array

    @classmethod
    def untouched(cls, logs: Array) -> "Cleaned":
        """With every value kept."""
        none = np.zeros(logs.shape, dtype=bool)
        return cls(logs, np.zeros(logs.shape), none, none, none[:, 0])


def logarithms(values: Array) -> Array:
    """Those of values by period and unit. A 0 counts as 1/2, or half the smallest so far.

    Among large numbers that makes it an outlier, as a code for a missing value should be.
    """
    smallest = np.fmin.accumulate(np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1))
    return np.log(np.where(values == 0, np.fmin(smallest, 1)[:, None] / 2, values))


def clean(logs: Array, year: int) -> Cleaned:
    """From log levels by period and unit, with `year` periods in a year."""
    thin = _thin(~np.isnan(logs), year)
    offset, spliced = _splices(logs, thin, year)
    common = np.cumsum(_medians(logs - offset))[:, None]
    apart, outlier = logs - offset - common, np.zeros(logs.shape, dtype=bool)
    moves, gaps = _changes(apart)
    # Where few homes sell, a value is often repeated. That is no move, but a gap before the next.
    repeated = _changes(logs)[0] == 0
    stale = _changes(np.where(repeated, np.nan, logs))[1] / gaps
    limits = _limits(np.where(repeated, np.nan, moves / gaps**0.5)) * stale**0.5
    for unit in np.flatnonzero((np.abs(moves) > limits).any(axis=0)):
        outlier[:, unit], breaks = _follow(apart[:, unit], logs[:, unit], limits[:, unit])
        offset[:, unit] += breaks
    kept = np.where(outlier | thin[:, None], np.nan, logs - offset)
    # Most regions have no break, and need no array of zeros.
    offset = offset if offset.any() else np.broadcast_to(0.0, logs.shape)
    return Cleaned(kept, offset, outlier, spliced, thin)


def _thin(seen: Array, year: int) -> Array:
    counts = seen.sum(axis=1)
    usual = pd.Series(counts).rolling(max(year + 1, 5), min_periods=1).median().shift().to_numpy()
    few = counts < _THIN * usual
    periods = np.arange(len(counts))
    last_full = np.maximum.accumulate(np.where((counts > 0) & ~few, periods, 0))
    return (counts > 0) & few & (periods - last_full <= _LATE)


def _changes(values: Array) -> tuple[Array, Array]:
    """Each value less the one before it, and the periods between them."""
    periods = np.arange(len(values))[:, None]
    last = np.maximum.accumulate(periods * ~np.isnan(values))
    before = np.vstack([last[:1], last[:-1]])
    changes = values - np.take_along_axis(values, before, axis=0)
    changes[0] = np.nan
    return changes, np.maximum(periods - before, 1)


def _middle(values: Array) -> Array:
    """Each row's median, or the nearer to 0 of two middle values; 0 with fewer than three."""
    counts, ordered = (~np.isnan(values)).sum(axis=1), np.sort(values, axis=1)
    low, high = (
        ordered[np.arange(len(values)), k] for k in ((counts - 1) // 2, counts // 2 - (counts == 0))
    )
    return np.where(counts < 3, 0, np.where(np.abs(low) < np.abs(high), low, high))


def _medians(logs: Array) -> Array:
    """The region's growth in each period."""
    return _middle(np.diff(logs, axis=0, prepend=np.nan))


def _limits(moves: Array) -> Array:
    """By period and unit, the size from which a move is a jump, given the earlier ones.

    A unit's usual size leans on its region's in that period, and errs high while it is young.
    """
    seen = ~np.isnan(moves)
    sizes = np.where(seen, np.minimum(np.abs(moves), 2 * _FAR), 0)  # a jump must not hide the next
    sums, counts = (np.cumsum(part, axis=0) - part for part in (sizes, seen))
    usual = (sums + 2 * _middle(np.abs(moves))[:, None]) / (counts + 1)
    # With little to go by, only a very large move is a jump.
    known = np.maximum(counts, seen.sum(axis=1, keepdims=True) - 1)
    floor = np.clip(_PLAIN_DEVIATIONS * usual, _LEAST, _FAR)
    limits = np.maximum(
        _DEVIATIONS * usual * (1 + 3 / (1 + counts)), floor * (1 + 3 / (1 + known) ** 2)
    )
    ordinary = np.where(np.abs(moves) <= limits, np.abs(moves), 0)
    largest = np.maximum.accumulate(np.vstack([0 * ordinary[:1], ordinary[:-1]]))
    return np.maximum(limits, _LARGEST * largest)


def _splices(logs: Array, thin: Array, year: int) -> tuple[Array, Array]:
    """The offsets that undo the jumps of most units at once, and where they start."""
    shifts, spliced = np.zeros(logs.shape), np.zeros(logs.shape, dtype=bool)
    growth = _changes(logs)[0]
    middle = _middle(growth)
    apart = growth - middle[:, None]
    known = np.where((~np.isnan(growth)).any(axis=1), middle, np.nan)
    jumps = (np.abs(middle) > _limits(known[:, None])[:, 0]) & ~thin
    jumps[year:] &= np.abs(middle[year:] - middle[:-year]) > np.abs(middle[year:]) / 2  # a season
    for period in np.flatnonzero(jumps):
        # The region is taken to have grown as before, and each unit apart from it as usual.
        before = middle[period - 1] * ~jumps[period - 1]
        own = np.where(np.abs(apart[period]) < _LEAST, apart[period], 0)
        spliced[period] = np.abs(growth[period]) > np.abs(middle[period]) / 2
        shifts[period] = np.where(spliced[period], growth[period] - own - before, 0)
        absent = np.isnan(logs[period]) & ~np.isnan(logs[:period]).all(axis=0)
        shifts[period, absent] = middle[period] - before
    return np.cumsum(shifts, axis=0), spliced


def _follow(apart: Array, published: Array, limits: Array) -> tuple[Array, Array]:
    """One unit's outliers and offsets, from its log levels over its region's.

    A jump is set aside. If the next value stays with it, the level has broken; and a jump back to
    the level before a break undoes that. The same number again confirms nothing, as a placeholder
    repeats, unless the unit's values often do.
    """
    outlier, offsets = np.zeros(len(apart), dtype=bool), np.zeros(len(apart))
    first, *rest = np.flatnonzero(~np.isnan(apart)).tolist()
    kept = last = first
    offset = earlier = repeats = 0.0
    for count, now in enumerate(rest):
        level, same = apart[kept] - offsets[kept], published[now] == published[last]
        reach = limits[now] * (now - last) ** 0.5
        stays = outlier[last] and abs(apart[now] - apart[last]) < abs(apart[now] - offset - level)
        if stays and same and repeats <= count / 4:
            outlier[now] = True
        elif stays and abs(apart[now] - apart[last]) <= limits[now]:
            offset, earlier = apart[last] - level, offset
        elif abs(apart[now] - offset - level) > reach:
            outlier[now] = abs(apart[now] - earlier - level) > reach
            offset = offset if outlier[now] else earlier
        if offset != offsets[last]:
            offsets[now:] = offset
        repeats += same and not outlier[now]
        kept, last = kept if outlier[now] else now, now
    return outlier, offsets
