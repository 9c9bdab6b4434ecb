"""The standard recipe's inner parts, set up as a run would."""

from gtlmma_spatial.forecasting.standard.recipe import Standard
from gtlmma_spatial.forecasting.standard.settings import Parts, Spans
from gtlmma_spatial.forecasting.standard.terms import Terms
from gtlmma_spatial.spatial import GraphSpec


def learner(panel, model, region="Sim1"):
    recipe = Standard(Terms("price", panel.x, Spans(12, Parts())), GraphSpec(), 1, 1, 1)
    return recipe.steps(recipe.history(panel, region, [model]))
