"""Estimating SAR's rho with PySAL's spreg, on inputs that it is known to handle.

A `LagProblem` holds one data set: y, X and W. The *score* is the slope of its log-likelihood in
rho.
"""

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
from .problem import LagProblem


def estimate_rho_with_spreg(problem: LagProblem, method: str) -> tuple[float | None, list[Note]]:
    """Estimate rho by ``"mle"`` or ``"2sls"``.

    Return rho and no notes, or None and a note of why the sparse engine must stand in.
    """
    obstacle = _find_mle_obstacle(problem) if method == "mle" else None
    return try_spreg(problem.design, obstacle, lambda: _run_spreg(problem, method))


def _find_mle_obstacle(problem: LagProblem) -> str | None:
    """Say why spreg's search of the likelihood would be unsafe. Return None if it is safe."""
    peaks_inside = problem.compute_score(-SAFE_RHO) > 0 > problem.compute_score(SAFE_RHO)
    if not peaks_inside:
        return f"|rho| exceeds {SAFE_RHO}"
    if len(scan_for_peaks(problem.profile, ExactTraces(problem.operator))) > 1:
        return SEVERAL_OPTIMA
    return None


def _run_spreg(problem: LagProblem, method: str) -> float:
    """Call spreg's estimator for ``"mle"`` or ``"2sls"``, and return its rho."""
    import spreg

    # rho is the same for any scale of y and any basis of X, and these cannot overflow
    # or be ill-conditioned.
    scale = np.sqrt(np.mean(problem.y**2))
    y = problem.y[:, None] / scale
    x = scale_to_unit_variance(problem.design.basis[:, 1:])  # spreg adds the intercept
    if method == "2sls":
        # GM_Lag is this call with all of W X, and fails if any of it is redundant.
        spatial_lag = problem.spatial_lag[:, None] / scale
        instruments = scale_to_unit_variance(problem.instruments)
        return float(spreg.TSLS(y, x, spatial_lag, instruments).betas[-1, 0])
    weights = build_spreg_weights(problem.operator)
    result = spreg.ML_Lag(y, x, w=weights, method="LU", spat_impacts=None, spat_diag=False)
    return _refine_rho(problem, float(result.rho))


def _refine_rho(problem: LagProblem, rho: float) -> float:
    """Take one Newton step from `rho` towards the root of the score.

    spreg stops within 1e-7 of it, and the derivatives of the estimates assume an exact root.
    """
    errors = problem.compute_residuals(rho)
    lag = problem.lag_residuals  # the residual of W y on X
    squares = errors @ errors
    curvature = problem.n * (lag @ lag / squares - 2 * (lag @ errors / squares) ** 2)
    curvature += problem.operator.sum_over_periods(Block.trace_squared, rho)
    return float(rho + problem.compute_score(rho) / curvature)
