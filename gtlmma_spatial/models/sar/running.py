"""Fitting y = rho W y + X beta + e from running sums, as forecasts do.

Each period leaves the cross-products of the columns [1, X, W y, y], or for 2SLS of
[1, X, W X, W y, y]. A fit to all history needs only their weighted sum, a *Gram matrix*. X's
columns are the *terms*, and a fit's parameters are the intercept, the terms' slopes and rho. A
`Stack` holds a graph for each *layer*, which is a period or a forecast's origin.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._support.arrays import solve_small_system
from ..._support.notes import Note
from ..._support.types import Array
from ...errors import UnstableFitError
from ...spatial import Stack, SummedTraces
from ..family.spatial_solution import UNSTABLE_RHO
from ..peak import LagProfile, find_highest_peak
from ..running import (
    TINY,
    PeriodSample,
    RunningEstimator,
    RunningFit,
    add_prior_ridge,
    pad_omitted_terms,
)

# Cross-products lose half the digits, so this share of a sum of squares may be only rounding.
_ROUNDING_SHARE = 1e-9
# The step in rho by which the score is differenced.
_STEP = 1e-4
# rho lies between -1 and 1, so its variance is at most 1 however flat the likelihood.
_LEAST_INFORMATION = 1.0


class _TwoStageRho(NamedTuple):
    """The 2SLS estimate of rho, and the strength of its instruments.

    Attributes
    ----------
    rho : float
        NaN if the instruments cannot identify it.
    first_stage_f : float or None
        None in that case.
    explained_squares : float
        The sum of squares of W y that the instruments explain beyond X.
    """

    rho: float
    first_stage_f: float | None
    explained_squares: float


@dataclass(frozen=True)
class RunningSAR(RunningEstimator):
    """SAR's estimator for running sums. `method` and `on_unstable` are as for `SAR`."""

    extra: ClassVar[tuple[str, ...]] = ("rho",)

    method: str
    on_unstable: str

    def build_extra_columns(self, x: Array, y: Array, graphs: Stack) -> list[Array]:
        """Compute the columns that go between X and y: W X for 2SLS, and W y.

        Parameters
        ----------
        x : ndarray of shape (periods, terms, units)
        y : ndarray of shape (periods, 1, units)
        graphs : Stack
            Each period's W. The lags have the shapes of `x` and `y`.
        """
        if self.method == "2sls":
            return [graphs.lag(x), graphs.lag(y)]
        return [graphs.lag(y)]

    def solve(self, total: Array, prior: Array, traces: SummedTraces) -> RunningFit:
        """Estimate the parameters, and their precision, from summed cross-products.

        Parameters
        ----------
        total : ndarray of shape (columns * columns,)
            The Gram matrix, flattened.
        prior : ndarray of shape (terms,)
            Each slope's prior precision around 0: 0 for none, and inf to leave the term out.
        traces : SummedTraces
            The periods' graphs, weighted as their cross-products are.
        """
        rows = float(total[0])
        full_gram = total.reshape(-1, math.isqrt(len(total)))
        gram = full_gram
        if self.method == "2sls":
            without_instruments = [*range(len(prior) + 1), -2, -1]
            gram = full_gram[without_instruments][:, without_instruments]
        gram, used = add_prior_ridge(gram, prior)  # of [1, the terms used, W y, y]

        # Regress W y and y on [1, X].
        coefficients = solve_small_system(gram[:-2, :-2], gram[:-2, -2:])
        residual_gram = gram[-2:, -2:] - gram[-2:, :-2] @ coefficients
        lag_squares = residual_gram[0, 0]
        identified = rows >= 2 and lag_squares > _ROUNDING_SHARE * gram[-1, -1] + 2 * TINY

        method = self.method
        first_stage_f = None
        notes: list[Note] = []
        if identified and method == "2sls":
            two_stage = _estimate_rho_by_2sls(full_gram, gram, used)
            first_stage_f = two_stage.first_stage_f
            method, notes = _handle_instability(two_stage, self.on_unstable)

        if not identified:
            rho = 0.0
            information = 0.0
        elif method == "mle":
            rho, information = _estimate_rho_by_mle(residual_gram, traces, rows)
        else:
            rho = two_stage.rho
        sigma2 = _compute_error_variance(residual_gram, rho, rows)
        if identified and method == "2sls":
            information = two_stage.explained_squares / sigma2

        # Given rho the fit is least squares, and the rest of rho's precision is its own.
        precision = gram[:-1, :-1] / sigma2
        precision[-1, -1] += information - lag_squares / sigma2
        if not identified:
            precision[-1] = 0
            precision[:, -1] = 0
        params = np.append(coefficients[:, 1] - rho * coefficients[:, 0], rho)
        params, precision = pad_omitted_terms(
            params, precision, used
        )  # with zeros for the terms left out
        details = {
            "method": method,
            "engine": "sparse",
            "refitted": method != self.method,
            "first_stage_f": first_stage_f,
            "at_bound": bool(abs(rho) >= SummedTraces.bound),
        }
        return RunningFit(params, precision, rows, sigma2, details, notes)

    def build_reduced_form(self, graphs: Stack, extra: Array) -> Callable[[Array], Array]:
        """Make the function that multiplies X beta by (I - rho W)^-1 on each layer's graph.

        `extra` holds rho, in the shape (layers, candidates, 1).
        """
        return graphs.make_solver(extra[..., 0])

    def compute_gains(self, extra: Array, eigenvalues: Array) -> Array:
        """Compute what (I - rho W)^-1 multiplies each of some eigenvectors of W by.

        Parameters
        ----------
        extra : ndarray of shape (layers, candidates, 1)
            rho.
        eigenvalues : ndarray of shape (layers, eigenvalues)

        Returns
        -------
        ndarray of shape (layers, eigenvalues, candidates)
        """
        rho = extra[:, None, :, 0]
        return 1 / (1 - eigenvalues[..., None] * rho)

    def admits(self, values: Array) -> bool:
        """Say whether rho, the last of these parameters, lies inside its bounds."""
        return bool(abs(values[-1]) < SummedTraces.bound)

    def diagnostics(self, fits: Sequence[RunningFit], latest: PeriodSample) -> list[dict[str, Any]]:
        """Make each fit's columns of diagnostics.csv. `latest` has each one's last period."""
        params = np.array([fit.values for fit in fits])
        morans_i = _compute_residual_morans_i(params, latest).tolist()
        return [
            {
                "morans_i": moran,
                "first_stage_f": fit.details["first_stage_f"] or np.nan,
                "refitted": fit.details["refitted"],
                "at_bound": fit.details["at_bound"],
            }
            for fit, moran in zip(fits, morans_i, strict=True)
        ]


