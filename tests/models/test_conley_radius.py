"""Conley's radius means metres, and one that holds no pair or too many draws a warning."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs

pytestmark = pytest.mark.filterwarnings("error::gtlmma_spatial.errors.DataWarning")


def fit_at(x, y, crs=None):
    """A fit to simulated values at these points."""
    values = np.random.default_rng(0).normal(size=(len(x), 2))
    points = gpd.points_from_xy(x, y, crs=crs)
    frame = gpd.GeoDataFrame(values, columns=["a", "y"], geometry=points)
    return gs.Linear().fit(gs.Region(frame, "y", "a"))


def by_hand(fit, distances, radius):
    x = np.c_[np.ones(len(distances)), fit.region.X]
    scores = np.linalg.pinv(x) * fit.residuals.to_numpy()
    kernel = (1 - distances / radius).clip(0)
    return scores @ kernel @ scores.T * len(x) / (len(x) - 2)


@pytest.mark.parametrize("corner", [(-98, 30), (103.5, 1)], ids=["Austin", "Singapore"])
def test_metres_on_degrees_without_a_crs(corner):
    from pyproj import Geod

    lon, lat = (np.random.default_rng(1).uniform(0, 0.5, (60, 2)) + corner).T
    start, end = np.indices((60, 60))
    distances = Geod(ellps="WGS84").inv(lon[start], lat[start], lon[end], lat[end])[2]
    fit = fit_at(lon, lat)
    with pytest.warns(gs.DataWarning, match="taken as longitude and latitude"):
        found = fit.covariance(kind="conley", radius=10_000)
    assert_allclose(found, by_hand(fit, distances, 10_000), rtol=1e-4)


def test_a_radius_in_the_coordinates_units_stays_so():
    x, y = np.random.default_rng(1).uniform(25, 45, (2, 60))
    fit, distances = fit_at(x, y), np.hypot(x - x[:, None], y - y[:, None])
    with pytest.warns(gs.DataWarning, match="radius is in the coordinates' units"):
        found = fit.covariance(kind="conley", radius=4)
    assert_allclose(found, by_hand(fit, distances, 4), rtol=1e-6)


@pytest.mark.parametrize(
    ("radius", "words"),
    [
        (990, "holds no pair"),
        (1_010, None),
        (5_500, None),  # 85 of the 190 pairs
        (6_500, "holds 52% of all pairs"),
        (19_500, "spans all the units"),
    ],
)
def test_a_radius_that_holds_no_pair_or_most(radius, words):
    fit = fit_at(500_000 + 1_000 * np.arange(20), np.full(20, 4e6), crs=32614)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit.summary(kind="conley", radius=radius)
    assert [words in str(warning.message) for warning in caught] == ([True] if words else [])
