"""Model averaging: the criterion, its quadratic programme, and the estimator built on them.

The *target* is the region to predict, and a *source* is another region that lends its estimates.
Each of their fitted models is a *candidate*, and the candidates' weights sum to 1.
"""

from .criterion import Criterion
from .estimator import GTLMMA
from .qp import find_optimal_weights
from .result import GTLMMAResult

__all__ = ["GTLMMA", "Criterion", "GTLMMAResult", "find_optimal_weights"]
