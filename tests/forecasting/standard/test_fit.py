import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.forecasting.standard.support import design_of, fit_of
from tests.support import rebuilt


def test_the_penalty_is_clustered_by_period():
    whole = gs.datasets.make_housing_panel(1, 30, 60)
    shocks = np.cumsum(np.random.default_rng(0).normal(0, 0.01, 60)).repeat(30)
    panel = gs.Panel(
        whole.frame.assign(price=whole.frame["price"] * np.exp(shocks)),
        "price",
        shapes=whole.shapes,
    )
    design = design_of(panel, [59])
    fit, terms = fit_of(design, gs.Linear()), design.features.terms(range(24, 59))
    x = np.concatenate([np.ones((35, 30, 1)), terms.swapaxes(1, 2)[:, :30]], axis=2)
    errors = design.features.y[24:59, :30] - x @ fit.source.values
    inverse = np.linalg.inv(fit.source.precision) / fit.diagnostics["sigma2"]
    scores = np.einsum("tip,ti->tp", x, errors)[-12:]
    share = x.shape[2] / (30 * np.sum(0.5 ** (np.arange(35) / 96)))
    assert fit.penalty * (1 - share) == pytest.approx(np.trace(inverse @ scores.T @ scores))
    assert fit.penalty > 2 * share * np.sum(errors[-12:] ** 2)  # the paper's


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
