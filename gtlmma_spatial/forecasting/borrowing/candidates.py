"""What a run needs of a target's candidates, whatever the recipe and the model."""

from abc import ABC, abstractmethod

from ..._support.types import Array
from ..forecasters.base import Paths


class Candidates(ABC):
    """The target's own fit and its sources' estimates, at the origins of one snapshot.

    Attributes
    ----------
    weights : ndarray of shape (origins, slots)
        Those that minimise the criterion; NaN for a slot that has no estimates.
    vote : ndarray of shape (origins,) or None
        The share of their path in GTLMMA's forecast, if the target's own path has the rest.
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
        """Predict one step by each candidate alone, with the shape (origins, units, slots)."""
