"""The criterion, its quadratic programme, and the estimator built on them."""

from .estimator import GTLMMA
from .qp import optimal_weights
from .result import GTLMMAResult

__all__ = ["GTLMMA", "GTLMMAResult", "optimal_weights"]
