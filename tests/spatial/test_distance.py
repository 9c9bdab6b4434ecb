import geopandas as gpd
import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.spatial import GraphSpec


@pytest.fixture
def seattle():
    lon, lat = np.random.default_rng(0).uniform([-122.4, 47.5], [-122.2, 47.7], (60, 2)).T
    return gpd.GeoSeries(gpd.points_from_xy(lon, lat), crs=4326)


@pytest.mark.parametrize("crs", [4326, 32610, 2285, 3857], ids=["degrees", "utm", "feet", "web"])
def test_the_radius_is_in_metres_whatever_the_crs(seattle, crs):
    i, j = np.indices((60, 60))
    lon, lat = seattle.x.to_numpy(), seattle.y.to_numpy()
    metres = pyproj.Geod(ellps="WGS84").inv(lon[i], lat[i], lon[j], lat[j])[2]
    found = gs.distance_graph(seattle.to_crs(crs), 5000).sparse.toarray()
    clear = np.abs(metres - 5000) > 5  # a projection's own distortion
    assert ((found > 0) == ((metres < 5000) & (i != j)))[clear].all()
    assert_allclose(found.sum(axis=1), 1)


def test_islands_are_linked_and_a_hopeless_radius_is_refused(seattle):
    with pytest.warns(gs.DataWarning, match="linked to its nearest"):
        assert not len(gs.distance_graph(seattle, 1000).isolates)
    with pytest.raises(gs.InputError, match="in metres"):
        gs.distance_graph(seattle, 5)
    for radius in (0, None, "far", np.nan):
        with pytest.raises(gs.InputError, match="positive radius"):
            gs.distance_graph(seattle, radius)


def test_a_scheme_keeps_its_radius():
    spec = GraphSpec("distance", radius=1234.5)
    assert GraphSpec.parse(str(spec)) == spec


@pytest.mark.parametrize(
    "crs",
    ["EPSG:6933", "EPSG:4087", "ESRI:54003", "ESRI:54030", "EPSG:3857+5773", "EPSG:4807"],
    ids=["equal-area", "plate-carree", "miller", "robinson", "compound", "grads"],
)
@pytest.mark.parametrize("bearing", [0, 90])
def test_the_radius_is_on_the_ground_in_a_map_of_the_world(crs, bearing):
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
        [10] * 6, [60] * 6, [bearing] * 6, 1000 * np.arange(6)
    )
    points = gpd.GeoSeries(gpd.points_from_xy(lon, lat), crs=4326).to_crs(crs)
    assert [gs.distance_graph(points, radius).n_edges for radius in (1950, 2100)] == [10, 18]
