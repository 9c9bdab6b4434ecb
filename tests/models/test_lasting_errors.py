"""With fixed effects, an average charges for errors that last. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import gtlmma_spatial as gs
from tests.support import cells, with_y

X = ["a", "b"]


def lasting_frame(units, periods, seed):
    """Errors and covariates that are AR(0.9) in each unit, in order of period."""
    values = np.random.default_rng(seed).normal(size=(periods, units, 3))
    for period in range(1, periods):
        values[period] = 0.9 * values[period - 1] + np.sqrt(0.19) * values[period]
    index = pd.MultiIndex.from_product([range(periods), range(units)])
    frame = pd.DataFrame(values.reshape(-1, 3), index.swaplevel(), [*X, "y"])
    return frame.assign(y=frame["y"] + 2 * frame["a"] - frame["b"])


def charge(model, region):
    return gs.GTLMMA(model).fit(region).candidates["penalty"].iloc[0]


@pytest.mark.parametrize("units", [20, 50])
def test_the_linear_charge_is_the_trace_with_statsmodels_clustered_covariance(units):
    frame = lasting_frame(units, 12, seed=0).sample(frac=1, random_state=0)
    within = frame - frame.groupby(level=0).transform("mean")
    groups = {"groups": frame.index.get_level_values(0)}
    ols = sm.OLS(within["y"], sm.add_constant(within[X])).fit(cov_type="cluster", cov_kwds=groups)
    expected = np.trace(within[X].T @ within[X] @ ols.cov_params().loc[X, X])
    assert charge(gs.FixedEffects(gs.Linear()), gs.Region(frame, "y", X)) == pytest.approx(expected)


def test_the_charge_is_near_the_true_penalty_and_the_classical_one_is_not():
    model, units, periods = gs.FixedEffects(gs.Linear()), 200, 20
    region = gs.Region(lasting_frame(units, periods, seed=1), "y", X)
    x = region.X.reshape(periods, units, 2)
    x = x - x.mean(axis=0)
    omega = 0.9 ** np.abs(np.subtract.outer(range(periods), range(periods)))
    gram = np.einsum("tik,til->kl", x, x)
    truth = np.trace(np.linalg.solve(gram, np.einsum("tik,ts,sil->kl", x, omega, x)))
    assert charge(model, region) == pytest.approx(truth, rel=0.25)
    assert model.fit(region).penalty < truth / 3


@pytest.mark.parametrize(
    ("inner", "effects", "island"),
    [
        (gs.SAR(), "two-way", False),
        (gs.SAR("2sls", on_unstable="keep"), "unit", False),
        (gs.SAR(durbin=["a"]), "two-way", True),
        (gs.SEM(), "two-way", False),
        (gs.SARAR("gm"), "unit", False),
        (gs.SLX(), "two-way", False),
    ],
    ids=str,
)
def test_the_spatial_charge_matches_finite_differences(inner, effects, island):
    units, periods, model = 20, 3, gs.FixedEffects(inner, effects)
    w = gs.knn_graph(cells(units), 3).sparse.tolil()
    if island:
        w[0] = 0
    region = gs.Region(lasting_frame(units, periods, seed=2), "y", X, w.tocsr())
    fit = model.fit(region)
    source = model.fit(with_y(region, region.y[::-1])).estimates
    whole = np.kron(np.eye(periods), w.toarray())
    s, b = (np.eye(len(whole)) - fit.params.get(name, 0) * whole for name in ("rho", "lambda"))
    trace = 0
    for unit in range(units):  # Omega is the sum of these directions' squares
        step = 1e-5 * np.linalg.solve(b @ s, fit.residuals * (region.units == unit))
        up, down = (model.fit(with_y(region, region.y + sign * step)) for sign in (1, -1))
        trace += step @ (up.candidates([source]) - down.candidates([source])) @ [1, -1] / 2e-10
    n, in_mean = len(region), len(fit.params.drop("lambda", errors="ignore"))
    spare = n - in_mean - (periods if effects == "two-way" else 1)
    factor = units / (units - 1) * (n - 1) / spare
    assert charge(model, region) == pytest.approx(factor * trace, rel=1e-4)


@pytest.mark.parametrize(("units", "floored"), [(2, True), (19, True), (20, False)])
def test_with_few_units_the_charge_is_at_least_the_classical_one(units, floored):
    frame = lasting_frame(units, 12, seed=0)
    # Errors that alternate in sign cancel within a unit, so the clustered penalty is the smaller.
    frame["y"] += 5 * (-1.0) ** (frame.index.get_level_values(0) + frame.index.get_level_values(1))
    model, region = gs.FixedEffects(gs.Linear(), "two-way"), gs.Region(frame, "y", X)
    ratio = charge(model, region) / model.fit(region).penalty
    assert ratio == 1 if floored else 0 < ratio < 0.5
