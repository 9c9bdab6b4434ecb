"""Estimating SEM and SARAR by the method and engine asked for.

The model is y = rho W y + X beta + u, with u = lambda W u + e; SEM has no rho. The *method* is
maximum likelihood (MLE) or generalised moments (GM). The *engine* is PySAL's spreg or this
package's sparse code, which stands in where spreg might fail. spreg's lambda is refined to an exact
optimum, since the derivatives of the estimates assume one.
"""

from functools import partial

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...errors import FitError
from ...spatial import ExactTraces, SpatialOperator
from ..design import DesignMatrix, find_added_basis
from ..family.engines import (
    SAFE_RHO,
    SEVERAL_OPTIMA,
    build_spreg_weights,
    scale_to_unit_variance,
    try_spreg,
)
from ..family.spatial_solution import estimate_with_fallback
from ..peak import find_highest_peak, scan_for_peaks
from ..sar.problem import LagProblem
from .filtered import ErrorProblem, ErrorSolution
from .likelihood import LikelihoodSolution
from .moments import MomentConditions, MomentsSolution
from .profile import ErrorProfile

# spreg's GM search has failed if it stops further than this from the known minimum.
_CONVERGED_WITHIN = 0.01


def estimate_error_model(
    y: Array,
    design: DesignMatrix,
    operator: SpatialOperator,
    *,
    has_rho: bool,
    method: str,
    engine: str,
    on_unstable: str = "mle",
) -> ErrorSolution:
    """Estimate SEM or SARAR on one data set.

    Parameters
    ----------
    y : ndarray of shape (rows,)
    design : DesignMatrix
        X.
    operator : SpatialOperator
        W.
    has_rho : bool
        True for SARAR, and False for SEM.
    method : {"mle", "gm"}
    engine : {"spreg", "sparse"}
    on_unstable : {"mle", "keep", "raise"}
        Whether an unstable GM fit of SARAR is refitted by MLE, kept or refused.
    """
    problem = ErrorProblem(y, design, operator, has_rho)

    def estimate(method: str) -> ErrorSolution:
        if method == "mle":
            return _estimate_by_mle(problem, engine)
        return _estimate_by_moments(problem, engine)

    if problem.lag_problem and method == "gm":
        first_stage_f = problem.lag_problem.first_stage_f
        return estimate_with_fallback(estimate, method, first_stage_f, on_unstable)
    return estimate(method)


def _estimate_by_mle(problem: ErrorProblem, engine: str) -> ErrorSolution:
    """Maximise the likelihood, with the engine ``"spreg"`` or ``"sparse"``."""
    if problem.lag_problem and _has_likelihood_ridge(problem.lag_problem):
        raise FitError(
            "On this graph only a covariate can tell rho from lambda, and none does. Add one, or "
            "fit SAR or SEM."
        )
    profile = ErrorProfile(problem)
    traces = ExactTraces(problem.operator)
    starts = scan_for_peaks(profile, traces)

    spreg_lambda = None
    notes: list[Note] = []
    if engine == "spreg" and not problem.has_rho:  # spreg has no likelihood for SARAR
        optima = [start[0] for start in starts]
        if len(optima) == 1 and abs(optima[0]) >= SAFE_RHO:
            optima = []
        run_spreg = partial(_run_spreg, problem, "mle")
        spreg_lambda, notes = try_spreg(problem.design, _find_obstacle(optima), run_spreg)
    if spreg_lambda is None:
        engine = "sparse"
    else:
        starts = [[spreg_lambda]]

    peak = find_highest_peak(profile, traces, starts)
    rho = peak[1] if problem.has_rho else 0.0
    solution = LikelihoodSolution(problem, peak[0], rho, engine)
    solution.notes += notes
    return solution


def _has_likelihood_ridge(problem: LagProblem) -> bool:
    """Say whether many pairs of rho and lambda fit these data alike.

    That is so if W X adds nothing to X, and W W y nothing to X, y and W y, as among separate
    groups whose members are all neighbours.
    """
    if problem.instruments.size:
        return False
    second_lag = problem.operator.lag(problem.spatial_lag)
    lags = np.column_stack([problem.y, problem.spatial_lag, second_lag])
    rank_with_first_lag = find_added_basis(lags[:, :2], problem.design.basis).shape[1]
    rank_with_both_lags = find_added_basis(lags, problem.design.basis).shape[1]
    return rank_with_first_lag == rank_with_both_lags == 2


def _estimate_by_moments(problem: ErrorProblem, engine: str) -> ErrorSolution:
    """Estimate by generalised moments, with the engine ``"spreg"`` or ``"sparse"``."""
    conditions = MomentConditions(problem)
    minima = conditions.find_minima()

    def run_and_check_spreg() -> float:
        spreg_lambda = _run_spreg(problem, "gm")
        if abs(spreg_lambda - minima[0]) > _CONVERGED_WITHIN:
            raise ArithmeticError("no convergence")
        return conditions.refine_lambda(spreg_lambda)

    lam = None
    notes: list[Note] = []
    if engine == "spreg":
        lam, notes = try_spreg(problem.design, _find_obstacle(minima), run_and_check_spreg)
    if lam is None:
        engine = "sparse"
        lam = conditions.estimate_lambda()
    solution = MomentsSolution(conditions, lam, engine)
    solution.notes += notes
    return solution


def _find_obstacle(optima: list[float]) -> str | None:
    """Say why spreg would be unsafe, given the optima in lambda within its range; else None."""
    if not optima:
        return f"|lambda| exceeds {SAFE_RHO}"
    if len(optima) > 1:
        return SEVERAL_OPTIMA
    return None


def _run_spreg(problem: ErrorProblem, method: str) -> float:
    """Call spreg's estimator for ``"mle"`` or ``"gm"``, and return its lambda."""
    import spreg

    # lambda is the same for any scale of y and any basis of X, and these are well conditioned.
    y = problem.y[:, None] / np.sqrt(np.mean(problem.y_residuals**2))
    x = scale_to_unit_variance(problem.design.basis[:, 1:])  # spreg adds the intercept
    weights = build_spreg_weights(problem.operator)
    if method == "mle":
        result = spreg.ML_Error(y, x, weights, method="LU")
    elif problem.lag_problem:
        # GM_Combo is this call with all of W X and W W X, and fails if any of it is redundant.
        instruments = scale_to_unit_variance(problem.lag_problem.instruments)
        result = spreg.GM_Endog_Error(y, x, problem.operator.lag(y), instruments, weights)
    else:
        result = spreg.GM_Error(y, x, weights)
    return float(result.betas[-1, 0])
