"""What a run needs of a target's candidates, whatever the recipe and the model.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *slot* is a region's or a file's position
in arrays of weights. A *snapshot* is what was known of one region at a batch of origins. The
*nodes* are a region's units and, last, a *hub* that stands for their mean. `Paths` hold log growth
per step, of shape (origins, steps, nodes); under the plain recipe, the transformed y.
"""

from abc import ABC, abstractmethod

from ..._support.types import Array
from ..forecasters.base import Paths


class Candidates(ABC):
    """The target's own fit and its sources' estimates, at the origins of one snapshot.

    Attributes
    ----------
    weights : ndarray of shape (origins, slots)
        Those that minimise the criterion; NaN for a slot that has no estimates.
    vote : ndarray of shape (origins, 2) or None
        The share of their path in GTLMMA's forecast, if the target's own path has the rest: in the
        region's mean growth, and in the units' deviations.
    """

    weights: Array
    vote: Array | None = None

    @abstractmethod
    def predict(self, weights: Array, covariates: bool = True) -> Paths:
        """Predict with the candidates averaged by any weights of shape (origins, slots).

        Only fits from running sums can go without their `covariates`.
        """

    @abstractmethod
    def predict_each(self) -> Array:
        """Predict one step by each candidate alone, with the shape (origins, units, slots).

        It is on the scale of the model, with NaN for a slot that has no estimates.
        """
