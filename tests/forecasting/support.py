"""The standard recipe's first stages, set up as a run would."""

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.prepare.clean_history import CleanHistory
from gtlmma_spatial.forecasting.prepare.features import Features
from gtlmma_spatial.forecasting.prepare.terms import Terms
from gtlmma_spatial.forecasting.spans import Spans
from gtlmma_spatial.spatial import GraphSpec

MONTHLY = Spans.at_frequency(12)


def make_features(panel, per_year=12, **options):
    terms = Terms("price", panel.x, Spans.at_frequency(per_year), **options)
    return Features(CleanHistory(panel, "Sim1", [gs.SAR()], GraphSpec(), terms))


def take_snapshot(panel, origins, horizon=1, **options):
    return make_features(panel, **options).take_snapshot(origins, horizon)
