"""Estimating by the method and engine asked for. spreg's lambda is finished to an exact root."""

from functools import partial

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...errors import FitError
from ...spatial import ExactTraces, SpatialOperator
from ..design import Design, independent_part
from ..family.engines import (
    SAFE_RHO,
    SEVERAL_OPTIMA,
    build_spreg_weights,
    scale_to_unit_variance,
    try_spreg,
)
from ..family.estimated import estimate_with_fallback
from ..peak import find_highest_peak, scan_for_peaks
from ..sar.problem import Problem
from .filtered import Filtered, Sample
from .likelihood import MaximumLikelihood
from .moments import GeneralisedMoments, Moments
from .profile import ErrorProfile


def estimate(
    y: Array,
    design: Design,
    operator: SpatialOperator,
    *,
    lag: bool,
    method: str,
    engine: str,
    on_unstable: str = "mle",
) -> Filtered:
    """The estimates of SEM, or with `lag` of SARAR."""
    sample = Sample(y, design, operator, lag)

    def by(method: str) -> Filtered:
        solution, notes = (_likelihood if method == "mle" else _moments)(sample, engine == "spreg")
        solution.notes += notes
        return solution

    if sample.lag and method == "gm":
        return estimate_with_fallback(by, method, sample.lag.first_stage_f, on_unstable)
    return by(method)


def _likelihood(sample: Sample, spreg: bool) -> tuple[Filtered, list[Note]]:
    if sample.lag and _on_a_ridge(sample.lag):
        raise FitError(
            "On this graph only a covariate can tell rho from lambda, and none does. Add one, or "
            "fit SAR or SEM."
        )
    profile, traces = ErrorProfile(sample), ExactTraces(sample.operator)
    near, found, notes = scan_for_peaks(profile, traces), None, list[Note]()
    if spreg and not sample.lag:  # spreg has no likelihood for SARAR
        obstacle = _obstacle([lam for (lam,) in near if abs(lam) < SAFE_RHO or near[1:]])
        found, notes = try_spreg(sample.design, obstacle, partial(_by_spreg, sample, "mle"))
    lam, *rho = find_highest_peak(profile, traces, near if found is None else [[found]])
    return MaximumLikelihood(sample, lam, sum(rho), "sparse" if found is None else "spreg"), notes


def _on_a_ridge(problem: Problem) -> bool:
    """Whether W W y adds nothing, as among separate groups, so that many points fit alike."""
    if problem.instruments.size:
        return False
    lags = np.column_stack(
        [problem.y, problem.spatial_lag, problem.operator.lag(problem.spatial_lag)]
    )
    return all(independent_part(lags[:, :k], problem.design.basis).shape[1] == 2 for k in (2, 3))


def _moments(sample: Sample, spreg: bool) -> tuple[Filtered, list[Note]]:
    moments, found, notes = Moments(sample), None, list[Note]()
    minima = moments.minima()

    def checked() -> float:
        if abs((lam := _by_spreg(sample, "gm")) - minima[0]) > 0.01:
            raise ArithmeticError("no convergence")
        return moments.polished(lam)

    if spreg:
        found, notes = try_spreg(sample.design, _obstacle(minima), checked)
    if found is None:
        return GeneralisedMoments(moments, moments.best(), "sparse"), notes
    return GeneralisedMoments(moments, found, "spreg"), notes


def _obstacle(optima: list[float]) -> str | None:
    if not optima:
        return f"|lambda| exceeds {SAFE_RHO}"
    return SEVERAL_OPTIMA if optima[1:] else None


def _by_spreg(sample: Sample, method: str) -> float:
    import spreg

    # lambda is the same for any scale of y and any basis of X, and these are well conditioned.
    y = sample.y[:, None] / np.sqrt(np.mean(sample.y_left**2))
    x, w = scale_to_unit_variance(sample.design.basis[:, 1:]), build_spreg_weights(sample.operator)
    if method == "mle":
        fitted = spreg.ML_Error(y, x, w, method="LU")
    elif sample.lag:
        # GM_Combo is this call with all of W X and W W X, and fails if any of it is redundant.
        instruments = scale_to_unit_variance(sample.lag.instruments)
        fitted = spreg.GM_Endog_Error(y, x, sample.operator.lag(y), instruments, w)
    else:
        fitted = spreg.GM_Error(y, x, w)
    return float(fitted.betas[-1, 0])
