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


def _example(folder: str, name: str) -> Path:
    # libpysal.examples.get_path gives the same, but importing it takes seconds.
    spec = find_spec("libpysal")
    assert spec and spec.origin
    return Path(spec.origin).parent / "examples" / folder / name


def load_us_states() -> gpd.GeoSeries:
    """The outlines of the 48 contiguous states."""
    shapes = gpd.read_file(_example("us_income", "us48.shp"))
    return shapes.geometry.set_crs(4326, allow_override=True)


def load_us_income() -> Panel:
    """Per-capita income of the 48 contiguous states, 1929 to 2009, by Census region."""
    files = _example("us_income", "usjoin.csv"), _example("us_income", "us48.shp")
    shapes = gpd.read_file(files[1]).set_crs(4326, allow_override=True).set_index("STATE_NAME")
    regions = {part: region for region, parts in _CENSUS_REGIONS.items() for part in parts}
    wide = pd.read_csv(files[0]).drop(columns="STATE_FIPS").rename(columns={"Name": "state"})
    frame = wide.melt("state", var_name="year", value_name="income")
    frame["region"] = frame["state"].map(shapes["SUB_REGION"]).map(regions)
    return Panel(
        frame, "income", shapes=shapes, id="state", region="region", time="year", inputs=files
    )


def load_baltimore() -> Panel:
    """211 house sales in Baltimore City and County, in thousands of dollars."""
    file = _example("baltim", "baltim.shp")
    frame = gpd.read_file(file).rename(columns=str.lower)
    frame["house"] = frame["station"].astype(int).astype(str)
    frame["area"] = frame["citcou"].map({0: "City", 1: "County"})
    x = ["nroom", "nbath", "sqft", "lotsz", "age"]
    shapes = frame.set_index("house")
    return Panel(
        frame, "price", x, shapes=shapes, id="house", region="area", time=None, inputs=[file]
    )
