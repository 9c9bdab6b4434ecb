"""The criterion, its quadratic programme, and the estimator built on them."""

from .criterion import Criterion
from .estimator import GTLMMA
from .qp import optimal_weights
from .result import GTLMMAResult

__all__ = ["GTLMMA", "Criterion", "GTLMMAResult", "optimal_weights"]
