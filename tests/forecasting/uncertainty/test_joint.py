"""Joint paths, roll-ups and scenarios, on simulated panels."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting import constants
from gtlmma_spatial.forecasting.uncertainty.joint_model import imply_responses


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(["SD", "LA", "SF"], 10, 40, end="2023-10")


@pytest.fixture(scope="module")
def result(panel):
    return gs.forecast(panel, horizon=6)


def arrange(result, column, ids):
    table = result.predictions.astype({"id": str})
    return table.pivot(index="horizon", columns="id", values=column)[ids].to_numpy()


def check_range(samples, lower, upper):
    """The draws' share below each bound is right, to within four standard errors."""
    assert_allclose((samples < np.asarray(lower)).mean(axis=0), 0.05, atol=0.007)
    assert_allclose((samples < np.asarray(upper)).mean(axis=0), 0.95, atol=0.007)


@pytest.mark.parametrize("kind", ["baseline", "scenario", "levels"])
def test_draws_agree_with_the_units_ranges_and_a_portfolio_s(panel, result, kind):
    if kind == "scenario":
        result = result.scenario(path={"SD": [-1, -2], "LA": 3})
    if kind == "levels":
        result = gs.forecast(panel, horizon=2, transform="zscore", lags=1, window=6)
    draws = result.simulate(20_000)
    check_range(draws.values, *(arrange(result, end, draws.ids) for end in ("lower", "upper")))

    sizes = pd.Series(np.arange(30.0) % 4, draws.ids)
    ratios = draws.values / arrange(result, "latest", draws.ids)
    shares = sizes.to_numpy() / sizes.sum()
    index = ratios @ shares if kind == "levels" else np.exp(np.log(ratios) @ shares)
    rollup = result.rollup(size=sizes)
    check_range(100 * (index - 1), rollup["lower"], rollup["upper"])
    assert_allclose((index < 1).mean(axis=0), rollup["p_fall"], atol=0.015)
    totals = result.rollup(how="sum")
    check_range(draws.values.sum(axis=2), totals["total_lower"], totals["total_upper"])


def test_a_region_s_rollup_is_its_published_growth(result):
    growth = result.growth.sort_values(["target", "horizon"])[["predicted", "lower", "upper"]]
    assert_allclose(result.rollup("region")[["change", "lower", "upper"]], growth, atol=1e-4)


def test_a_quarter_on_a_year_before_counts_the_months_observed(panel, result):
    draws = result.simulate(20_000)
    past = panel.frame.groupby("date")["price"].sum()
    totals = draws.values.sum(axis=2)
    fourth = (past.iloc[-1] + totals[:, :2].sum(axis=1)) / past.loc["2022-10":"2022-12"].sum()
    first = totals[:, 2:5].sum(axis=1) / past.loc["2023-01":"2023-03"].sum()
    rollup = result.rollup(how="sum", per="quarter", since="year")
    assert list(rollup["horizon"]) == [2, 5]
    check_range(100 * (np.column_stack([fourth, first]) - 1), rollup["lower"], rollup["upper"])


def test_a_scenario_is_the_dense_formula_s(result, monkeypatch):
    monkeypatch.setattr(constants, "SCENARIO_SHRINKAGE", 0)
    draws = result.simulate(60_000)
    predicted = arrange(result, "predicted", draws.ids)
    errors = np.log(draws.values / predicted).reshape(len(draws.values), -1)
    covariance = errors.T @ errors / len(errors) * 6 / 8  # Student's variance is 8 / 6 scales
    mean = np.zeros((6, 30))
    mean[-1] = 1 / 30
    with_mean = covariance @ mean.ravel()
    variance = with_mean @ mean.ravel()
    gap = np.log(0.9 / (1 + result.rollup()["change"].iloc[-1] / 100))

    down = result.scenario(change=-10)
    given = arrange(down, "predicted", draws.ids)
    assert_allclose(np.log(given / predicted).ravel(), with_mean / variance * gap, atol=0.003)
    scales = np.log(arrange(down, "upper", draws.ids) / given).ravel() / 1.8595
    assert_allclose(scales, np.sqrt(covariance.diagonal() - with_mean**2 / variance), rtol=0.03)
    assert down.probability == pytest.approx((errors @ mean.ravel() < gap).mean(), abs=0.004)


