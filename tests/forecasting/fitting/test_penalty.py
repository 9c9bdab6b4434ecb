import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting import constants
from tests.support import rebuilt, with_logs


def test_the_penalty_is_clustered_by_period(monkeypatch):
    """Simulated growth with a shock common to each period, against dense least squares."""
    monkeypatch.setattr(constants, "FITTED_TERMS", ("own",))
    monkeypatch.setattr(constants, "LAGS", constants.Span(0, 3))
    rng = np.random.default_rng(0)
    growth = rng.normal(0, 0.01, (60, 30)) + rng.normal(0, 0.01, (60, 1))
    result = gs.forecast(with_logs(growth.cumsum(axis=0)), model=gs.Linear())

    x = np.stack([np.ones((56, 30)), growth[3:-1], growth[2:-2], growth[1:-3]], axis=2)
    weights = 0.5 ** (np.arange(56)[::-1] / 96)
    gram = np.einsum("t,tip,tiq->pq", weights, x, x)
    errors = growth[4:] - x @ np.linalg.solve(
        gram, np.einsum("t,tip,ti->p", weights, x, growth[4:])
    )
    scores = np.einsum("tip,ti->tp", x, errors)[-12:]
    used = 4 / (30 * weights.sum())
    penalty = result.diagnostics["penalty"].iloc[-1]
    clustered = np.trace(np.linalg.solve(gram, scores.T @ scores))
    assert penalty * (1 - used) == pytest.approx(clustered, rel=5e-3)  # the weak prior apart
    assert penalty > 2 * used * np.sum(errors[-12:] ** 2)  # the paper's


def test_a_young_regions_own_window_fit_ignores_the_others_age():
    whole = gs.datasets.make_housing_panel(2, 14, 48)
    frame = whole.frame[(whole.frame["city"] != "Sim1") | (whole.frame["date"] > "2022-07")]
    among, alone = (
        gs.forecast(
            rebuilt(whole, rows), targets="Sim1", model=gs.SEM(), horizon=2
        ).predictions.query("method == 'target'")[["predicted", "lower", "upper"]]
        for rows in (frame, frame[frame["city"] == "Sim1"])
    )
    assert_allclose(among, alone, rtol=1e-9)
