"""Prediction intervals for new rows, from a fit's own residuals."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._support.arrays import find_constant_columns
from .._support.types import Array
from .design import RANK_TOLERANCE


def compute_leverage(x_fitted: Array, x_new: Array) -> tuple[Array, int]:
    """Compute how far each new row lies from the rows fitted, in a regression with an intercept.

    Parameters
    ----------
    x_fitted : ndarray of shape (rows fitted, regressors)
    x_new : ndarray of shape (new rows, regressors)

    Returns
    -------
    leverage : ndarray of shape (new rows,)
        x'(X'X)^+ x, where X is `x_fitted` with a column of ones.
    rank : int
        The rank of X.
    """
    varying = ~find_constant_columns(x_fitted)
    x_fitted = x_fitted[:, varying]
    means = x_fitted.mean(axis=0)
    scales = x_fitted.std(axis=0)
    _, singular_values, axes = np.linalg.svd((x_fitted - means) / scales, full_matrices=False)
    nonzero = singular_values > RANK_TOLERANCE * singular_values.max(initial=0)
    scores = (x_new[:, varying] - means) / scales @ axes[nonzero].T / singular_values[nonzero]
    return 1 / len(x_fitted) + np.sum(scores**2, axis=1), 1 + int(nonzero.sum())


def estimate_error_quantile(residuals: Array, degrees: float, level: float) -> float:
    """Estimate the absolute size that a share `level` of new errors stay within.

    Prices have heavier tails than the normal, so it starts from the residuals' own quantile, at
    the rank (n + 1) level that a new error would fall short of. Fitting has shrunk them by
    sqrt(1 - degrees / n), and has left fewer degrees of freedom to judge their size by.

    Parameters
    ----------
    residuals : ndarray of shape (n,)
    degrees : float
        The degrees of freedom that the fit took from them.
    level : float
        Between 0 and 1.
    """
    n = len(residuals)
    probability = (1 + level) / 2
    residual_degrees = max(n - degrees, 1)
    quantile = np.quantile(np.abs(residuals), level, method="weibull")
    if (n + 1) * level > n:  # the rank is past the largest residual, so Student's t must help
        quantile = max(quantile, stdtrit(n, probability) * np.sqrt(np.mean(residuals**2)))
    unshrunk = quantile * np.sqrt(n / residual_degrees)
    return float(unshrunk * stdtrit(residual_degrees, probability) / stdtrit(n, probability))


def add_bounds(predicted: pd.Series, margins: Array) -> pd.DataFrame:
    """Tabulate predictions with bounds that lie `margins`, of shape (rows,), on either side."""
    return predicted.to_frame("predicted").assign(
        lower=predicted.to_numpy() - margins, upper=predicted.to_numpy() + margins
    )
