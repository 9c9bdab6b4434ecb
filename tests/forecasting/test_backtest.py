import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.methods import METHODS
from tests.support import rebuilt

PAPER = {"transform": "zscore", "lags": 0, "window": 1}
SHORT = {"lags": 2, "window": 3}


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(3, 25, 16, missing=0.01)


def rows_of(result, target, method, time):
    rows = result.predictions
    rows = rows[(rows["target"] == target) & (rows["method"] == method) & (rows["time"] == time)]
    return rows.set_index(rows["id"].astype(str))


def test_the_papers_protocol_matches_the_estimators_used_by_hand(panel):
    x, regions, later = list(panel.x), {}, {}
    for name, rows in panel.frame.groupby("city"):
        now, then = (
            rows[rows["date"] == date].set_index("zipcode")[["price", *x]].dropna()
            for date in panel.periods[3:5]
        )
        ids = now.index.intersection(then.index)
        centre, spread = now.loc[ids].mean(), now.loc[ids].std()
        regions[name] = gs.Region(
            (now.loc[ids] - centre) / spread, "price", x, gs.knn_graph(panel.shapes.loc[ids]), name
        )
        later[name] = (then.loc[ids] - centre) / spread, centre["price"], spread["price"]
    estimators = {
        "gtlmma-mle": gs.GTLMMA(gs.SAR("mle")),
        "gtlmma-2sls": gs.GTLMMA(gs.SAR("2sls")),
        "target-sar": gs.TargetSAR(),
        "transar": gs.TranSAR(),
        "k-transar": gs.KTranSAR(),
        "oracle-transar": gs.OracleTranSAR(["Sim3"]),
    }
    pair = panel.select(start=panel.periods[3], end=panel.periods[4])
    result = gs.backtest(pair, methods=estimators, targets=["Sim2"], informative=["Sim3"], **PAPER)
    new, centre, spread = later["Sim2"]
    for method, estimator in estimators.items():
        expected = estimator.fit(regions["Sim2"], [regions["Sim1"], regions["Sim3"]]).predict(new)
        assert_allclose(
            rows_of(result, "Sim2", method, panel.periods[4])["predicted"],
            centre + spread * expected,
            rtol=1e-7,
        )
        assert result.scores.set_index("method")["mspe"][method] == pytest.approx(
            np.mean((new["price"] - expected) ** 2)
        )
    assert result.predictions["conditional"].all() and "conditional" in result.summary()


def test_growth_lags_window_and_horizon_match_a_stacked_fit_by_hand():
    panel = gs.datasets.make_housing_panel(1, 20, 12)
    wide = {
        name: panel.frame.pivot(index="date", columns="zipcode", values=name).to_numpy()
        for name in ("price", "inventory")
    }
    growth = np.diff(np.log(wide["price"]), axis=0, prepend=np.nan)
    w, origin = gs.knn_graph(panel.shapes).sparse, 9
    parts = [
        np.column_stack([growth[t], wide["inventory"][t - 1], growth[t - 1], growth[t - 2]])
        for t in (7, 8, 9)
    ]
    stacked = gs.Region(
        pd.DataFrame(np.vstack(parts), columns=list("yabc")),
        "y",
        list("abc"),
        sp.block_diag([w] * 3),
    )
    params, path = gs.SAR().fit(stacked).params, [growth[origin - 1], growth[origin]]
    for _ in range(2):
        signal = (
            params["intercept"]
            + params["a"] * wide["inventory"][origin]
            + params["b"] * path[-1]
            + params["c"] * path[-2]
        )
        path.append(np.linalg.solve(np.eye(20) - params["rho"] * w.toarray(), signal))
    small = gs.Panel(panel.frame, "price", ["inventory"], shapes=panel.shapes)
    result = gs.backtest(small, horizon=2, last=1, **SHORT)
    last, before = wide["price"][origin], wide["price"][origin - 1]
    expected = {
        "gtlmma-mle": last * np.exp(path[2] + path[3]),
        "last-value": last,
        "drift": last * (last / before) ** 2,
    }
    for method, values in expected.items():
        assert_allclose(
            rows_of(result, "Sim1", method, panel.periods[11])["predicted"], values, rtol=1e-9
        )
    assert "one-region" in [note.kind for note in result.notes]


