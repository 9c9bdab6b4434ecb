"""A region's record of errors by horizon, which is all that an interval needs of its past.

An *origin* is the last period whose y a forecast may use. A *horizon* counts periods from the
origin. *Noise* is the mean absolute size of recent one-step errors, in logs. A unit's *deviation*
is its distance from the *regional* value, the mean over units. A *snapshot* is what was known of
one region at a batch of origins. The *seasonal level* model forecasts from the season and a return
to past means; the *seasonal share*, from 0 to 1, is its part in a forecast. A unit's *age* is the
number of periods since its latest value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._support.arrays import split_into_batches
from ..._support.types import Array
from .. import constants
from ..prepare.clean_history import CleanHistory
from ..prepare.features import Features
from ..prepare.growth_snapshot import GrowthSnapshot

ROWS = ("origins", "common", "common_ratio", "unit_ratio")
"""The rows of `ErrorRecord.table`, under their names in an estimates file."""

# A log error beyond this is an overflow or a zero, and its size means nothing.
_LARGEST_LOG_ERROR = 10


@dataclass(frozen=True)
class ErrorRecord:
    """The mean absolute errors of a region's earlier forecasts, in logs.

    Attributes
    ----------
    table : ndarray of shape (4, horizons)
        The number of forecasts behind it, with old ones counting less; the error of the region's
        mean; that error over the region's noise at the time; and a unit's error apart from that
        mean, over the unit's noise at the time.
    noise : ndarray of shape (2,)
        The latest noise of a typical unit's deviation, and of the region's mean.
    persistence : float
        The autocorrelation of the units' deviations, or NaN from a file that does not give it.
    """

    table: Array
    noise: Array
    persistence: float = np.nan

    @classmethod
    def from_file(cls, content: Mapping[str, Sequence[float]]) -> Self:
        """Read the `record` of an estimates file."""
        table = np.array([content[row] for row in ROWS], dtype=float)
        durbin_watson = (content.get("durbin_watson") or [np.nan])[0]
        return cls(table, np.array(content["noise"]), 1 - durbin_watson / 2)

    def to_file(self) -> dict[str, list[float]]:
        """Give the `record` of an estimates file, which may hold no negative number."""
        content = dict(zip(ROWS, self.table.tolist(), strict=True))
        durbin_watson = max(2 - 2 * self.persistence, 0)
        return content | {"noise": self.noise.tolist(), "durbin_watson": [durbin_watson]}


def choose_test_origins(history: CleanHistory, origins: Sequence[int], memory: int) -> list[int]:
    """Choose the origins whose errors make the records at these `origins`.

    There is one a quarter, counted from the region's start, and going `memory` periods back.
    """
    spans = history.spans
    earliest = max(origins[0] - memory, history.first_period + max(spans.year, 4))
    earliest += (history.first_period - earliest) % spans.quarter
    quarterly = range(earliest, origins[-1], spans.quarter)
    return [origin for origin in quarterly if history.mark_active(origin).any()]


def build_records(
    features: Features,
    origins: Sequence[int],
    test_origins: Sequence[int],
    predict_levels: Callable[[GrowthSnapshot], Array],
    horizon: int,
    memory: int,
) -> dict[int, ErrorRecord]:
    """Build the record at each origin, from the errors that were known by then.

    Parameters
    ----------
    features : Features
    origins : sequence of int
        Where records are wanted.
    test_origins : sequence of int
        Where the forecasts are made whose errors count.
    predict_levels : callable
        It makes them, as `Snapshot.convert_to_levels` gives levels. NaN stands for no forecast.
    horizon : int
        The longest that is wanted.
    memory : int
        The age in periods beyond which an error is forgotten.
    """
    history = features.history
    horizon = min(horizon, history.spans.record_horizon)
    entries = np.empty((0, len(ROWS), horizon))  # (test origins, rows, horizons)
    for batch in split_into_batches(test_origins, history.choose_batch_size(horizon)):
        snapshot = features.take_snapshot(batch, horizon)
        entries = np.vstack([entries, _measure_errors(snapshot, predict_levels(snapshot)[:, 1:])])

    entries[:, 1:] /= _inflate_for_short_season(features, test_origins)
    weights = _weigh_test_origins(features, origins, test_origins, horizon, memory)
    tables = np.einsum("oth,trh->orh", weights, entries)
    tables[:, 1:] *= _inflate_for_short_season(features, origins) / tables[:, :1].clip(min=1e-300)

    now = features.take_snapshot(origins)
    noise = features.statistics.estimate_noise(now.starts, now.units)
    noises = np.column_stack([now.average_over_units(noise.units), noise.regional])
    persistence, _ = features.statistics.estimate_persistence(now.starts)
    return dict(zip(origins, map(ErrorRecord, tables, noises, persistence.tolist()), strict=True))


def _measure_errors(snapshot: GrowthSnapshot, predicted: Array) -> Array:
    """Measure what predicted levels of shape (origins, horizons, units) add to a record.

    Returns
    -------
    ndarray of shape (origins, 4, horizons)
        The `ROWS` of each origin alone, times what that origin counts for.
    """
    history = snapshot.history
    horizons = np.arange(1, predicted.shape[1] + 1)
    with np.errstate(divide="ignore"):
        errors = history.get_outcomes(snapshot.origins, len(horizons)) - np.log(predicted)
    errors = errors.clip(-_LARGEST_LOG_ERROR, _LARGEST_LOG_ERROR)
    # A unit without a value at the origin looks further ahead, so it is left out.
    scored = ~np.isnan(errors) & (history.age[snapshot.origins] == 0)[:, None]
    n_scored = scored.sum(axis=2)
    noise = snapshot.statistics.estimate_noise(snapshot.starts, snapshot.units)

    regional = errors.sum(axis=2, where=scored) / n_scored.clip(min=1)
    regional_ratio = np.abs(regional) / noise.regional[:, None]
    unit_ratios = np.abs(errors - regional[..., None]) / noise.units[:, None]
    unit_ratio = unit_ratios.sum(axis=2, where=scored) / n_scored.clip(min=1)
    ratios = np.minimum([regional_ratio, unit_ratio], constants.LARGEST_ERROR_RATIO * horizons**1.5)

    full_history = history.spans.lags + history.spans.mature_history
    maturity = np.minimum((snapshot.origins - history.first_period) / full_history, 1)
    entries = np.stack([n_scored > 0, np.abs(regional), *ratios], axis=1)
    return maturity[:, None, None] ** constants.YOUNG_RECORD_POWER * entries


def _weigh_test_origins(
    features: Features,
    origins: Sequence[int],
    test_origins: Sequence[int],
    horizon: int,
    memory: int,
) -> Array:
    """Weigh each past error in each record, in an array of shape (origins, test origins, horizons).

    The level model's errors follow the times as noise does, and tell nothing of the other models'.
    """
    spans = features.history.spans
    ages = np.subtract.outer(origins, np.array(test_origins, dtype=int))
    share_now = features.statistics.seasonal_share[list(origins), None]
    share_then = features.statistics.seasonal_share[list(test_origins)]
    discount = spans.history_discount ** (1 - share_now) * spans.noise_discount**share_now
    weights = discount ** ages.clip(min=0) * (ages <= memory) * (1 - np.abs(share_now - share_then))
    is_known = np.arange(horizon) < ages[..., None]
    return weights[..., None] * is_known


def _inflate_for_short_season(features: Features, origins: Sequence[int]) -> Array:
    """Compute the factor on errors, of shape (origins, 1, 1), of a season learnt from few years."""
    history = features.history
    periods = np.array(origins, dtype=int)
    n_years = np.maximum((periods - history.first_period) / history.spans.of_season.year, 1)
    return np.sqrt(1 + features.statistics.seasonal_share[periods] / n_years)[:, None, None]
