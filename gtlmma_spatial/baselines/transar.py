"""The TranSAR algorithm of Zeng, Zhong and Xu (arXiv 2405.15600), on arrays.

With Z = [X, W y] and Zh its projection on the instruments, a region's loss is |y - Zh theta|^2.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from .._support.types import Array
from ..models.design import RANK_TOLERANCE, Design
from ..models.sar.problem import Problem

FOLDS = 10
COPIES = 3
# The preprint's floor of 0.01 assumes unit error variance; as a share it holds in any units.
FLOOR = 0.01
# With fewer rows per parameter than this, choosing the sources needs the lasso too.
_AMPLE_ROWS = 3


class Sample:
    """One region's y, Z and Zh."""

    def __init__(self, problem: Problem) -> None:
        self.y, self.intercept = problem.y, problem.design.intercept
        fitted_lag = problem.spatial_lag - problem.lag_left + problem.instrumented_lag
        self.z = np.column_stack([problem.design.matrix, problem.spatial_lag])
        self.projected = np.column_stack([problem.design.matrix, fitted_lag])


def lasso(z: Array, y: Array, intercept: bool, seed: int) -> Array:
    """The lasso on standardised columns, at the penalty with the least cross-validated error."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoLarsCV
    from sklearn.model_selection import KFold

    theta = np.zeros(z.shape[1])
    # Among collinear columns the lasso has no unique answer, and rounding would pick one.
    used = Design(z, list(map(str, range(len(theta)))), intercept).kept
    used[:intercept] = False
    if not used.any():
        theta[:intercept] = y.mean()
        return theta
    scale = z[:, used].std(axis=0) if intercept else np.sqrt(np.mean(z[:, used] ** 2, axis=0))
    size = y.std() or 1.0
    folds = KFold(min(FOLDS, len(y)), shuffle=True, random_state=seed)
    model = LassoLarsCV(cv=folds, fit_intercept=intercept, precompute=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # at penalties too small to be chosen
        model.fit(z[:, used] / scale, y / size)
    theta[used] = model.coef_ / scale
    theta[:intercept] = model.intercept_
    return size * theta


def pool_and_correct(target: Sample, sources: Sequence[Sample], seed: int) -> Array:
    """A lasso on everyone's rows, plus a lasso on what that leaves of the target's."""
    samples = [target, *sources]
    z, y = np.vstack([s.projected for s in samples]), np.concatenate([s.y for s in samples])
    pooled = lasso(z, y, target.intercept, seed)
    return pooled + lasso(
        target.projected, target.y - target.projected @ pooled, target.intercept, seed
    )


def detect(target: Sample, theta: Array, sources: Sequence[Sample], seed: int) -> Array:
    """Which sources, pooled with bootstrap copies of the target, predict another copy no worse.

    `theta` is the target's own estimate.
    """
    mean, (n, p) = target.z @ theta, target.z.shape
    errors = target.y - mean - np.mean(target.y - mean)
    copies = mean + np.random.default_rng(seed).choice(errors, (COPIES, n))

    def losses(extra: Sequence[Sample]) -> Array:
        z = np.vstack([target.projected] * (COPIES - 1) + [s.projected for s in extra])
        ys = [
            np.concatenate([*np.delete(copies, held, axis=0), *(s.y for s in extra)])
            for held in range(COPIES)
        ]
        if n >= _AMPLE_ROWS * p:
            norms = np.linalg.norm(z, axis=0) + 1e-300
            fits = np.linalg.lstsq(z / norms, np.transpose(ys), RANK_TOLERANCE)[0].T / norms
        else:
            fits = np.array([lasso(z, y, target.intercept, seed) for y in ys])
        return np.mean((copies - fits @ target.z.T) ** 2, axis=1) / 2

    alone = losses([])
    limit = alone.mean() + max(alone.std(ddof=1), FLOOR * errors.var())
    return np.array([losses([source]).mean() <= limit for source in sources], dtype=bool)