def _compute_residual_morans_i(params: Array, sample: PeriodSample) -> Array:
    """Compute Moran's I of each fit's residuals in one period.

    Parameters
    ----------
    params : ndarray of shape (fits, parameters)
    sample : PeriodSample
        A period for each fit: X of shape (fits, terms, units), y of shape (fits, units), and
        their graphs.

    Returns
    -------
    ndarray of shape (fits,)
        NaN for a period with fewer than three units.
    """
    x, y, graphs = sample
    present = graphs.present
    n_present = present.sum(axis=1)
    y = np.where(present, y, 0)
    rho = params[:, -1:]
    x_beta = (params[:, None, 1:-1] @ x)[:, 0]  # centring takes care of the intercept
    errors = (y - rho * graphs.lag(y) - x_beta) * present
    mean_error = errors.sum(axis=1) / np.maximum(n_present, 1)
    errors -= mean_error[:, None] * present
    squares = np.maximum(np.vecdot(errors, errors), TINY)
    morans_i = np.vecdot(errors, graphs.lag(errors)) / squares
    return np.where(n_present > 2, morans_i, np.nan)


def _compute_error_variance(residual_gram: Array, rho: float, rows: float) -> float:
    """Compute e'e / rows at `rho`, from the 2 x 2 Gram matrix of W y's and y's residuals on X."""
    squares = residual_gram[1, 1] - 2 * rho * residual_gram[0, 1] + rho**2 * residual_gram[0, 0]
    return max(squares, TINY) / max(rows, 1)