@pytest.mark.parametrize(
    "options",
    [{}, {"horizon": 3}, {"transform": "zscore", "x_lag": 2}, {"transform": "log"}],
    ids=str,
)
def test_nothing_after_a_cut_off_moves_an_earlier_prediction(panel, options):
    frame, cut = panel.frame, 11
    later = (frame["date"] > panel.periods[cut]).to_numpy()
    frame.loc[later, ["price", *panel.x]] *= np.random.default_rng(0).uniform(
        0.5, 2, (later.sum(), 6)
    )
    before, after = (gs.backtest(p, **options).predictions for p in (panel, rebuilt(panel, frame)))
    made_by_then = before["time"] <= panel.periods[cut + options.get("horizon", 1)]
    columns = ["id", "time", "method", "predicted", "lower", "upper"]
    assert before[made_by_then]["lower"].notna().any()
    assert_frame_equal(
        before[made_by_then][columns], after[made_by_then][columns], check_exact=True
    )
    assert (before["predicted"] != after["predicted"])[~made_by_then].all()


@pytest.mark.parametrize("options", [PAPER, SHORT], ids=str)
def test_a_missing_outcome_changes_no_other_prediction(panel, options):
    frame = panel.frame
    frame.loc[(frame["date"] == panel.periods[-1]) & (frame["zipcode"] == "01004"), "price"] = (
        np.nan
    )
    before, after = (gs.backtest(p, last=1, **options) for p in (panel, rebuilt(panel, frame)))
    kept = before.predictions[before.predictions["id"] != "01004"]
    assert len(kept) < len(before.predictions)
    assert list(kept["predicted"]) == list(after.predictions["predicted"])
    assert (after.scores.groupby("target")["n"].nunique() == 1).all()


def test_last_and_jobs_change_nothing():
    panel = gs.datasets.make_housing_panel(2, 12, 62)
    whole, tail = (
        gs.backtest(panel, **SHORT).predictions,
        gs.backtest(panel, last=3, jobs=2, **SHORT).predictions,
    )
    assert_frame_equal(
        whole[whole["time"] >= panel.periods[-3]].reset_index(drop=True), tail, check_exact=True
    )


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("transform", ["none", "zscore", "growth"])
def test_row_order_and_units_change_nothing(panel, transform, scale):
    frame = panel.frame.sample(frac=1, random_state=0)
    moved = rebuilt(panel, frame.assign(price=frame["price"] * scale))
    before, after = (
        gs.backtest(p.select(end="2023-04"), transform=transform, **SHORT) for p in (panel, moved)
    )
    assert_allclose(
        after.predictions["predicted"] / scale, before.predictions["predicted"], rtol=1e-6
    )
    assert_allclose(after.weights["weight"], before.weights["weight"], atol=1e-6)


def test_a_missing_period_is_not_bridged(panel):
    result = gs.backtest(
        rebuilt(panel, panel.frame[panel.frame["date"] != panel.periods[8]]), **PAPER
    )
    expected = [date for place, date in enumerate(panel.periods) if place not in (0, 8, 9)]
    assert list(result.predictions["time"].dt.strftime("%Y-%m-%d").unique()) == expected


def test_hostile_sources_hurt_equal_weights_but_not_gtlmma():
    panel = gs.datasets.make_housing_panel(4, 40, 30, hostile=["Sim3", "Sim4"])
    options = {"targets": ["Sim1"], "lags": 1, "window": 8}
    safe, mixed = (
        gs.backtest(p, **options).scores.set_index("method")["mspe"]
        for p in (panel.select(["Sim1", "Sim2"]), panel)
    )
    assert (mixed / safe)[["gtlmma-mle", "tracked"]].max() < 1.04
    assert mixed["equal"] > 1.15 * safe["equal"]


