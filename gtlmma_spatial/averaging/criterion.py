"""The Mallows-type criterion, which is the one place where averaging weights are chosen.

A *candidate* is one fitted model's prediction of the target region's rows. Weights lie on the
*simplex*: they are non-negative and sum to 1.

A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega of y. An
average charges it to the target's own fit, for having seen y.
"""

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from .qp import find_optimal_weights, minimise_by_pivoting

# As a share of the diagonal. It keeps the Gram matrix invertible when candidates are identical.
_RIDGE = 1e-13
# As a share of the residuals' norm. Smaller differences between candidates are rounding.
_RANK_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Criterion:
    """A function of the weights w: ``|residuals w|^2 + 2 penalty'w + sum of pull_k w_k^2``.

    Attributes
    ----------
    residuals : ndarray of shape (rows, candidates)
        The response minus each candidate's prediction.
    penalty : float, or ndarray of shape (candidates,)
        The optimism of a candidate that was fitted on these rows. A single number belongs to the
        first candidate, the target's own, and the others have none.
    pull : ndarray of shape (candidates,), optional
        A ridge penalty, which draws the weights towards the inverses of its entries.
    """

    residuals: Array
    penalty: float | Array = 0.0
    pull: Array | None = None

    @property
    def penalties(self) -> Array:
        """Each candidate's penalty, of shape (candidates,)."""
        if isinstance(self.penalty, np.ndarray) and self.penalty.ndim:
            return self.penalty
        penalties = np.zeros(self.residuals.shape[1])
        penalties[0] = self.penalty
        return penalties

    def evaluate(self, weights: Array) -> float:
        """Compute the criterion at weights of shape (candidates,)."""
        squared_error = np.sum((self.residuals @ weights) ** 2)
        ridge = 0.0 if self.pull is None else self.pull @ weights**2
        return float(squared_error + 2 * self.penalties @ weights + ridge)

    def choose_weights(self, quick: bool = False) -> Array:
        """Find the weights on the simplex, of shape (candidates,), that minimise the criterion.

        `quick` tries a cheaper solver first, for loops of thousands of small problems.
        """
        if self.pull is None:
            return find_optimal_weights(self.residuals, self.penalties, quick)
        gram = self.residuals.T @ self.residuals
        gram += np.diag(self.pull + _RIDGE * np.diag(gram))
        # A ridge leaves most weights positive, which is where pivoting is fast.
        weights = minimise_by_pivoting(gram, self.penalties)
        if weights is not None:
            return weights
        residuals_with_same_gram = np.linalg.cholesky(gram).T
        return find_optimal_weights(residuals_with_same_gram, self.penalties, quick)


def count_free_weights(residuals: Array, weights: Array) -> int:
    """Count the degrees of freedom spent on choosing the weights.

    That is the dimension spanned by the differences between the candidates with positive weight.

    Parameters
    ----------
    residuals : ndarray of shape (rows, candidates)
    weights : ndarray of shape (candidates,)
    """
    in_use = residuals[:, weights > 0]
    differences = in_use - in_use[:, :1]
    return int(np.linalg.matrix_rank(differences, _RANK_TOLERANCE * np.linalg.norm(in_use)))
