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
_FIRST_ZIP = 1001
_LAST_ZIP = 99_999
_NEIGHBOURS = 5
_RHO = 0.5
_TYPICAL_PRICE = 600_000
# Monthly log growth is a drift, plus this share of last month's, plus shocks.
_DRIFT = 0.0006
_PERSISTENCE = 0.35


def _draw_polygons(units: int, city_number: int, rng: np.random.Generator) -> Array:
    """Draw a round city of `units` polygons, smaller towards its centre, in degrees.

    Cities lie on a grid six wide that starts at Los Angeles. `city_number` says where, from 0.
    """
    row, column = divmod(city_number, 6)
    centre = np.array([-118.0 + 1.2 * column, 34.0 + 1.0 * (row % 40)])
    radii = 0.4 * rng.uniform(size=units) ** 0.7
    angles = rng.uniform(0, 2 * np.pi, units)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    sites = shapely.multipoints(centre + radii[:, None] * directions)
    outline = shapely.Point(centre).buffer(0.42)
    cells = shapely.voronoi_polygons(sites, extend_to=outline)
    return shapely.intersection(list(cells.geoms), outline)


def _simulate_city(
    shapes: gpd.GeoSeries, periods: int, hostile: bool, rng: np.random.Generator
) -> dict[str, Array]:
    """Simulate one city, whose log price and its monthly growth both follow SAR models.

    `shapes` places its units. In a `hostile` city every effect has the opposite sign.

    Returns
    -------
    dict
        The price and each covariate, by name, as arrays of shape (periods, units).
    """
    units = len(shapes)
    sign = -1 if hostile else 1
    graph_spec = GraphSpec("knn", min(_NEIGHBOURS, units - 1))
    graph = Neighbourhood(shapes.index, shapes, graph_spec).build(np.arange(units))[0]
    operator = SpatialOperator([graph])
    multiplier = Multiplier(sign * _RHO)

    # A log covariate is its typical level, a lasting part for the unit, and a passing part.
    typical_levels, effects = np.array(list(COVARIATES.values())).T
    lasting = rng.normal(0, 0.6, (units, len(COVARIATES)))
    passing = rng.normal(0, 0.15, (periods, units, len(COVARIATES)))
    passing[:, :, list(COVARIATES).index("Total Population")] = 0
    counts = np.maximum(np.round(typical_levels * np.exp(lasting + passing)), 1)

    local_premium = 2 * sign * lasting @ effects + rng.normal(0, 0.15, units)
    log_price = np.log(_TYPICAL_PRICE) + multiplier.solve(operator, local_premium)
    growth = np.zeros(units)
    prices = []
    for period in range(periods):
        prices.append(np.round(np.exp(log_price), 2))
        impulse = sign * _PERSISTENCE * growth + 0.02 * sign * passing[period] @ effects
        growth = multiplier.solve(operator, _DRIFT + impulse + rng.normal(0, 0.003, units))
        log_price = log_price + growth

    values = {"price": np.array(prices)}
    for position, name in enumerate(COVARIATES):
        values[name] = counts[:, :, position]
    return values


def _resolve_sizes(regions: int | Sequence[str] | Mapping[str, int], units: int) -> dict[str, int]:
    """Turn `make_housing_panel`'s `regions` and `units` into each region's number of units."""
    if isinstance(regions, Mapping):
        return dict(regions)
    if isinstance(regions, int):
        regions = [f"Sim{number + 1}" for number in range(regions)]
    return dict.fromkeys(as_names(regions), units)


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
    """Simulate a monthly panel with polygons. Its notes, and so its reports, say it is simulated.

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
        The last month.
    seed : int
        The same seed gives the same panel.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(regions=2, units=10, periods=12)
    >>> len(panel.frame)
    240
    """
    sizes = _resolve_sizes(regions, units)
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
    frames = []
    shapes = []
    next_zip = _FIRST_ZIP
    for city_number, (name, size) in enumerate(sizes.items()):
        rng = np.random.default_rng([seed, city_number])
        ids = [f"{number:05}" for number in range(next_zip, next_zip + size)]
        next_zip += size
        polygons = gpd.GeoSeries(_draw_polygons(size, city_number, rng), index=ids, crs=4326)
        values = _simulate_city(polygons, periods, name in as_names(hostile), rng)
        for covariate in COVARIATES:
            is_missing = rng.uniform(size=(periods, size)) < missing
            values[covariate][is_missing] = np.nan
        keys = {"date": dates.repeat(size), "city": name, "zipcode": np.tile(ids, periods)}
        columns = {column: array.ravel() for column, array in values.items()}
        frames.append(pd.DataFrame(keys | columns))
        shapes.append(polygons)
    note = Note("simulated", "The data are simulated.")
    frame = pd.concat(frames, ignore_index=True)
    return Panel(frame, "price", list(COVARIATES), shapes=pd.concat(shapes), notes=[note])
