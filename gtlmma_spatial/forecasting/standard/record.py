"""A region's record of errors by horizon, which is all that an interval needs of its past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._support.types import Array

ROWS = ("origins", "common", "common_ratio", "unit_ratio")


class Noise(NamedTuple):
    """Mean sizes of recent one-period surprises: each unit's own, and the region's."""

    units: Array
    common: float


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

    `noise` holds the latest mean noise of the units, and that of the region.
    """

    table: Array
    noise: Array

    @classmethod
    def of(cls, content: Mapping[str, Sequence[float]]) -> Self:
        """From an estimates file's form."""
        return cls(
            np.array([content[row] for row in ROWS], dtype=float), np.array(content["noise"])
        )

    def content(self) -> dict[str, list[float]]:
        """For an estimates file."""
        return dict(zip(ROWS, self.table.tolist(), strict=True)) | {"noise": self.noise.tolist()}

    @classmethod
    def summed(
        cls, entries: Mapping[int, Array], origin: int, horizon: int, noise: Noise, discount: float
    ) -> Self:
        """From the `entry` of each earlier origin, as far as its outcomes are known at this one."""
        values = np.array(list(entries.values())).reshape(-1, len(ROWS), horizon)
        ages = origin - np.array(list(entries))[:, None, None]
        total = np.sum(values * discount**ages, axis=0, where=np.arange(horizon) < ages)
        total[1:] /= np.maximum(total[0], 1e-300)
        return cls(total, np.array([noise.units.mean(), noise.common]))


def entry(errors: Array, noise: Noise) -> Array:
    """One origin's `ROWS`, from log errors by horizon and unit, NaN where there is no outcome."""
    counts = (~np.isnan(errors)).sum(axis=1)
    means = np.nansum(errors, axis=1) / np.maximum(counts, 1)
    apart = np.nansum(np.abs(errors - means[:, None]) / noise.units, axis=1) / np.maximum(counts, 1)
    # After a spell of no change at all, a ratio would swamp the record.
    ratios = np.minimum(
        [np.abs(means) / noise.common, apart], 20 * np.arange(1, len(means) + 1) ** 1.5
    )
    return np.array([counts > 0, np.abs(means), *ratios])
