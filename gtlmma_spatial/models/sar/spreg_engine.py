"""Estimating rho with spreg, on inputs that it is known to handle."""

import numpy as np

from ..._support.notes import Note
from ...spatial import Block, ExactTraces
from ..family.engines import (
    SAFE_RHO,
    SEVERAL_OPTIMA,
    build_spreg_weights,
    scale_to_unit_variance,
    try_spreg,
)
from ..peak import scan_for_peaks
from .problem import Problem


def estimate(problem: Problem, method: str) -> tuple[float | None, list[Note]]:
    """spreg's estimate, which the sparse engine's equals, or a note of why there is none."""
    safe = method != "mle" or problem.score(-SAFE_RHO) > 0 > problem.score(SAFE_RHO)
    obstacle = None if safe else f"|rho| exceeds {SAFE_RHO}"
    if (
        safe
        and method == "mle"
        and scan_for_peaks(problem.profile, ExactTraces(problem.operator))[1:]
    ):
        obstacle = SEVERAL_OPTIMA
    return try_spreg(problem.design, obstacle, lambda: _rho(problem, method))


def _rho(problem: Problem, method: str) -> float:
    import spreg

    # rho is the same for any scale of y and any basis of X, and these cannot overflow
    # or be ill-conditioned.
    scale = np.sqrt(np.mean(problem.y**2))
    y, x = problem.y[:, None] / scale, scale_to_unit_variance(problem.design.basis[:, 1:])
    if method == "2sls":
        # GM_Lag is this call with all of W X, and fails if any of it is redundant.
        lag = problem.spatial_lag[:, None] / scale
        return float(
            spreg.TSLS(y, x, lag, scale_to_unit_variance(problem.instruments)).betas[-1, 0]
        )
    w = build_spreg_weights(problem.operator)
    rho = float(spreg.ML_Lag(y, x, w=w, method="LU", spat_impacts=None, spat_diag=False).rho)
    return _polished(problem, rho)


def _polished(problem: Problem, rho: float) -> float:
    """One Newton step: spreg stops within 1e-7, and the derivatives assume an exact root."""
    errors, lag = problem.residuals(rho), problem.lag_left
    squares = errors @ errors
    curvature = problem.n * (lag @ lag / squares - 2 * (lag @ errors / squares) ** 2)
    curvature += problem.operator.total(Block.trace_squared, rho)
    return float(rho + problem.score(rho) / curvature)
