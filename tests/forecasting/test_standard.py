"""The standard recipe as a whole."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting import constants
from tests.release.program import VERSION_1, Weighted
from tests.support import gappy, rebuilt

BOUNDS = ["predicted", "lower", "upper"]


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(3, 14, 64)
    return gs.Panel(whole.frame, "price", ["inventory"], shapes=whole.shapes)


@pytest.mark.parametrize(
    ("options", "recipe"),
    [
        ({}, "standard"),
        ({"transform": "growth", "x_lag": 2}, "standard"),
        ({"lags": 1}, "plain"),
        ({"window": 2}, "plain"),
        ({"transform": "log"}, "plain"),
        ({"recipe": "plain"}, "plain"),
        ({"sources": [VERSION_1 / "panel.json"]}, "plain"),
        ({"sources": [VERSION_1 / "panel.json"], "recipe": "standard"}, "standard"),
    ],
    ids=str,
)
def test_auto_is_plain_only_where_a_release_fixed_the_numbers(options, recipe):
    assert (
        gs.forecast(gs.datasets.make_housing_panel(1, 12, 12), **options).options["recipe"]
        == recipe
    )


def test_options_that_contradict_the_recipe_are_refused(panel):
    with pytest.raises(gs.InputError, match="takes no --lags"):
        gs.forecast(panel, recipe="standard", lags=2)
    with pytest.raises(gs.InputError, match="Leave out --window"):
        gs.forecast(panel, sources=[gs.fit_panel(panel, "Sim2", recipe="standard")], window=2)


@pytest.mark.parametrize("model", [None, gs.Linear(), gs.Forest(n_estimators=3)], ids=repr)
def test_a_default_file_serves_a_call_that_names_its_window(panel, tmp_path, model):
    path = gs.fit_panel(panel, "Sim2", model=model).save(tmp_path / "default.json")
    plain = gs.fit_panel(panel, "Sim2", model=model, recipe="plain")
    ours, theirs = (
        gs.forecast(panel.select(["Sim1"]), sources=[source], window=12, model=model)
        for source in (path, plain)
    )
    assert ours.predictions.equals(theirs.predictions)
    path.write_text(path.read_text().replace('"recipe": null', '"recipes": null'))
    with pytest.raises(gs.InputError, match="plain estimates of 'Sim2' has missing or unknown"):
        gs.forecast(panel.select(["Sim1"]), sources=[path], window=12, model=model)


def test_both_recipes_give_tables_of_one_shape(panel):
    short = panel.select(start="2023")
    ours, plain = (gs.backtest(short, horizon=2, recipe=name) for name in ("standard", "plain"))
    for name in ("predictions", "weights", "scores", "horizons", "growth"):
        assert getattr(ours, name).shape == getattr(plain, name).shape
    assert list(ours.diagnostics) == list(plain.diagnostics)


def test_a_one_step_forecast_is_sar_on_discounted_rows(panel, monkeypatch):
    """With only own and neighbours' lags, against dense algebra on rows made by hand."""
    monkeypatch.setattr(constants, "FITTED_TERMS", ("own", "neighbours"))
    monkeypatch.setattr(constants, "LAGS", constants.Span(0, 3))
    one = gs.Panel(panel.select(["Sim1"]).frame, "price", shapes=panel.shapes)
    logs = np.log(one.frame.pivot_table("price", "date", "zipcode").to_numpy())
    g, w = np.diff(logs, axis=0), gs.knn_graph(one.shapes).sparse.toarray()
    x = np.array(
        [np.c_[np.ones(14), (lags := g[t - 3 : t][::-1].T), w @ lags] for t in range(3, 64)]
    )
    weights = 0.5 ** (np.arange(60)[::-1] / 96)

    def fitted(rho):
        root, y = np.sqrt(weights)[:, None], g[3:] - rho * g[3:] @ w.T
        beta, squares = np.linalg.lstsq(np.vstack(x[:-1] * root[..., None]), np.ravel(y * root))[:2]
        return beta, np.linalg.slogdet(np.eye(14) - rho * w)[1] - 7 * np.log(squares[0])

    rho = max(np.linspace(0, 0.9, 901), key=lambda rho: fitted(rho)[1])
    assert_allclose(gs.fit_panel(one).params, [*fitted(rho)[0], rho], atol=3e-3)
    growth = np.log(gs.forecast(one).predictions["predicted"]) - logs[-1]
    assert_allclose(
        growth, np.linalg.solve(np.eye(14) - rho * w, x[-1] @ fitted(rho)[0]), atol=3e-5
    )


