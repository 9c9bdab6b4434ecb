"""A region's record of errors by horizon, which is all that an interval needs of its past."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._support.arrays import pieces
from ..._support.types import Array
from .clean import CleanHistory
from .design import Features, StandardDesign
from .signals import Noise

ROWS = ("origins", "common", "common_ratio", "unit_ratio")


@dataclass(frozen=True)
class Record:
    """Mean absolute errors of log forecasts. `table` has the `ROWS`, by horizon.

    origins
        How many forecasts it rests on, with old ones counting less.
    common
        Those of the region's mean.
    common_ratio
        The same, over the region's noise at the time.
    unit_ratio
        The units' errors apart from that mean, over each one's noise at the time.

    `noise` holds the latest mean noise of the units, and that of the region. `persistence` is
    `Signals.persistence`, or NaN in a file that does not give it.
    """

    table: Array
    noise: Array
    persistence: float = np.nan

    @classmethod
    def of(cls, content: Mapping[str, Sequence[float]]) -> Self:
        """From an estimates file's form."""
        table, (statistic, *_) = (
            [content[row] for row in ROWS],
            content.get("durbin_watson") or [np.nan],
        )
        return cls(np.array(table, dtype=float), np.array(content["noise"]), 1 - statistic / 2)

    def content(self) -> dict[str, list[float]]:
        """For an estimates file, whose record holds no negative number."""
        latest = {"noise": self.noise.tolist(), "durbin_watson": [max(2 - 2 * self.persistence, 0)]}
        return dict(zip(ROWS, self.table.tolist(), strict=True)) | latest


def tested_origins(history: CleanHistory, origins: Sequence[int], memory: int) -> list[int]:
    """One origin a quarter, counted from the region's start, from `memory` periods before."""
    quarter = history.spans.quarter
    first = max(origins[0] - memory, history.first + max(history.spans.year, 4))
    steps = range(first + (history.first - first) % quarter, origins[-1], quarter)
    return [origin for origin in steps if history.alive(origin).any()]


def records(
    features: Features,
    origins: Sequence[int],
    tested: Sequence[int],
    predict: Callable[[StandardDesign], Array],
    horizon: int,
    memory: int,
) -> dict[int, Record]:
    """At each origin, the record of the levels that `predict` gives from the `tested` origins."""
    history, spans = features.history, features.history.spans
    horizon, entries = min(horizon, spans.reach), []
    for some in pieces(tested, history.together(horizon)):
        design = StandardDesign(features, np.array(some), horizon)
        entries += list(_entries(design, predict(design)))
    ages = np.subtract.outer(origins, np.array(tested, dtype=int))
    # The level model's errors follow the times as noise does, and tell nothing of the other's.
    shares = features.signals.level_shares
    share, then = shares[list(origins), None], shares[list(tested)]
    weights = (spans.discount ** (1 - share) * spans.fading**share) ** np.maximum(ages, 0)
    weights *= (ages <= memory) * (1 - np.abs(share - then))
    weights = weights[..., None] * (np.arange(horizon) < ages[..., None])  # once it is known
    # Origin, tested origin, row and horizon.
    table = np.reshape(entries, (-1, len(ROWS), horizon))
    table[:, 1:] /= _season_doubt(features, tested)
    tables = np.einsum("oth,trh->orh", weights, table)
    tables[:, 1:] *= _season_doubt(features, origins) / np.maximum(tables[:, :1], 1e-300)
    now = StandardDesign(features, np.array(origins))
    noise = features.signals.noise(now.starts, now.units)
    noises = np.column_stack([now.mean(noise.units), noise.common])
    persistence = features.signals.persistence(now.starts)[0].tolist()
    return dict(zip(origins, map(Record, tables, noises, persistence), strict=True))


def _season_doubt(features: Features, origins: Sequence[int]) -> Array:
    """What errors are multiplied by where a season was learnt from so few years."""
    history, places = features.history, np.array(origins, dtype=int)
    years = np.maximum((places - history.first) / history.spans.year, 1)
    return np.sqrt(1 + features.signals.level_shares[places] / years)[:, None, None]


def _entries(design: StandardDesign, predicted: Array) -> Array:
    """Each origin's `ROWS`, by horizon."""
    history, origins = design.history, design.origins
    with np.errstate(divide="ignore"):
        errors = (history.outcomes(origins, predicted.shape[1]) - np.log(predicted)).clip(-10, 10)
    # A unit without a value at the origin looks further ahead, so it is left out.
    counted = ~np.isnan(errors) & (history.age[origins] == 0)[:, None]
    noise = design.features.signals.noise(design.starts, design.units)
    # The errors of a young fit say little about those of a grown one.
    grown = np.minimum((origins - history.first) / (history.spans.lags + history.spans.seasoned), 1)
    return grown[:, None, None] ** 3 * _sizes(errors, counted, noise)


def _sizes(errors: Array, counted: Array, noise: Noise) -> Array:
    """The `ROWS`, from log errors by origin, horizon and unit."""
    counts = counted.sum(axis=2)
    means = errors.sum(axis=2, where=counted) / np.maximum(counts, 1)
    apart = np.abs(errors - means[..., None]) / noise.units[:, None]
    ratios = np.abs(means) / noise.common[:, None], apart.sum(2, where=counted) / counts.clip(1)
    # After a spell of no change at all, a ratio would swamp the record.
    capped = np.minimum(ratios, 20 * np.arange(1, errors.shape[1] + 1) ** 1.5)
    return np.stack([counts > 0, np.abs(means), *capped], axis=1)
