"""The standard recipe's stages, set up as a run would."""

import numpy as np

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.standard.clean import CleanHistory
from gtlmma_spatial.forecasting.standard.design import Features, StandardDesign
from gtlmma_spatial.forecasting.standard.fit import fit
from gtlmma_spatial.forecasting.standard.settings import Parts, Spans
from gtlmma_spatial.forecasting.standard.terms import Terms
from gtlmma_spatial.spatial import GraphSpec


def history_of(panel, region="Sim1", per_year=12, **terms):
    terms = Terms("price", panel.x, Spans(per_year, Parts()), **terms)
    return CleanHistory(panel, region, GraphSpec(), [gs.SAR()], terms)


def design_of(panel, origins, horizon=1, region="Sim1", per_year=12, **terms):
    features = Features(history_of(panel, region, per_year, **terms))
    return StandardDesign(features, np.array(origins), horizon)


def fit_of(design, model):
    """The region's own fit at the design's last origin."""
    origin = int(design.origins[-1])
    return fit(design.history, {"own": model}, [origin], design.horizons.max()).own[origin]["own"]