def test_the_responses_are_those_of_an_autoregression():
    effects = np.tril(0.6 ** np.subtract.outer(np.arange(5.0), np.arange(5.0)))
    scales = np.linalg.norm(effects, axis=1)
    assert_allclose(imply_responses(scales), effects / scales[:, None])


def test_nothing_depends_on_the_targets_or_the_order_of_rows(panel, result):
    shuffled = gs.Panel(
        panel.frame.sample(frac=1, random_state=0), "price", panel.x, shapes=panel.shapes
    )
    one = gs.forecast(shuffled, horizon=6, targets=["SD"])
    ours, whole = one.simulate(50, seed=3), result.simulate(50, seed=3)
    assert_allclose(ours.values, whole.values[..., whole.ids.get_indexer(ours.ids)], rtol=1e-7)
    first, second = (arrange(r.scenario(path={"SD": -5}), "lower", ours.ids) for r in (one, result))
    assert_allclose(first, second, rtol=1e-7)


def test_nothing_depends_on_the_number_of_jobs(panel, result):
    parallel = gs.forecast(panel, horizon=6, jobs=2)
    pd.testing.assert_frame_equal(parallel.rollups, result.rollups, rtol=1e-7)
    assert_allclose(parallel.simulate(50, seed=3).values, result.simulate(50, seed=3).values)


def test_loans_add_up_and_the_unmatched_are_listed(result, tmp_path):
    a, b = result.predictions["id"].unique()[:2]
    (tmp_path / "loans.csv").write_text(f"loan_id,zip,upb\n1,{a},10\n2,{a},20\n3,{b},45\n4,x9,25\n")
    with pytest.warns(gs.DataWarning) as caught:
        rollup = result.rollup(size=tmp_path / "loans.csv")
    assert any("25.0% of the total" in str(w.message) and "x9" in str(w.message) for w in caught)
    logs = np.log1p(arrange(result, "change", [a, b]) / 100)
    assert_allclose(rollup["change"], 100 * np.expm1(logs @ [0.4, 0.6]))


@pytest.mark.parametrize(
    "text",
    [
        "date,change\n2023-12,-2\n2024-03,-6\n",
        "horizon,change\n2,-2\n5,-6\n",
        "Date,HPI\n2023-10,200\n2023-12,196\n2024-03,188\n",
        "date,change\n2023 Q4,-2\n2024 Q1,-6\n2024 Q2,-9\n",
        "region,date,change\nSD,2023-12,-2\nSD,2024-03,-6\n",
        "region,2023-10,2023-12,2024-03\nSD,0,-2,-6\nLA,0,-1,-1\n",
    ],
)
def test_a_path_is_met_in_any_layout(result, tmp_path, text):
    (tmp_path / "path.csv").write_text(text)
    rollups = result.scenario(path=tmp_path / "path.csv").rollups.set_index(["group", "horizon"])
    met = rollups.loc["SD" if "SD" in text else "everywhere"].loc[[2, 5]]
    assert_allclose(met[["change", "lower", "upper"]].T, [[-2, -6]] * 3, atol=1e-4)


