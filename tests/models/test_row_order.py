"""Cluster labels reach the rows that they were given for, however those were sorted since."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import cells

pytestmark = pytest.mark.filterwarnings("error::gtlmma_spatial.errors.DataWarning")
UNITS, PERIODS = 44, 3


@pytest.fixture(scope="module")
def table():
    """Simulated, in order of unit. `county` holds whole units, and `agent` cuts across them."""
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(UNITS), PERIODS)
    frame = pd.DataFrame(rng.normal(size=(len(unit), 2)), columns=["x", "y"])
    dates = np.tile(["2020-01", "2020-02", "2020-03"], UNITS)
    return frame.assign(
        unit=unit, date=dates, county=unit // 2, agent=rng.integers(25, size=len(unit))
    )


def sorted_region(table, columns):
    graph = gs.knn_graph(cells(UNITS)).sparse
    return gs.Region(table.set_index(["unit", "date"])[["x", "y", *columns]], "y", "x", graph)


def by_statsmodels(table, by):
    ols = sm.OLS(table["y"], sm.add_constant(table["x"]))
    return ols.fit(cov_type="cluster", cov_kwds={"groups": table[by].to_numpy()}).cov_params()


@pytest.mark.parametrize("form", [np.asarray, list, pd.Series, pd.Categorical, pd.Index])
def test_labels_in_the_order_given(form, table):
    fit = gs.Linear().fit(sorted_region(table, []))
    found = fit.covariance(kind="cluster", by=form(table["county"]))
    assert_allclose(found, by_statsmodels(table, "county"))


def test_two_ways_in_the_order_given_and_under_one_name(table):
    fit, ways = gs.Linear().fit(sorted_region(table, ["agent"])), ["county", "agent"]
    found = fit.covariance(kind="cluster", by=[table[way].rename("code") for way in ways])
    assert_allclose(found, by_statsmodels(table, ways))


@pytest.mark.parametrize("by", ["county", "agent"])
def test_labels_taken_from_the_regions_own_frame(by, table):
    region = sorted_region(table, [by])
    found = gs.Linear().fit(region).covariance(kind="cluster", by=region.frame[by].to_numpy())
    assert_allclose(found, by_statsmodels(table, by))


def test_labels_that_could_be_in_either_order_draw_a_warning(table):
    fit = gs.Linear().fit(sorted_region(table, []))
    with pytest.warns(gs.DataWarning, match="order of the frame given to Region"):
        found = fit.covariance(kind="cluster", by=table["agent"].to_numpy())
    assert_allclose(found, by_statsmodels(table, "agent"))


@pytest.mark.parametrize("cut", [gs.stack, gs.cross_section])
def test_labels_in_the_order_of_a_panels_table(cut, table):
    shuffled = table.sample(frac=1, random_state=0).assign(city="all")
    with warnings.catch_warnings(action="ignore"):
        region = cut(gs.Panel(shuffled, "y", ["x"], id="unit", keep=["county"]), graph=None)
    found = gs.Linear().fit(region).covariance(kind="cluster", by=shuffled["county"].to_numpy())
    assert_allclose(found, by_statsmodels(table, "county"))
