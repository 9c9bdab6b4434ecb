"""Real data from libpysal's own examples. Nothing is downloaded."""

from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ..data.panel import Panel

_CENSUS_REGIONS = {
    "Northeast": ("N Eng", "Mid Atl"),
    "Midwest": ("E N Cen", "W N Cen"),
    "South": ("S Atl", "E S Cen", "W S Cen"),
    "West": ("Mtn", "Pacific"),
}


def _locate_example(folder: str, name: str) -> Path:
    """Return the path of the file `name` in one folder of libpysal's examples."""
    # libpysal.examples.get_path gives the same, but importing it takes seconds.
    spec = find_spec("libpysal")
    assert spec and spec.origin
    return Path(spec.origin).parent / "examples" / folder / name


def load_us_states() -> gpd.GeoSeries:
    """Load the outlines of the 48 contiguous states."""
    shapes = gpd.read_file(_locate_example("us_income", "us48.shp"))
    return shapes.geometry.set_crs(4326, allow_override=True)


def load_us_income() -> Panel:
    """Load the per-capita income of the 48 contiguous states, 1929 to 2009.

    Returns
    -------
    Panel
        Yearly, with polygons and no covariates. Its regions are the four of the Census.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> sorted(gs.datasets.load_us_income().regions)
    ['Midwest', 'Northeast', 'South', 'West']
    """
    table_file = _locate_example("us_income", "usjoin.csv")
    shapes_file = _locate_example("us_income", "us48.shp")
    shapes = gpd.read_file(shapes_file).set_crs(4326, allow_override=True).set_index("STATE_NAME")
    region_by_division = {}
    for region, divisions in _CENSUS_REGIONS.items():
        region_by_division.update(dict.fromkeys(divisions, region))
    wide = pd.read_csv(table_file).drop(columns="STATE_FIPS").rename(columns={"Name": "state"})
    frame = wide.melt("state", var_name="year", value_name="income")
    frame["region"] = frame["state"].map(shapes["SUB_REGION"]).map(region_by_division)
    return Panel(
        frame,
        "income",
        shapes=shapes,
        id="state",
        region="region",
        time="year",
        inputs=(table_file, shapes_file),
    )


def load_baltimore() -> Panel:
    """Load 211 house sales in Baltimore, with prices in thousands of dollars.

    Returns
    -------
    Panel
        One cross-section of points, in the regions City and County. The covariates are nroom,
        nbath, sqft, lotsz and age.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> len(gs.datasets.load_baltimore().frame)
    211
    """
    file = _locate_example("baltim", "baltim.shp")
    frame = gpd.read_file(file).rename(columns=str.lower)
    frame["house"] = frame["station"].astype(int).astype(str)
    frame["area"] = frame["citcou"].map({0: "City", 1: "County"})
    x = ["nroom", "nbath", "sqft", "lotsz", "age"]
    shapes = frame.set_index("house")
    return Panel(
        frame, "price", x, shapes=shapes, id="house", region="area", time=None, inputs=[file]
    )
