"""The TranSAR algorithm of Zeng, Zhong and Xu (arXiv 2405.15600), on arrays.

A region's *regressors* are Z = [X, W y], and its *terms* are their columns. With Zh the projection
of Z on the instruments, the region's loss at theta = (beta, rho) is |y - Zh theta|^2.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from .._support.types import Array
from ..models.design import RANK_TOLERANCE, DesignMatrix
from ..models.sar.problem import LagProblem

_FOLDS = 10
_BOOTSTRAP_COPIES = 3
# The least rise in loss that counts against a source. The preprint's 0.01 assumes unit error
# variance; as a share of that variance it holds in any units.
_LEAST_LOSS_MARGIN = 0.01
# With fewer rows per term than this, choosing the sources needs the lasso too.
_AMPLE_ROWS_PER_TERM = 3


class InstrumentedSample:
    """One region's data, ready for the second stage of 2SLS.

    Attributes
    ----------
    y : ndarray of shape (units,)
    regressors : ndarray of shape (units, terms)
        Z.
    projected : ndarray of shape (units, terms)
        Zh.
    intercept : bool
        Whether the first term is an intercept.
    """

    def __init__(self, problem: LagProblem) -> None:
        self.y = problem.y
        self.intercept = problem.design.intercept
        fitted_lag = problem.spatial_lag - problem.lag_residuals + problem.instrumented_lag
        self.regressors = np.column_stack([problem.design.matrix, problem.spatial_lag])
        self.projected = np.column_stack([problem.design.matrix, fitted_lag])


def fit_lasso(regressors: Array, y: Array, intercept: bool, seed: int) -> Array:
    """Fit the lasso on standardised columns, at the penalty with the least cross-validated error.

    Parameters
    ----------
    regressors : ndarray of shape (rows, terms)
    y : ndarray of shape (rows,)
    intercept : bool
        Whether the first column is an intercept, which is not penalised.
    seed : int
        Seeds the folds.

    Returns
    -------
    ndarray of shape (terms,)
        The coefficients, in the data's own units.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoLarsCV
    from sklearn.model_selection import KFold

    theta = np.zeros(regressors.shape[1])
    # Among collinear columns the lasso has no unique answer, and rounding would pick one.
    names = [str(term) for term in range(len(theta))]
    is_penalised = DesignMatrix(regressors, names, intercept).kept
    if intercept:
        is_penalised[0] = False
    if not is_penalised.any():
        if intercept:
            theta[0] = y.mean()
        return theta

    columns = regressors[:, is_penalised]
    column_scales = columns.std(axis=0) if intercept else np.sqrt(np.mean(columns**2, axis=0))
    y_scale = y.std() or 1.0
    folds = KFold(min(_FOLDS, len(y)), shuffle=True, random_state=seed)
    model = LassoLarsCV(cv=folds, fit_intercept=intercept, precompute=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # at penalties too small to be chosen
        model.fit(columns / column_scales, y / y_scale)
    theta[is_penalised] = model.coef_ / column_scales
    if intercept:
        theta[0] = model.intercept_
    return y_scale * theta


def pool_and_correct(
    target: InstrumentedSample, sources: Sequence[InstrumentedSample], seed: int
) -> Array:
    """Fit a lasso to everyone's rows, and add a lasso on the residuals it leaves in the target.

    `seed` seeds their folds. The result is theta, of shape (terms,).
    """
    samples = [target, *sources]
    regressors = np.vstack([sample.projected for sample in samples])
    y = np.concatenate([sample.y for sample in samples])
    pooled = fit_lasso(regressors, y, target.intercept, seed)
    residuals = target.y - target.projected @ pooled
    correction = fit_lasso(target.projected, residuals, target.intercept, seed)
    return pooled + correction


def detect_informative_sources(
    target: InstrumentedSample, theta: Array, sources: Sequence[InstrumentedSample], seed: int
) -> Array:
    """Find the sources that, pooled with bootstrap copies of the target, predict another no worse.

    Parameters
    ----------
    target : InstrumentedSample
    theta : ndarray of shape (terms,)
        The target's own estimate, whose residuals are resampled.
    sources : list of InstrumentedSample
    seed : int
        Seeds the bootstrap and any lasso.

    Returns
    -------
    ndarray of bool, of shape (sources,)
    """
    fitted = target.regressors @ theta
    residuals = target.y - fitted
    residuals = residuals - residuals.mean()
    rng = np.random.default_rng(seed)
    copies = fitted + rng.choice(residuals, (_BOOTSTRAP_COPIES, len(residuals)))

    own_losses = _compute_held_out_losses(target, copies, [], seed)
    margin = max(own_losses.std(ddof=1), _LEAST_LOSS_MARGIN * residuals.var())
    losses = [_compute_held_out_losses(target, copies, [source], seed).mean() for source in sources]
    return np.array(losses) <= own_losses.mean() + margin


def _compute_held_out_losses(
    target: InstrumentedSample, copies: Array, sources: Sequence[InstrumentedSample], seed: int
) -> Array:
    """Compute half the mean squared error on each copy, of a fit to the others and the `sources`.

    `copies` holds bootstrap responses of the `target`, in the shape (copies, units). `seed` is for
    any lasso. The result has shape (copies,).
    """
    blocks = [target.projected] * (len(copies) - 1) + [source.projected for source in sources]
    regressors = np.vstack(blocks)
    source_ys = [source.y for source in sources]
    responses = []
    for held_out in range(len(copies)):
        training_copies = np.delete(copies, held_out, axis=0)
        responses.append(np.concatenate([*training_copies, *source_ys]))

    units, terms = target.regressors.shape
    if units >= _AMPLE_ROWS_PER_TERM * terms:
        norms = np.linalg.norm(regressors, axis=0) + 1e-300
        solution = np.linalg.lstsq(regressors / norms, np.transpose(responses), RANK_TOLERANCE)[0]
        thetas = solution.T / norms  # (copies, terms)
    else:
        thetas = np.array([fit_lasso(regressors, y, target.intercept, seed) for y in responses])
    return np.mean((copies - thetas @ target.regressors.T) ** 2, axis=1) / 2
