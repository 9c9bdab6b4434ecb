"""Average direct, indirect and total impacts."""

import numpy as np

from ..._support.types import Array
from ...spatial import Block, Multiplier, SpatialOperator

IMPACTS = ("direct", "indirect", "total")


def multipliers(operator: SpatialOperator, rho: float) -> tuple[Array, Array]:
    """What one unit of a coefficient contributes to each impact, and its slope in rho.

    Rows are direct, indirect and total; columns are a covariate and its spatial lag.
    """
    n, solve = operator.n, Multiplier(rho).solve
    g1 = operator.total(Block.trace, rho) if rho else 0.0  # no unit is its own neighbour
    g2 = operator.total(Block.trace_squared, rho)
    spread = solve(operator, np.column_stack([np.ones(n), operator.lag(np.ones(n))]))

    def table(direct: list[float], total: Array) -> Array:
        return np.array([direct, total - direct, total])

    return (
        table([1 + rho * g1 / n, g1 / n], spread.mean(axis=0)),
        table([(g1 + rho * g2) / n, g2 / n], solve(operator, operator.lag(spread)).mean(axis=0)),
    )