@pytest.mark.parametrize(
    "options",
    [{"methods": ["gtlmma-mle", "gtlmma-2sls", "tracked", "ols", "drift"]}, {"model": Weighted()}],
    ids=["sar", "own"],
)
def test_nothing_after_an_origin_reaches_it(panel, options):
    whole = gappy(panel, 0.05, late={"01003": 50, "01020": 62})
    tested = gs.backtest(whole, horizon=3, last=1, **options)
    ahead = gs.forecast(whole.select(end=whole.periods[-4]), horizon=3, **options)
    for table, keys, values in (
        ("predictions", "id", BOUNDS),
        ("weights", "candidate", ["weight"]),
    ):
        then, now = (
            getattr(result, table)
            .astype({keys: str})
            .set_index(["target", "time", "method", keys])[values]
            for result in (tested, ahead)
        )
        assert_allclose(then, now.loc[then.index], rtol=1e-9, atol=1e-12)


def test_last_jobs_row_order_and_units_change_nothing(panel):
    frame, options = panel.frame.sample(frac=1, random_state=0), {"methods": ["gtlmma-mle"]}
    moved = rebuilt(
        panel, frame.assign(price=frame["price"] * 1e3, inventory=frame["inventory"] / 7 - 9)
    )
    whole, tail = (
        gs.backtest(panel, last=4, **options),
        gs.backtest(moved, last=1, jobs=2, **options),
    )
    expected = whole.predictions[whole.predictions["time"] == panel.periods[-1]]
    assert_allclose(tail.predictions[BOUNDS] / 1e3, expected[BOUNDS], rtol=1e-8)


@pytest.mark.parametrize(
    "model", [None, gs.Linear(), gs.SAR(durbin=True)], ids=["sar", "linear", "durbin"]
)
def test_files_give_what_rows_give_intervals_included(panel, model, tmp_path):
    files = [
        gs.fit_panel(panel, name, model=model).save(tmp_path / name) for name in ("Sim2", "Sim3")
    ]
    assert json.loads(files[0].read_text())["version"] == 2
    alone = gs.forecast(panel.select(["Sim1"]), sources=files, horizon=4, model=model)
    together = gs.forecast(panel, targets="Sim1", horizon=4, model=model)
    assert_frame_equal(alone.predictions, together.predictions, rtol=1e-8)


def test_files_of_every_kind_serve_side_by_side(panel, tmp_path):
    young, longer = panel.select(["Sim1"], start="2023-08"), {"lags": 26, "window": 30}
    files = [
        gs.fit_panel(panel, "Sim2").without_covariance().save(tmp_path / "bare"),
        gs.fit_panel(panel, "Sim3", **longer).save(tmp_path / "plain"),
    ]
    assert json.loads(files[1].read_text())["version"] == 1
    for target in (young, panel.select(["Sim1"])):
        result = gs.forecast(target, sources=files, horizon=12)
        assert (result.weights["weight"][1:3] > 0.01).all() and result.growth["predicted"].between(
            -3, 8
        ).all()
    with pytest.raises(gs.InputError, match="Only in the source: inventory"):
        gs.forecast(gs.Panel(young.frame, "price", shapes=young.shapes), sources=files)


def test_hostile_sources_hurt_equal_weights_but_not_gtlmma():
    panel = gs.datasets.make_housing_panel(5, 30, 72, hostile=["Sim3", "Sim4", "Sim5"])
    options = {"targets": ["Sim1"], "methods": ["gtlmma-mle", "equal"], "last": 12}
    safe, mixed = (
        gs.backtest(p, **options).scores["rmse_log"]
        for p in (panel.select(["Sim1", "Sim2"]), panel)
    )
    assert (mixed / safe)[0] < 1.03 < 1.1 < (mixed / safe)[1]


