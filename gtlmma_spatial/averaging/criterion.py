"""The one place where weights are chosen."""

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from .qp import optimal_weights


@dataclass(frozen=True)
class Criterion:
    """|residuals w|^2 + 2 penalty w_0.

    `residuals` has one column per candidate. Only the first, the target's own, has seen y.
    """

    residuals: Array
    penalty: float = 0.0

    @property
    def penalties(self) -> Array:
        """Each candidate's penalty."""
        return self.penalty * np.eye(1, self.residuals.shape[1])[0]

    def at(self, weights: Array) -> float:
        """Its value."""
        return float(np.sum((self.residuals @ weights) ** 2) + 2 * self.penalty * weights[0])

    def weights(self, quick: bool = False) -> Array:
        """Its minimum over the simplex. `quick` is as for `optimal_weights`."""
        return optimal_weights(self.residuals, self.penalties, quick)
