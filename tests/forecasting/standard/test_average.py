"""A young target's weights, against its rows."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.share import Sources
from gtlmma_spatial.forecasting.standard.average import LinearCandidates, choose_weights
from gtlmma_spatial.forecasting.standard.likeness import likeness
from gtlmma_spatial.forecasting.standard.settings import Parts
from tests.forecasting.standard.support import design_of, fit_of
from tests.support import rebuilt


def test_a_young_target_is_drawn_in_and_weighed_again():
    whole, model = gs.datasets.make_housing_panel(3, 20, 40), gs.Linear()
    frame = whole.frame[(whole.frame["city"] != "Sim1") | (whole.frame["date"] > "2023-06")]
    design, *_ = designs = [
        design_of(rebuilt(whole, frame), [39], 1, name) for name in whole.regions
    ]
    fit, *others = [fit_of(one, model) for one in designs]
    others, ((order,), (terms,), y) = [one.source for one in others], design.judged
    x, y = np.vstack([np.c_[np.ones(20), one.T[:20]] for one in terms]), y[0, :, :20].ravel()

    (alike,) = likeness(design, [[fit.source, *others]])

    def weights(own, charged):
        values = np.array([one.cut(design.history.terms, order) for one in (own, *others)])
        errors = y[:, None] - x @ values.T
        return choose_weights(Parts(), [own, *others], alike, errors, fit.penalty, charged)

    def candidates(fit, *others):
        names = {name: place for place, name in enumerate(whole.regions)}
        sources = Sources(names, dict(enumerate([fit.source, *others])))
        return LinearCandidates(design, model.running(), [fit], [sources])

    first, periods = weights(fit.source, 1), fit.source.periods
    drawn = fit.source.drawn(others, first[1:], 24 / periods)
    second, everyone = weights(drawn, periods / (periods + 24)), candidates(fit, *others)
    assert_allclose(everyone.weights[0], second, atol=1e-6)
    assert second[0] > first[0] + 0.05

    # With the drawn fit as its own, the target predicts what stands under its name.
    alone = candidates(replace(fit, source=drawn))
    assert_allclose(everyone.next()[0][:, 0], alone.next()[0][:, 0], atol=1e-8)


def test_a_shortlist_keeps_the_sources_that_are_alike():
    hostile = ["Sim2", "Sim5", "Sim9"]
    whole = gs.datasets.make_housing_panel(11, 40, 30, hostile=hostile)
    panel = gs.Panel(whole.frame, "price", shapes=whole.shapes).select(start="2023-01")
    weights = gs.backtest(panel, methods=["gtlmma-mle"], targets="Sim1", last=1).weights
    assert len(weights) == 11 and set(weights["candidate"][weights["weight"] == 0]) == set(hostile)
