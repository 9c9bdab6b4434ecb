"""Measures of accuracy, from sums of errors that can be added over periods and regions.

The *transformed* scale is that of the model: log growth, logs, z-scores or y itself. *Levels* are
in y's own units.
"""

import numpy as np
from scipy.fft import dct
from scipy.special import stdtr

from .._support.types import Array
from ..data.transforms import LOG_TRANSFORMS, Scale

SUMS = (
    "n",
    "periods",
    "squares",
    "level_squares",
    "log_squares",
    "relative_errors",
    "n_bounded",
    "n_inside",
    "interval_costs",
    "log_errors",
)
"""What the last axis of an array of sums holds. `squares` are on the transformed scale."""


def sum_errors(
    observed: Array, predicted: Array, errors: Array, half_widths: Array, level: float, scale: Scale
) -> Array:
    """Sum the errors of each period and method over the units that have an outcome.

    An interval costs its width, plus 2 / (1 - level) times any miss. That is on the transformed
    scale, and in percent where it is a logarithm.

    Parameters
    ----------
    observed : ndarray of shape (periods, units)
    predicted : ndarray of shape (methods, periods, units)
    errors : ndarray of shape (methods, periods, units)
        On the transformed scale.
    half_widths : ndarray of shape (first methods, periods, units)
        Those of the intervals, on that scale; NaN where there is none.
    level : float
        The coverage that the intervals aim for.
    scale : Scale

    Returns
    -------
    ndarray of shape (periods, methods, sums)
        In the order of `SUMS`.
    """
    in_logs = scale.transform in LOG_TRANSFORMS
    has_outcome = ~np.isnan(observed)
    with_intervals = slice(len(half_widths))
    is_bounded = has_outcome & ~np.isnan(half_widths)
    with np.errstate(all="ignore"):  # a percentage of 0, or the log of a negative, stays empty
        log_errors = errors if in_logs else np.log(observed) - np.log(predicted)
        losses = {
            "squares": errors**2,
            "level_squares": (observed - predicted) ** 2,
            "log_squares": log_errors**2,
            "log_errors": log_errors,
            "relative_errors": np.abs(predicted / observed - 1),
        }
        miss = np.abs(errors[with_intervals]) - half_widths
        costs = 2 * half_widths + 2 / (1 - level) * np.maximum(miss, 0)
    of_intervals = {
        "n_bounded": is_bounded,
        "n_inside": miss <= 0,
        "interval_costs": 100 * costs if in_logs else costs,
    }

    sums = np.zeros((len(SUMS), *predicted.shape[:2]))
    sums[SUMS.index("n")] = has_outcome.sum(axis=1)
    sums[SUMS.index("periods")] = has_outcome.any(axis=1)
    with np.errstate(invalid="ignore"):  # signed errors may be infinite in both directions
        for name, loss in losses.items():
            sums[SUMS.index(name)] = loss.sum(axis=2, where=has_outcome)
    for name, values in of_intervals.items():
        sums[SUMS.index(name), with_intervals] = values.sum(axis=2, where=is_bounded)
    return sums.T


def compute_measures(sums: Array) -> dict[str, Array]:
    """Compute each measure by name, from an array whose last axis is `SUMS`. They come flat.

    `mspe` is on the transformed scale, and `rmse` in levels. `mape` is in percent, and `rmse_log`
    and `bias` are in 100 times logs. `coverage` is a share, from 0 to 1. A measure with nothing to
    count is NaN.
    """
    total = dict(zip(SUMS, sums.reshape(-1, len(SUMS)).T, strict=True))
    with np.errstate(all="ignore"):
        mape = 100 * total["relative_errors"] / total["n"]
        rmse_log = 100 * np.sqrt(total["log_squares"] / total["n"])
        bias = -100 * total["log_errors"] / total["n"]  # above 0 if the predictions ran high
        return {
            "n": total["n"].astype(int),
            "periods": total["periods"].astype(int),
            "mspe": total["squares"] / total["n"],
            "rmse": np.sqrt(total["level_squares"] / total["n"]),
            "coverage": total["n_inside"] / total["n_bounded"],
            "interval_score": total["interval_costs"] / total["n_bounded"],
            "mape": np.where(np.isinf(mape), np.nan, mape),
            "rmse_log": np.where(np.isinf(rmse_log), np.nan, rmse_log),
            "bias": np.where(np.isinf(bias), np.nan, bias),
        }


def measure_accuracy(observed: Array, predicted: Array, scale: Scale) -> list[dict[str, float]]:
    """Compute each method's measures by name, for one cross-section without intervals.

    Parameters
    ----------
    observed : ndarray of shape (units,)
    predicted : ndarray of shape (methods, units)
        Both are in the response's own units.
    scale : Scale
        The transform on whose scale `mspe` is measured.
    """
    observed = observed[None]  # (1 period, units)
    predicted = predicted[:, None]  # (methods, 1 period, units)
    errors = scale.compute_errors(observed, predicted)
    no_intervals = np.empty((0, *observed.shape))
    measures = compute_measures(sum_errors(observed, predicted, errors, no_intervals, 0, scale))
    return [
        {name: measures[name][method] for name in ("n", "mspe", "rmse", "mape", "rmse_log")}
        for method in range(len(predicted))
    ]


def run_diebold_mariano(differences: Array, horizon: int) -> tuple[float, float]:
    """Test whether a series of differences in loss has mean 0: the statistic and two-sided p-value.

    The long-run variance is the mean square of the series' slowest cosine components, so the
    statistic is Student's t with that many degrees of freedom. Forecasts over a longer `horizon`
    overlap, which damps faster components: those would understate the variance, and are not used.
    Both results are NaN where the series is too short to tell.
    """
    n_periods = len(differences)
    n_components = min(max(int(0.4 * n_periods ** (2 / 3)), 2), n_periods // (2 * horizon))
    if n_periods < 5 or n_components < 2 or not np.isfinite(differences).all():
        return np.nan, np.nan
    variance = np.mean(dct(differences, norm="ortho")[1 : n_components + 1] ** 2)
    if variance <= 1e-24 * (differences @ differences):
        return np.nan, np.nan
    statistic = float(differences.mean() * np.sqrt(n_periods / variance))
    return statistic, float(2 * stdtr(n_components, -abs(statistic)))