def test_one_regions_trouble_does_not_end_the_run(panel):
    frame = panel.frame
    frame.loc[frame["city"] == "Sim1", "inventory"] = 0.0
    frame.loc[frame["city"] == "Sim3", "median_dom"] = np.nan
    with pytest.warns(gs.GTLMMAWarning, match="all lack median_dom"):
        result = gs.backtest(rebuilt(panel, frame), last=2, **PAPER)
    assert result.targets == ["Sim1", "Sim2"] and "Sim3" not in set(result.weights["candidate"])
    assert {("constant-covariate", "Sim1"), ("target-left-out", "Sim3")} <= {
        (n.kind, n.region) for n in result.notes
    }
    assert_allclose(result.weights.groupby(["target", "time", "method"])["weight"].sum(), 1)


def test_unstable_fits_are_flagged_or_raised(panel):
    panel = gs.Panel(panel.frame, "price", ["median_dom"], shapes=panel.shapes)  # a weak instrument
    result = gs.backtest(panel, methods=["gtlmma-2sls"], **PAPER)
    assert (
        result.diagnostics["refitted"].sum()
        == sum(len(n.periods) for n in result.notes if n.kind == "refitted")
        > 0
    )
    with pytest.raises(gs.UnstableFitError, match=r"Region 'Sim.', predicting 20"):
        gs.backtest(panel, methods=["gtlmma-2sls"], on_unstable="raise", **PAPER)


@pytest.mark.parametrize(
    ("periods", "lags", "window"), [(3, 0, 1), (5, 1, 1), (16, 3, 6), (61, 12, 24)]
)
def test_defaults_shrink_alike_and_say_so(periods, lags, window):
    panel = gs.datasets.make_housing_panel(1, 20, periods)
    for result in (
        gs.backtest(panel, methods=["ols"], recipe="plain"),
        gs.forecast(panel, recipe="plain"),
    ):
        assert (result.options["lags"], result.options["window"], result.options["x_lag"]) == (
            lags,
            window,
            1,
        )
        assert any("shrink" in note.message for note in result.notes) == (periods < 61)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_runs_alone(panel, method):
    result = gs.backtest(
        panel.select(start="2023-10"),
        methods=[method],
        informative=["Sim2"],
        targets="Sim1",
        **PAPER,
    )
    assert (
        list(result.scores["method"]) == [method]
        and np.isfinite(result.predictions["predicted"]).all()
    )


def test_real_metros_under_the_papers_protocol(data):
    x = ["inventory", "median_dom", "homes_sold", "Total Population", "pending_sales"]
    panel = gs.read_panel(data / "metro_panel.csv", data / "zcta2020_metros.zip", x=x)
    assert gs.backtest(panel, methods=["gtlmma-2sls"], **PAPER).scores["mspe"].between(0.5, 3).all()


def test_very_small_real_regions(data):
    result = gs.backtest(
        gs.read_panel(data / "housets_dc_panel.csv", region="state", start=2021), lags=1, window=1
    )
    assert len(result.targets) == 3 and result.diagnostics["at_bound"].any()
    assert np.isfinite(result.scores["mspe"]).all()


def test_every_method_copes_without_regressors():
    panel = gs.datasets.make_housing_panel(2, 15, 3)
    bare = gs.Panel(panel.frame, "price", shapes=panel.shapes)
    assert np.isfinite(
        gs.backtest(bare, methods=METHODS, informative=["Sim2"]).scores["mspe"]
    ).all()


@pytest.mark.parametrize(("periods", "horizon"), [(16, 6), (30, 12), (50, 12), (72, 12)])
def test_defaults_shrink_alike_at_long_horizons(periods, horizon):
    panel = gs.datasets.make_housing_panel(1, 20, periods)
    options = {"methods": ["ols"], "horizon": horizon, "transform": "log"}
    tested, ahead = gs.backtest(panel, last=1, **options), gs.forecast(panel, **options)
    assert all(tested.options[name] == ahead.options[name] for name in ("lags", "window"))


def test_an_unstable_pooled_fit_gives_way_to_the_targets_mle(panel):
    weak = gs.Panel(panel.frame, "price", ["median_dom"], shapes=panel.shapes)
    result = gs.backtest(weak, methods=["k-transar", "target-mle"], **PAPER)
    note = next(note for note in result.notes if note.ids == ("k-transar",))
    pooled, own = (rows_of(result, note.region, m, note.periods[0]) for m in result.methods)
    assert_allclose(pooled["predicted"], own["predicted"])
