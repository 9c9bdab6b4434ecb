"""Simulated housing panels with HouseTS's column names."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._support.notes import Note
from .._support.text import as_names, check_choice, check_count
from .._support.types import Array
from ..data.panel import Panel
from ..errors import InputError
from ..spatial import GraphSpec, Multiplier, Neighbourhood, SpatialOperator

# Each covariate's typical level, and the effect of its logarithm on the log of the price level.
COVARIATES = {
    "inventory": (60, -0.10),
    "median_dom": (35, 0.06),
    "homes_sold": (45, 0.08),
    "Total Population": (25_000, -0.05),
    "pending_sales": (50, 0.04),
}
_FIRST_ZIP, _LAST_ZIP = 1001, 99_999


def _cells(n: int, place: int, rng: np.random.Generator) -> Array:
    """A round city of n polygons, smaller towards its centre."""
    centre = np.array([-118.0 + 1.2 * (place % 6), 34.0 + 1.0 * (place // 6 % 40)])
    radius, angle = 0.4 * rng.uniform(size=n) ** 0.7, rng.uniform(0, 2 * np.pi, n)
    sites = shapely.multipoints(
        centre + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    )
    outline = shapely.Point(centre).buffer(0.42)
    return shapely.intersection(
        list(shapely.voronoi_polygons(sites, extend_to=outline).geoms), outline
    )


def _city(
    shapes: gpd.GeoSeries, periods: int, hostile: bool, rng: np.random.Generator
) -> dict[str, Array]:
    """Values by period and unit. The price level and its monthly growth are both SAR."""
    n, sign = len(shapes), -1 if hostile else 1
    block = Neighbourhood(shapes.index, shapes, GraphSpec("knn", min(5, n - 1))).build(
        np.arange(n)
    )[0]
    operator, spread = SpatialOperator([block]), Multiplier(sign * 0.5).solve
    typical, effects = np.array(list(COVARIATES.values())).T
    lasting, passing = rng.normal(0, 0.6, (n, 5)), rng.normal(0, 0.15, (periods, n, 5))
    passing[..., list(COVARIATES).index("Total Population")] = 0
    counts = np.maximum(np.round(typical * np.exp(lasting + passing)), 1)
    level = np.log(600_000) + spread(
        operator, 2 * sign * lasting @ effects + rng.normal(0, 0.15, n)
    )
    growth, prices = np.zeros(n), []
    for period in range(periods):
        prices.append(np.round(np.exp(level), 2))
        push = sign * 0.35 * growth + 0.02 * sign * passing[period] @ effects
        growth = spread(operator, 0.0006 + push + rng.normal(0, 0.003, n))
        level = level + growth
    return {
        "price": np.array(prices),
        **dict(zip(COVARIATES, np.moveaxis(counts, 2, 0), strict=True)),
    }


def make_housing_panel(
    regions: int | Sequence[str] | Mapping[str, int] = 3,
    units: int = 40,
    periods: int = 48,
    *,
    hostile: Sequence[str] = (),
    missing: float = 0.0,
    end: str = "2023-12",
    seed: int = 0,
) -> Panel:
    """A simulated monthly panel with polygons. Its notes, and so its reports, say it is simulated.

    ``panel.frame`` has the columns date, city, zipcode, price and the paper's five covariates.

    Parameters
    ----------
    regions : int, list of str or mapping
        How many regions (Sim1, Sim2, ...), their names, or their names and sizes.
    units : int
        The ZIPs in each region, unless `regions` gives sizes.
    periods : int
        The months, up to `end`.
    hostile : list of str
        Regions whose spatial, dynamic and covariate effects all have the opposite sign.
    missing : float
        The share of covariate values to leave empty.
    end : str
    seed : int
    """
    if isinstance(regions, int):
        regions = [f"Sim{number + 1}" for number in range(regions)]
    sizes = (
        dict(regions) if isinstance(regions, Mapping) else dict.fromkeys(as_names(regions), units)
    )
    check_count("periods", periods, 1)
    check_count("the number of regions", len(sizes), 1)
    for size in sizes.values():
        check_count("units", size, 2)
    for name in as_names(hostile):
        check_choice("region", name, sizes)
    if not 0 <= missing < 1 or _FIRST_ZIP + sum(sizes.values()) > _LAST_ZIP:
        raise InputError(
            "missing must lie in [0, 1), and there are fewer than 99,000 ZIPs to hand out."
        )

    dates = pd.period_range(end=end, periods=periods, freq="M").to_timestamp(how="end").normalize()
    frames, shapes, first = [], [], _FIRST_ZIP
    for place, (name, n) in enumerate(sizes.items()):
        rng = np.random.default_rng([seed, place])
        ids, first = [f"{number:05}" for number in range(first, first + n)], first + n
        shapes.append(gpd.GeoSeries(_cells(n, place, rng), index=ids, crs=4326))
        values = _city(shapes[-1], periods, name in as_names(hostile), rng)
        for covariate in COVARIATES:
            values[covariate][rng.uniform(size=(periods, n)) < missing] = np.nan
        keys = {"date": dates.repeat(n), "city": name, "zipcode": np.tile(ids, periods)}
        frames.append(
            pd.DataFrame(keys | {column: array.ravel() for column, array in values.items()})
        )
    note = Note("simulated", "The data are simulated.")
    frame = pd.concat(frames, ignore_index=True)
    return Panel(frame, "price", list(COVARIATES), shapes=pd.concat(shapes), notes=[note])
