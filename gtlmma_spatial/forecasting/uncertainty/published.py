"""A result's long tables, turned back into arrays by region.

A *step* is a horizon of a forecast, or a period of a backtest. The *working scale* is the one on
which errors are symmetric: logarithms, unless the plain recipe was asked for another transform.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from ..._support.text import check_choice
from ..._support.types import Array
from ...data.transforms import LOG_TRANSFORMS
from ...results.base import ForecastingResults
from ...summaries.reading import choose_lead_method
from .. import constants
from ..prepare.bounds import find_ceiling


@dataclass(frozen=True)
class RegionPaths:
    """One region's predictions by one method, and the size of their errors.

    Attributes
    ----------
    ids : Index of length units
        Sorted.
    latest, predicted : ndarray of shape (steps, units)
        The level at the origin, and the prediction. They are NaN where a unit has none.
    scale : ndarray of shape (steps, units)
        That of each error's Student's t, on the working scale. It is NaN without a range.
    regional_scale : ndarray of shape (steps,)
        The same for the mean over the units.
    rows : ndarray of shape (steps, units)
        Each prediction's position in the result's table, or -1.
    ceiling : float
        What a share cannot pass; otherwise infinity.
    """

    ids: pd.Index
    latest: Array
    predicted: Array
    scale: Array
    regional_scale: Array
    rows: Array
    ceiling: float

    def select_steps(self, steps: slice) -> Self:
        """Keep some of the steps."""
        names = ("latest", "predicted", "scale", "regional_scale", "rows")
        return replace(self, **{name: getattr(self, name)[steps] for name in names})


@dataclass(frozen=True)
class PublishedPaths:
    """Every target's predictions by one method.

    Attributes
    ----------
    regions : dict of RegionPaths
        Sorted by name.
    periods, horizons : ndarray of shape (steps,)
        The period predicted, and how far ahead of its origin it lies.
    in_logs : bool
        Whether the working scale is logarithms. Otherwise it is the levels themselves.
    quantile : float
        The half-width of a range, in scales.
    """

    regions: dict[str, RegionPaths]
    periods: Array
    horizons: Array
    in_logs: bool
    quantile: float

    @property
    def ids(self) -> pd.Index:
        """All the units, region by region."""
        return pd.Index(np.concatenate([paths.ids for paths in self.regions.values()]), dtype="str")

    def select_steps(self, steps: slice) -> Self:
        """Keep some of the steps."""
        regions = {name: paths.select_steps(steps) for name, paths in self.regions.items()}
        return replace(
            self, regions=regions, periods=self.periods[steps], horizons=self.horizons[steps]
        )

    def compute_chances_of_fall(self) -> pd.Series:
        """Compute, by id, the probability that a unit ends the last step below its latest level."""
        chances = []
        for paths in self.regions.values():
            latest = paths.latest[-1]
            predicted = paths.predicted[-1]
            with np.errstate(divide="ignore", invalid="ignore"):
                gap = np.log(latest / predicted) if self.in_logs else latest - predicted
                chances.append(stdtr(constants.ERROR_DEGREES_OF_FREEDOM, gap / paths.scale[-1]))
        return pd.Series(np.concatenate(chances), self.ids)

    def shift_levels(self, levels: Array, errors: Array) -> Array:
        """Move levels by errors on the working scale. The two broadcast together."""
        if not self.in_logs:
            return levels + errors
        with np.errstate(over="ignore"):
            return levels * np.exp(errors)


def choose_method(result: ForecastingResults, method: str | None) -> str:
    """Check that a result has the method named, or choose the one that its summary is about."""
    if method is None:
        return choose_lead_method(result.methods, result.naive)
    check_choice("method", method, result.methods)
    return method


def read_paths(result: ForecastingResults, method: str, latest: Array) -> PublishedPaths:
    """Arrange one method's predictions. `latest` has the level at the origin for every row."""
    calendar = result.panel.calendar
    assert calendar
    table = result.predictions
    in_logs = result.options["transform"] in LOG_TRANSFORMS
    quantile = float(stdtrit(constants.ERROR_DEGREES_OF_FREEDOM, (1 + result.options["level"]) / 2))

    is_chosen = (table["method"] == method).to_numpy()
    period_of_row = calendar.find_periods(table["time"])
    periods, first_rows = np.unique(period_of_row, return_index=True)
    unit_of_row, all_ids = pd.factorize(table["id"])
    all_ids = np.asarray(all_ids, dtype=object)
    columns = [latest, *(table[name].to_numpy() for name in ("predicted", "lower", "upper"))]
    growth = result.growth[result.growth["method"] == method]
    growth_steps = periods.searchsorted(calendar.find_periods(growth["time"]))
    growth_factors = 1 + growth[["predicted", "lower", "upper"]].to_numpy() / 100
    growth_rows = growth.groupby("target").indices

    regions = {}
    for name, all_rows in sorted(table.groupby("target", observed=True).indices.items()):
        rows = all_rows[is_chosen[all_rows]]
        units, ids = pd.factorize(all_ids[unit_of_row[rows]], sort=True)
        positions = np.full((len(periods), len(ids)), -1)
        positions[periods.searchsorted(period_of_row[rows]), units] = rows
        levels = np.array(
            [np.where(positions < 0, np.nan, column[positions]) for column in columns]
        )
        factors = np.full((len(periods), 3), np.nan)
        factors[growth_steps[growth_rows[name]]] = growth_factors[growth_rows[name]]

        half_widths = _measure_half_widths(levels[1:], in_logs)
        regional = _measure_half_widths(factors.T, in_logs=True)
        if not in_logs:  # the region's range is published as a ratio
            with np.errstate(divide="ignore", invalid="ignore"):
                n_units = (~np.isnan(levels[1])).sum(axis=1)
                regional = regional * n_units / np.nansum(1 / levels[1], axis=1)
        regions[name] = RegionPaths(
            ids=pd.Index(ids, dtype="str"),
            latest=levels[0].copy(),
            predicted=levels[1].copy(),
            scale=half_widths / quantile,
            regional_scale=regional / quantile,
            rows=positions,
            ceiling=_find_last_ceiling(result, name),
        )
    horizons = table["horizon"].to_numpy()[first_rows]
    return PublishedPaths(regions, periods, horizons, in_logs, quantile)


def _find_last_ceiling(result: ForecastingResults, region: str) -> float:
    """Find the ceiling that a region's forecasts keep to. The plain recipe knows of none."""
    if result.options["recipe"] != "standard":
        return np.inf
    _, values = result.panel.grid(region)
    return float(find_ceiling(values[..., 0], result.panel.y)[-1])


def _measure_half_widths(ranges: Array, in_logs: bool) -> Array:
    """Measure ranges on the working scale, by their longer side, since a bound may cut the other.

    The first axis holds the prediction, lower and upper. In logarithms, 0 has no error.
    """
    predicted, lower, upper = ranges
    if not in_logs:
        return np.maximum(upper - predicted, predicted - lower)
    with np.errstate(divide="ignore", invalid="ignore"):
        sides = np.log([upper / predicted, predicted / lower])
    sides[np.isinf(sides)] = np.nan
    return np.where(predicted == 0, 0, np.fmax(*sides))