def _estimate_rho_by_mle(
    residual_gram: Array, traces: SummedTraces, rows: float
) -> tuple[float, float]:
    """Maximise the concentrated log-likelihood. Return rho, and the curvature there.

    Parameters
    ----------
    residual_gram : ndarray of shape (2, 2)
        The cross-products of the residuals of W y and y on X.
    traces : SummedTraces
        The periods' graphs, with their weights.
    rows : float
        The weighted number of observations.
    """
    (lag_squares, cross_product), (_, y_squares) = residual_gram.tolist()
    ols_squares = max(y_squares - cross_product**2 / lag_squares, TINY)
    profile = LagProfile(rows, ols_squares, lag_squares, cross_product / lag_squares)
    rho = find_highest_peak(profile, traces)[0]

    centre = min(max(rho, _STEP - traces.bound), traces.bound - _STEP)
    score_below = profile.compute_score(traces.trace, centre - _STEP)
    score_above = profile.compute_score(traces.trace, centre + _STEP)
    curvature = (score_below - score_above) / (2 * _STEP)
    return rho, max(curvature, _LEAST_INFORMATION)


def _estimate_rho_by_2sls(full_gram: Array, gram: Array, used: Array) -> _TwoStageRho:
    """Estimate rho with the instruments W X.

    Parameters
    ----------
    full_gram : ndarray of shape (2 * terms + 3, 2 * terms + 3)
        The cross-products of [1, X, W X, W y, y].
    gram : ndarray of shape (terms used + 3, terms used + 3)
        Those of [1, the terms used, W y, y], with the prior added.
    used : ndarray of bool, of shape (terms + 2,)
        Which of the parameters are estimated.
    """
    n_terms = len(used) - 2
    exogenous = np.flatnonzero(used[:-1])  # positions in full_gram, the intercept's first
    instruments = exogenous[1:] + n_terms
    others = np.r_[instruments, -2, -1]

    # The cross-products of the residuals of [W X, W y, y] on [1, X].
    coefficients = np.linalg.solve(gram[:-2, :-2], full_gram[np.ix_(exogenous, others)])
    explained_gram = full_gram[np.ix_(others, exogenous)] @ coefficients
    residual_gram = full_gram[np.ix_(others, others)] - explained_gram

    # The coordinates of W y and y in an orthonormal basis of what the instruments add to X.
    scale = np.sqrt(np.diag(full_gram)[instruments]) + TINY
    eigenvalues, eigenvectors = np.linalg.eigh(residual_gram[:-2, :-2] / np.outer(scale, scale))
    independent = eigenvalues > _ROUNDING_SHARE
    to_basis = eigenvectors[:, independent] / np.sqrt(eigenvalues[independent])
    coordinates = to_basis.T @ (residual_gram[:-2, -2:] / scale[:, None])
    lag_coordinates = coordinates[:, 0]
    y_coordinates = coordinates[:, 1]

    lag_squares = residual_gram[-2, -2]
    explained_squares = float(lag_coordinates @ lag_coordinates)
    n_instruments = independent.sum()
    residual_degrees = full_gram[0, 0] - len(exogenous) - n_instruments
    explains_part = 0 < explained_squares < (1 - _ROUNDING_SHARE) * lag_squares
    if residual_degrees <= 0 or not explains_part:
        return _TwoStageRho(rho=np.nan, first_stage_f=None, explained_squares=0.0)
    residual_variance = (lag_squares - explained_squares) / residual_degrees
    first_stage_f = explained_squares / n_instruments / residual_variance
    rho = lag_coordinates @ y_coordinates / explained_squares
    return _TwoStageRho(float(rho), float(first_stage_f), explained_squares)


def _handle_instability(estimate: _TwoStageRho, on_unstable: str) -> tuple[str, list[Note]]:
    """Decide whether a 2SLS estimate stands. Return the method to use, and any note of why.

    `on_unstable` says what to do with a rho that is too large or unidentified: refit by
    ``"mle"``, ``"keep"`` it if it is below 1 in size, or ``"raise"`` `UnstableFitError`.
    """
    if abs(estimate.rho) < UNSTABLE_RHO:
        return "2sls", []
    if on_unstable == "keep" and abs(estimate.rho) < 1:
        return "2sls", [Note("unstable-kept", "2SLS is unstable, and was kept as asked.")]
    if on_unstable == "mle":
        return "mle", [Note("refitted", "2SLS is unstable; refitted by MLE.")]
    if estimate.first_stage_f:
        cause = f"rho = {estimate.rho:.3g}"
    else:
        cause = "W X explains none or all of W y"
    raise UnstableFitError(
        f"2SLS is unstable ({cause}). Use MLE, or let it be refitted with on_unstable='mle'."
    )
