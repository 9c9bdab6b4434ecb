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
        cls, entries: Sequence[Array], weights: Array, noises: Sequence[Noise]
    ) -> list[Self]:
        """Records from earlier origins' `entry`, with weights by record, entry and horizon."""
        values = np.reshape(entries, (-1, len(ROWS), weights.shape[2]))
        tables = np.einsum("leh,erh->lrh", weights, values)
        tables[:, 1:] /= np.maximum(tables[:, :1], 1e-300)
        return [
            cls(table, np.array([noise.units.mean(), noise.common]))
            for table, noise in zip(tables, noises, strict=True)
        ]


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
