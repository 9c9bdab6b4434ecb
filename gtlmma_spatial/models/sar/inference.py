"""Standard errors, likelihood, residual autocorrelation and impacts of a SAR fit."""

import numpy as np

from ..._support.types import Array
from ...spatial import Block, Multiplier, SpatialOperator
from .solution import Solution


def covariance(solution: Solution, robust: bool) -> Array:
    """The asymptotic covariance of (beta, rho); NaN for what was not freely estimated.

    MLE inverts the information matrix. 2SLS uses White's sandwich if `robust`.
    """
    problem, design = solution.problem, solution.problem.design
    size = len(solution.params)
    if solution.at_bound:
        return np.full((size, size), np.nan)
    # Work in the orthonormal basis of X, where the units of the data cannot spoil an inverse.
    if solution.method == "mle":
        operator, rho = problem.operator, solution.rho
        lag = operator.lag(solution.mean)
        g1 = operator.total(Block.trace, rho)
        traces = operator.total(Block.trace_squared, rho) + operator.total(Block.trace_gram, rho)
        information = np.sum(design.residuals(lag) ** 2) / solution.sigma2
        information += traces - 2 * g1**2 / problem.n  # sigma2 is concentrated out
        inner = np.diag([*[solution.sigma2] * design.basis.shape[1], 1 / information])
    else:
        lag, h = problem.spatial_lag, problem.instrumented_lag
        influence = np.column_stack([design.basis, h / (h @ h)])
        variance = solution.residuals[:, None] ** 2 if robust else solution.sigma2
        inner = influence.T @ (variance * influence)
    back = np.zeros((size, len(inner)))
    back[:-1, :-1], back[:, -1] = design.from_basis, np.append(-design.coefficients(lag), 1)
    result = back @ inner @ back.T
    omitted = np.flatnonzero(~design.kept)
    result[omitted] = result[:, omitted] = np.nan
    return result


def log_likelihood(solution: Solution) -> float:
    """The Gaussian log-likelihood at the estimates."""
    log_det = solution.problem.operator.total(Block.log_det, solution.rho)
    return float(log_det - solution.problem.n / 2 * (np.log(2 * np.pi * solution.sigma2) + 1))


def morans_i(solution: Solution) -> float:
    """Moran's I of the residuals e = S y - X beta."""
    operator, centred = solution.problem.operator, solution.residuals - solution.residuals.mean()
    mean_weight = operator.lag(np.ones(operator.n)).mean()
    return float(centred @ operator.lag(centred) / (centred @ centred) / mean_weight)


def multipliers(operator: SpatialOperator, rho: float) -> tuple[Array, Array]:
    """What one unit of a coefficient contributes to each impact, and its slope in rho.

    Rows are direct, indirect and total; columns are a covariate and its spatial lag.
    """
    n, solve = operator.n, Multiplier(rho).solve
    g1, g2 = operator.total(Block.trace, rho), operator.total(Block.trace_squared, rho)
    spread = solve(operator, np.column_stack([np.ones(n), operator.lag(np.ones(n))]))

    def table(direct: list[float], total: Array) -> Array:
        return np.array([direct, total - direct, total])

    return (
        table([1 + rho * g1 / n, g1 / n], spread.mean(axis=0)),
        table([(g1 + rho * g2) / n, g2 / n], solve(operator, operator.lag(spread)).mean(axis=0)),
    )
