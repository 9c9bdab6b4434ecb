"""A young target's weights, against its rows."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.shelf import NOBODY, Shelf
from gtlmma_spatial.forecasting.standard.candidates import Blended
from gtlmma_spatial.forecasting.standard.moments import Moments
from gtlmma_spatial.forecasting.standard.weighing import criterion
from tests.forecasting.standard.support import learner
from tests.support import rebuilt


def test_a_young_target_is_drawn_in_and_weighed_again():
    whole, model = gs.datasets.make_housing_panel(3, 20, 40), gs.Linear()
    frame = whole.frame[(whole.frame["city"] != "Sim1") | (whole.frame["date"] > "2023-06")]
    steps = [learner(rebuilt(whole, frame), model, name)(39, False) for name in whole.regions]
    step, (fit, *sources) = steps[0], [one.solve(model) for one in steps]
    offers, (order, places) = [one.offer for one in sources], step.periods.usable(39)
    rows, ys, _ = zip(*step.periods.observed(places).values(), strict=True)
    x, y = np.vstack([np.c_[np.ones(20), one.X] for one in rows]), np.concatenate(ys)

    def weights(own, charged):
        values = np.array([one.cut(fit.terms, order) for one in (own, *offers)])
        errors = y[:, None] - x @ values.T
        return criterion(step, [own, *offers], errors, fit.penalty, charged).weights()

    first = weights(fit.offer, 1)
    drawn = fit.offer.drawn(offers, first[1:], 24 / fit.periods)
    second = weights(drawn, fit.periods / (fit.periods + 24))
    slate = Blended(Moments([step]), [fit], [Shelf([None, *offers]).without(0)])
    assert_allclose(slate.weights()[0], second, atol=1e-6)
    assert second[0] > first[0] + 0.05

    # With the drawn fit as its own, the target predicts what stands under its name.
    alone = Blended(Moments([step]), [replace(fit, offer=drawn)], [NOBODY])
    assert_allclose(slate.next()[0][:, 0], alone.next()[0][:, 0], atol=1e-8)