def test_future_covariates_in_a_wide_table_act_as_future_rows_do(panel, result):
    name = panel.x[0]
    last = panel.frame[panel.frame["date"] == panel.frame["date"].max()]
    dates = pd.date_range("2023-11-30", periods=6, freq="ME")
    wide = pd.DataFrame({f"{date:%Y-%m-%d}": 2 * last[name] for date in dates})
    given = result.scenario(covariates={name: wide.assign(zipcode=last["zipcode"])})
    rows = [last[["zipcode", "city"]].assign(date=date, **{name: 2 * last[name]}) for date in dates]
    longer = gs.Panel(pd.concat([panel.frame, *rows]), "price", panel.x, shapes=panel.shapes)
    expected = gs.forecast(longer, horizon=6).predictions["predicted"]
    assert_allclose(given.predictions["predicted"], expected)
    assert not np.allclose(expected, result.predictions["predicted"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda r: r.simulate(10**12), "GB"),
        (lambda r: r.rollup("State"), "keep="),
        (lambda r: r.rollup(size={"nowhere": 1}), "No unit"),
        (lambda r: r.scenario(change=-100), "above -100"),
        (lambda r: r.scenario(path={"Sd ": 1, "NY": 2}), "'NY'"),
        (lambda r: r.scenario(path={"SD": 1, "LA": 1, "SF": 1, "everywhere": 5}), "add up"),
    ],
)
def test_bad_requests_are_refused(result, call, words):
    with pytest.raises(gs.InputError, match=words):
        call(result)


def test_the_commands_write_rollups_scenarios_and_scores(panel, gtlmma, tmp_path):
    frame = panel.frame.assign(State=lambda f: f["city"].map({"SD": "A", "LA": "A", "SF": "B"}))
    frame.assign(homes=1 + 9 * (frame["city"] == "SF")).to_csv(tmp_path / "p.csv", index=False)
    common = [tmp_path / "p.csv", "--horizon=3", "--size=homes", "--rollup=State", "--no-report"]
    common += ["--jobs=1", "--out", tmp_path / "out"]
    covariate = panel.x[0]
    scenarios = ["--scenario=down=-10%", f"--scenario=same={covariate}:{frame[covariate].median()}"]
    printed = gtlmma("forecast", *common, "--x", covariate, *scenarios)
    assert "Everywhere (by homes): expected" in printed and "chance of that or lower" in printed
    assert "hardly matters" in printed
    table = pd.read_csv(tmp_path / "out/scenario_rollups.csv").query("horizon == 3")
    logs = np.log1p(table.set_index(["scenario", "group"])["change"] / 100)["down"]
    assert (2 * logs["A"] + 10 * logs["B"]) / 12 == pytest.approx(np.log(0.9))
    assert json.loads((tmp_path / "out/run.json").read_text())["options"]["size"] == "homes"

    assert "change everywhere" in gtlmma("backtest", *common, "--last=4", "--methods=gtlmma-mle")
    past = pd.read_csv(tmp_path / "out/rollups.csv").query("group == 'SD'")
    growth = pd.read_csv(tmp_path / "out/growth.csv").query("target == 'SD'")
    assert_allclose(past[["change", "observed"]], growth[["predicted", "observed"]])
    scores = pd.read_csv(tmp_path / "out/rollup_scores.csv").set_index("group")
    assert scores["rmse"]["SD"] == pytest.approx(
        np.sqrt(((past["change"] - past["observed"]) ** 2).mean())
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_shares_zeros_and_a_young_region_of_one_unit_are_drawn_and_rolled_up(panel):
    frame = panel.frame
    first, second = frame["zipcode"].unique()[:2]
    shares = np.random.default_rng(0).uniform(0.7, 1, len(frame))
    frame = frame.assign(price=np.where(frame["zipcode"] == first, 0, shares))
    frame.loc[frame["zipcode"] == second, "city"] = "New"
    frame = frame[(frame["city"] != "New") | (frame["date"] == frame["date"].max())]
    result = gs.forecast(gs.Panel(frame, "price", shapes=panel.shapes), horizon=3)
    for forecast in (result, result.scenario(change=-5)):
        draws = forecast.simulate(200)
        assert draws.values.max() == 1 and not draws.values[..., draws.ids.get_loc(first)].any()
        assert forecast.rollups.notna().all(axis=None)
    with pytest.warns(gs.DataWarning, match=first):
        result.rollup()
    totals = result.predictions.groupby("horizon")["predicted"].sum()
    assert_allclose(result.rollup(how="sum")["total"], totals)
