"""How well each method predicted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._types import Array
from .combination import Outlook

COLUMNS = ["target", "method", "mspe", "rmse", "mape", "n", "rmse_log"]
BACKTEST_COLUMNS = [*COLUMNS, "periods", "coverage", "dm_stat", "dm_p", "dm_reference"]


def accuracy(observed: Array, predicted: Array, errors: Array) -> dict[str, Any]:
    """The scores of one method. `errors` are on the transformed scale."""
    with np.errstate(all="ignore"):  # a percentage of 0, or the log of a negative, stays empty
        relative = {
            "mape": 100 * np.mean(np.abs(predicted / observed - 1)),
            "rmse_log": 100 * np.sqrt(np.mean((np.log(predicted) - np.log(observed)) ** 2)),
        }
        return {
            "mspe": np.mean(errors**2),
            "rmse": np.sqrt(np.mean((observed - predicted) ** 2)),
            "n": len(observed),
            **{name: value if np.isfinite(value) else np.nan for name, value in relative.items()},
        }


def diebold_mariano(gaps: Array, ahead: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a series of loss differences with mean 0.

    It uses a Bartlett long-run variance and Harvey, Leybourne and Newbold's correction.
    """
    size = len(gaps)
    if size < max(5, 2 * ahead + 1) or not np.isfinite(gaps).all():
        return np.nan, np.nan
    centred, lags = gaps - gaps.mean(), max(ahead - 1, int(size ** (1 / 3)))
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    if variance <= 0:
        return np.nan, np.nan
    correction = (size + 1 - 2 * ahead + ahead * (ahead - 1) / size) / size
    statistic = float(gaps.sum() * np.sqrt(correction / variance))
    return statistic, float(2 * stdtr(size - 1, -abs(statistic)))


def score(
    target: str, outlooks: Sequence[Outlook], methods: Sequence[str], reference: str
) -> pd.DataFrame:
    """One row per method, over outlooks whose every unit was observed."""
    observed, predicted, lower, upper, errors = (
        np.hstack([getattr(outlook, name) for outlook in outlooks])
        for name in ("observed", "predicted", "lower", "upper", "errors")
    )
    losses = np.array([np.mean(outlook.errors**2, axis=1) for outlook in outlooks])
    base, rows = losses[:, methods.index(reference)], []
    for place, method in enumerate(methods):
        inside = ((lower[place] <= observed) & (observed <= upper[place]))[~np.isnan(lower[place])]
        gaps = losses[:, place] - base
        statistic, p = diebold_mariano(
            np.where(np.abs(gaps) < 1e-10 * base, 0, gaps), outlooks[0].ahead
        )
        rows.append(
            accuracy(observed, predicted[place], errors[place])
            | {"target": target, "method": method, "periods": len(outlooks)}
            | {"coverage": inside.mean() if len(inside) else np.nan}
            | {"dm_stat": statistic, "dm_p": p, "dm_reference": reference}
        )
    return pd.DataFrame(rows, columns=BACKTEST_COLUMNS)
