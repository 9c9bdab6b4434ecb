from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.plain.intervals import RecentErrors
from tests.support import rebuilt

SHORT = {"lags": 2, "window": 4}


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(3, 25, 20)


def test_a_forecast_is_what_the_backtest_would_have_said(panel):
    options = {"methods": ["gtlmma-mle", "tracked"], "horizon": 3, **SHORT}
    ahead = gs.forecast(panel.select(end="2023-09"), **options).predictions
    assert list(ahead["time"].astype(str).unique()) == ["2023-10-31", "2023-11-30", "2023-12-31"]
    columns = ["predicted", "lower", "upper"]
    expected = gs.backtest(panel, last=1, **options).predictions[columns]
    assert_allclose(ahead[ahead["horizon"] == 3][columns], expected, equal_nan=False)


def test_shared_files_give_the_forecast_that_rows_would(panel, tmp_path):
    files = [
        gs.fit_panel(panel, name, **SHORT).save(tmp_path / f"{name}.json")
        for name in ("Sim2", "Sim3")
    ]
    alone = gs.forecast(panel.select(["Sim1"]), sources=files, window=4, horizon=2)
    together = gs.forecast(panel, targets=["Sim1"], horizon=2, **SHORT)
    assert_allclose(alone.weights["weight"], together.weights["weight"], atol=1e-9)
    assert_allclose(alone.predictions["predicted"], together.predictions["predicted"])


def test_a_shared_file_is_used_only_after_its_own_data(panel):
    source = gs.fit_panel(panel.select(["Sim2"], end="2023-09"), **SHORT)
    with pytest.warns(gs.SourceWarning, match="up to 2023-09-30"):
        weights = gs.backtest(panel.select(["Sim1"]), sources=[source]).weights
    assert str(weights[weights["candidate"] == "Sim2"]["time"].min().date()) == "2023-10-31"
    with pytest.raises(gs.InputError, match="has lags 2 and the target has 3"):
        gs.backtest(panel, sources=[source], lags=3)
    with pytest.raises(gs.InputError, match="pools the sources' rows"):
        gs.backtest(panel, sources=[source], methods=["transar"])


def test_a_conditional_forecast_needs_future_covariates(panel):
    with pytest.raises(gs.InputError, match="covariates up to 2024-01-31"):
        gs.forecast(panel, x_lag=0)
    frame = panel.frame
    frame["price"] = frame["price"].where(frame["date"] < panel.periods[-1])
    ahead = gs.forecast(rebuilt(panel, frame), x_lag=0, **SHORT).predictions
    expected = gs.backtest(panel, x_lag=0, last=1, methods=["gtlmma-mle"], **SHORT).predictions
    assert_allclose(ahead["predicted"], expected["predicted"])
    assert ahead["conditional"].all()


def test_the_interval_is_the_conformal_quantile_of_errors_already_seen():
    errors = RecentErrors(horizon=3)
    for origin in range(22):
        errors.add(origin, np.array([[origin + 1.0]]))
    assert errors.compute_half_widths(21, 0.9) == [18]  # rank 18 of the 19 known by then
    assert np.isnan(errors.compute_half_widths(10, 0.9))  # 8 errors cannot give a 90% quantile


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_intervals_cover_as_promised(level):
    scores = gs.backtest(
        gs.datasets.make_housing_panel(2, 60, 60), methods=["gtlmma-mle"], level=level, **SHORT
    ).scores
    assert_allclose(scores["coverage"], level, atol=0.03)


def test_a_cross_sections_estimates_carry_their_date_and_match_in_any_case(panel):
    shouting = gs.Panel(
        panel.frame.rename(columns={"price": "PRICE"}), "PRICE", panel.x, shapes=panel.shapes
    )
    source = gs.SAR().fit(gs.cross_section(shouting, "Sim2", period="2023-10")).estimates
    weights = gs.backtest(panel.select(["Sim1"]), sources=[source], window=1).weights
    assert str(weights[weights["candidate"] == "Sim2"]["time"].min().date()) == "2023-11-30"


def test_future_rows_without_covariates_do_not_count(panel):
    frame = panel.frame
    frame["price"] = frame["price"].where(frame["date"] < panel.periods[-2])
    frame["inventory"] = frame["inventory"].where(frame["date"] < panel.periods[-1])
    with pytest.raises(gs.InputError, match="needs the covariates"):
        gs.forecast(rebuilt(panel, frame), x_lag=0, horizon=2)


