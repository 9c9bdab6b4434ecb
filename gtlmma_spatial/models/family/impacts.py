"""Average direct, indirect and total impacts.

With S = I - rho W, a covariate whose coefficient is beta, and whose spatial lag's is theta, moves
y by the matrix S^-1 (beta I + theta W). The *direct* impact is the mean of that matrix's diagonal,
the *total* is its mean row sum, and the *indirect* is the difference. G is S^-1 W.
"""

import numpy as np

from ..._support.types import Array
from ...spatial import Block, Multiplier, SpatialOperator

IMPACTS = ("direct", "indirect", "total")


def compute_impact_multipliers(operator: SpatialOperator, rho: float) -> tuple[Array, Array]:
    """Compute what one unit of beta, and one of theta, adds to each impact on this graph.

    Returns
    -------
    multipliers : ndarray of shape (3, 2)
        Rows are the `IMPACTS`. Columns are beta and theta.
    derivatives : ndarray of shape (3, 2)
        Their derivatives in rho.
    """
    n = operator.n
    trace = operator.sum_over_periods(Block.trace, rho) if rho else 0.0  # tr G; W's diagonal is 0
    trace_squared = operator.sum_over_periods(Block.trace_squared, rho)  # tr G G
    direct = [1 + rho * trace / n, trace / n]
    direct_derivatives = [(trace + rho * trace_squared) / n, trace_squared / n]

    inverse = Multiplier(rho)
    ones = np.ones(n)
    row_sums = inverse.solve(operator, np.column_stack([ones, operator.lag(ones)]))
    row_sum_derivatives = inverse.solve(operator, operator.lag(row_sums))
    return (
        _stack_impacts(direct, row_sums.mean(axis=0)),
        _stack_impacts(direct_derivatives, row_sum_derivatives.mean(axis=0)),
    )


def _stack_impacts(direct: list[float], total: Array) -> Array:
    """Stack the direct, indirect and total impacts of beta and theta, in the shape (3, 2)."""
    return np.array([direct, total - direct, total])
