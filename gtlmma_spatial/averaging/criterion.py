"""The one place where weights are chosen."""

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from .qp import broad_weights, optimal_weights


@dataclass(frozen=True)
class Criterion:
    """|residuals w|^2 + 2 penalty'w + sum of pull_k w_k^2.

    `residuals` has one column per candidate. A single `penalty` is that of the first, the
    target's own, if no other has seen y. A `pull` draws the weights towards the inverses of
    its entries.
    """

    residuals: Array
    penalty: float | Array = 0.0
    pull: Array | None = None

    @property
    def penalties(self) -> Array:
        """Each candidate's penalty."""
        if isinstance(self.penalty, np.ndarray) and self.penalty.ndim:
            return self.penalty
        return self.penalty * np.eye(1, self.residuals.shape[1])[0]

    def at(self, weights: Array) -> float:
        """Its value."""
        drawn = 0.0 if self.pull is None else self.pull @ weights**2
        return float(np.sum((self.residuals @ weights) ** 2) + 2 * self.penalties @ weights + drawn)

    def weights(self, quick: bool = False) -> Array:
        """Its minimum over the simplex. `quick` is as for `optimal_weights`."""
        if self.pull is None:
            return optimal_weights(self.residuals, self.penalties, quick)
        gram = self.residuals.T @ self.residuals
        gram += np.diag(self.pull + 1e-13 * np.diag(gram))
        found = broad_weights(gram, self.penalties)
        return (
            optimal_weights(np.linalg.cholesky(gram).T, self.penalties, quick)
            if found is None
            else found
        )


def free_weights(residuals: Array, weights: Array) -> int:
    """The degrees of freedom that choosing the weights cost: the dimension of those in use."""
    used = residuals[:, weights > 0]
    return int(np.linalg.matrix_rank(used - used[:, :1], 1e-8 * np.linalg.norm(used)))
