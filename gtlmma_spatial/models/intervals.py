"""Prediction intervals for new rows, from a fit's own residuals."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._support.arrays import is_constant
from .._support.types import Array
from .design import RANK_TOLERANCE


def leverage(fitted: Array, new: Array) -> tuple[Array, int]:
    """x'(X'X)^+ x for each new row, with an intercept, and the rank of the rows fitted."""
    varying = ~is_constant(fitted)
    centre, spread = fitted[:, varying].mean(axis=0), fitted[:, varying].std(axis=0)
    _, sizes, axes = np.linalg.svd((fitted[:, varying] - centre) / spread, full_matrices=False)
    kept = sizes > RANK_TOLERANCE * sizes.max(initial=0)
    scores = (new[:, varying] - centre) / spread @ axes[kept].T / sizes[kept]
    return 1 / len(fitted) + np.sum(scores**2, axis=1), 1 + int(kept.sum())


def reach(residuals: Array, degrees: float, level: float) -> float:
    """The size that this share of errors stay within, from residuals that cost some degrees.

    Prices have heavier tails than the normal, so it starts from the residuals' own quantile, at
    the rank (n + 1) level that a new error would fall short of. Fitting has shrunk them by
    sqrt(1 - degrees / n), and has left fewer degrees of freedom to judge their size by.
    """
    n, tail = len(residuals), (1 + level) / 2
    spare = max(n - degrees, 1)
    size = np.quantile(np.abs(residuals), level, method="weibull")
    if (n + 1) * level > n:  # the rank is past the largest
        size = max(size, stdtrit(n, tail) * np.sqrt(np.mean(residuals**2)))
    return float(size * np.sqrt(n / spare) * stdtrit(spare, tail) / stdtrit(n, tail))


def bounded(predicted: pd.Series, margins: Array) -> pd.DataFrame:
    """The predictions with their bounds."""
    return predicted.to_frame("predicted").assign(
        lower=predicted.to_numpy() - margins, upper=predicted.to_numpy() + margins
    )