def test_a_forecast_uses_a_file_that_is_newer_than_the_panel(panel):
    source = gs.fit_panel(panel, "Sim2", **SHORT)
    with pytest.warns(gs.SourceWarning, match="newer than the panel's"):
        weights = gs.forecast(panel.select(["Sim1"], end="2023-10"), sources=[source]).weights
    assert list(weights["candidate"]) == ["Sim1", "Sim2"]


@pytest.mark.parametrize(
    ("change", "message"), [({"x_lag": 2}, "x_lag 2"), ({"frequency": "yearly"}, "frequency")]
)
def test_a_source_with_other_timing_is_refused(panel, change, message):
    source = gs.fit_panel(panel, "Sim2", **SHORT)
    source = replace(source, timing=source.timing | change)
    with pytest.raises(gs.InputError, match=message):
        gs.forecast(panel, sources=[source], x_lag=1)


def test_a_fit_uses_the_units_that_a_forecast_would(panel):
    frame = panel.frame
    frame.loc[(frame["zipcode"] == "01003") & (frame["date"] == "2023-12-31"), "inventory"] = np.nan
    assert gs.fit_panel(rebuilt(panel, frame), "Sim1", **SHORT).n == 99


def test_drift_is_a_straight_line_where_values_are_not_positive(panel):
    frame = panel.frame.assign(price=lambda rows: -rows["price"])
    options = {"methods": ["drift"], "targets": "Sim1", "transform": "none", **SHORT}
    rows = gs.forecast(rebuilt(panel, frame), horizon=3, **options).predictions
    before, last = frame.query("zipcode == '01001'")["price"].iloc[-2:]
    assert_allclose(
        rows.query("id == '01001'")["predicted"], last + np.arange(1, 4) * (last - before)
    )


def test_2sls_is_tested_against_its_own_target(panel):
    scores = gs.backtest(panel, methods=["gtlmma-2sls"], last=1, **SHORT).scores
    assert set(scores["dm_reference"]) == {"target-2sls"}


@pytest.mark.parametrize(("start", "span"), [("2022", 12), ("2023-05", 7)])
def test_mean_growth_repeats_the_last_year_or_what_there_is(panel, start, span):
    options = {"methods": ["mean-growth"], "horizon": 2, **SHORT}
    rows = gs.forecast(panel.select(start=start), **options).predictions.query("id == '01001'")
    before, last = panel.frame.query("zipcode == '01001'")["price"].iloc[[-1 - span, -1]]
    assert_allclose(rows["predicted"], last * (last / before) ** (np.array([1, 2]) / span))


def test_units_far_from_their_region_are_named(panel):
    frame = panel.frame
    frame.loc[frame["zipcode"].isin(["01060", "01061"]), "city"] = "Sim1"
    shapes = panel.shapes.copy()
    shapes.loc[["01060", "01061"], "geometry"] = shapes.translate(0, 13)
    notes = gs.forecast(gs.Panel(frame, "price", shapes=shapes), methods=["drift"], **SHORT).notes
    assert [(n.region, n.ids) for n in notes if n.kind == "far-units"] == [
        ("Sim1", ("01060", "01061"))
    ]


@pytest.mark.parametrize("recipe", ["standard", "plain"])
def test_predictions_end_with_the_latest_level_and_the_change_from_it(recipe):
    simulated = gs.datasets.make_housing_panel(2, 8, 20)
    frame = simulated.frame
    ids = frame[simulated.id].unique()
    panel = gs.Panel(frame, simulated.y, shapes=simulated.shapes, names={i: i for i in ids})
    rows = gs.forecast(panel, horizon=2, methods=["gtlmma-mle", "drift"], recipe=recipe).predictions
    assert list(rows)[-3:] == ["name", "latest", "change"]
    last = frame.sort_values(panel.time).groupby(panel.id)[panel.y].last()
    expected = last[rows["id"].astype(str)].to_numpy()
    np.testing.assert_allclose(rows["latest"], expected)
    np.testing.assert_allclose(rows["change"], 100 * (rows["predicted"] / expected - 1), atol=1e-9)