@pytest.mark.parametrize("model", [None, Weighted()], ids=["sar", "own"])
def test_an_explosive_fit_is_damped_with_a_note(panel, model):
    frame = panel.select(["Sim1"], start="2022-09").frame
    months = frame.groupby("zipcode").cumcount()
    rates = 1e-4 * (1 + frame["zipcode"].astype(int) % 5) * 1.25**months
    frame["price"] = 1e5 * np.exp(rates + np.random.default_rng(0).normal(0, 1e-6, len(frame)))
    result = gs.forecast(rebuilt(panel, frame), horizon=24, model=model)
    assert "damped" in [note.kind for note in result.notes]
    assert result.growth["predicted"].between(0, 15).all()  # unchecked, it would pass 500


def test_a_covariate_that_drives_growth_is_used_and_can_be_set():
    rng, panel = np.random.default_rng(0), gs.datasets.make_housing_panel(1, 20, 44)
    x = rng.normal(size=(44, 20))
    growth = 0.01 * np.roll(x, 1, axis=0) + rng.normal(0, 0.003, x.shape)
    frame = panel.frame.assign(price=np.exp(np.cumsum(growth, axis=0)).ravel(), rate=x.ravel())
    with_x, without = (gs.Panel(frame, "price", x, shapes=panel.shapes) for x in (["rate"], []))
    errors = [
        gs.backtest(p, methods=["gtlmma-mle"], last=6).scores["rmse_log"][0]
        for p in (with_x, without)
    ]
    assert errors[0] < 0.45 * errors[1]
    future = frame["date"] > "2023-11"
    low, high = (
        gs.forecast(
            rebuilt(
                with_x,
                frame.assign(
                    price=frame["price"].mask(future), rate=frame["rate"].mask(future, rate)
                ),
            ),
            horizon=2,
        ).growth["predicted"]
        for rate in (-1, 1)
    )
    assert low[0] == high[0] and high[1] - low[1] == pytest.approx(2, abs=0.5)


@pytest.mark.parametrize("months", [3, 12])
def test_quarterly_and_yearly_panels(panel, months):
    frame = panel.frame[panel.frame["date"].dt.month % months == 0]
    result = gs.forecast(rebuilt(panel, frame), horizon=3)
    assert result.predictions[BOUNDS].notna().all(axis=None) and len(result.predictions) == 3 * 42
    assert result.predictions["time"].max() == pd.Timestamp("2023-12-31") + pd.offsets.MonthEnd(
        3 * months
    )


def test_the_targets_own_fit_is_the_same_beside_the_average_and_alone(panel):
    beside, alone = (
        gs.forecast(panel, horizon=3, methods=methods, targets="Sim2").predictions[BOUNDS]
        for methods in (["gtlmma-mle", "target-mle"], ["target-mle"])
    )
    assert_allclose(beside[-14:], alone[-14:], rtol=1e-10)


def test_origins_give_the_same_together_and_one_by_one(panel, monkeypatch):
    frame = gappy(panel, 0.1, late={"01003": 50, "01020": 62}).frame
    frame = frame[(frame["city"] != "Sim1") | (frame["date"] != panel.periods[-7])]
    frame = frame[(frame["city"] != "Sim3") | (frame["date"] > panel.periods[-9])]
    ragged = gs.Panel(frame, "price", panel.x, shapes=panel.shapes[1:]).whole
    methods = ["gtlmma-mle", "gtlmma-2sls", "equal", "tracked", "ols", "drift"]
    together = gs.backtest(ragged, horizon=3, last=9, methods=methods)
    monkeypatch.setattr(constants, "BATCH_VALUES", 1)
    apart = gs.backtest(ragged, horizon=3, last=9, methods=methods)
    for table in ("predictions", "weights", "horizons", "diagnostics"):
        assert_frame_equal(getattr(together, table), getattr(apart, table), rtol=1e-7, atol=1e-9)
    assert together.notes == apart.notes
