"""Panels as one Region, and transfer between them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import rebuilt


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(["SD", "LA"], periods=5)


def test_gaps_are_named_and_the_graph_is_built_without_them(panel):
    frame = panel.rows_of("SD").sample(frac=1, random_state=0)
    ids, dates = sorted(set(frame["zipcode"])), sorted(set(frame["date"]))
    absent, blank = ((frame["zipcode"] == ids[k]) & (frame["date"] == dates[k]) for k in (1, 2))
    frame.loc[blank | (frame["date"] == dates[0]), panel.x[0]] = np.nan
    with pytest.warns(gs.DataWarning) as caught:
        region = gs.stack(rebuilt(panel, frame[~absent]), transform="log")
    message = str(caught[-1].message)
    assert f"no complete row: {panel.periods[0]}" in message
    assert f"with gaps: {ids[1]}, {ids[2]}." in message
    kept = [ids[0], *ids[3:]]
    assert list(region.index) == [(unit, date) for date in panel.periods[1:] for unit in kept]
    assert list(region.frame["zipcode"]) == list(region.units)
    expected = frame.set_index(["date", "zipcode"])[panel.y].unstack().loc[dates[1:], kept]
    assert_allclose(region.y, np.log(expected).to_numpy().ravel())
    assert (region.graph.sparse != gs.knn_graph(panel.shapes.loc[kept]).sparse).nnz == 0
    assert f"{len(kept)} units in 4 periods" in repr(region)


def test_what_is_no_panel_is_refused(panel):
    with pytest.raises(gs.InputError, match="need several periods"):
        gs.stack(panel.select(start=panel.periods[-1]), "SD")
    rows = panel.rows_of("SD")
    with pytest.warns(gs.DataWarning), pytest.raises(gs.InputError, match="--aggregate"):
        gs.stack(gs.Panel(rows.iloc[[0, *range(len(rows))]], panel.y, panel.x), graph=None)
    with pytest.raises(gs.FitError, match=r"needs two units.*with gaps"):
        gs.stack(rebuilt(panel, rows[rows["zipcode"].factorize()[0] % 5 != panel.period_of(rows)]))
    with pytest.raises(gs.InputError, match="without FixedEffects"):
        gs.forecast(panel, model=gs.FixedEffects(gs.SAR()), lags=1, window=2)


@pytest.mark.filterwarnings("ignore:.*absorb")
@pytest.mark.parametrize("model", [gs.SAR(), gs.Linear()], ids=["sar", "linear"])
def test_transfer_takes_all_periods(model, panel):
    model = gs.FixedEffects(model, "two-way")
    found = gs.transfer(panel, model, targets=["SD"], transform="log")
    target, source = (gs.stack(panel, name, transform="log") for name in ("SD", "LA"))
    expected = gs.GTLMMA(model).fit(target, [source])
    assert_allclose(found.weights["weight"], expected.weights)
    rows = found.predictions[: len(target)]
    assert_allclose(rows["predicted"], np.exp(expected.predict()))
    assert list(rows["id"]) == list(target.units) and rows["time"].nunique() == 5
    assert "in sample" in found.caption() and "--folds" not in found.caption()  # it is refused


def test_regions_merge_and_covariates_take_logs(panel):
    first = panel.x[0]
    region = gs.stack(panel.with_logs(first.upper()).merged("CA"))
    assert region.name == "CA" and region.variables == (f"log({first})", *panel.x[1:])
    assert len(region) == len(panel.frame) and set(region.frame["city"]) == {"SD", "LA"}
    assert_allclose(np.exp(region.X[:, 0]), region.frame[first])
    with pytest.raises(gs.InputError, match=r"no logarithm.*--na-values"):
        rebuilt(panel, panel.frame.assign(**{first: 0})).with_logs(first)
    with pytest.raises(gs.InputError, match="Unknown covariate 'price'"):
        panel.with_logs("price")
