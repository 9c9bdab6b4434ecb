"""Measures of accuracy, all from one set of sums."""

import numpy as np
from scipy.fft import dct
from scipy.special import stdtr

from .._support.types import Array
from ..data.transforms import LOGGED, Scale

SUMS = (
    *("n", "periods", "squares", "level_squares", "log_squares", "percents"),
    *("bounded", "inside", "costs"),
)


def error_sums(
    observed: Array, predicted: Array, widths: Array, level: float, scale: Scale, errors: Array
) -> Array:
    """The `SUMS` by period and method, from arrays by (method,) period and unit.

    `errors` are on the transformed scale. `widths` may cover only the first methods. An interval
    costs its width, plus 2 / (1 - level) times any miss: on that scale, and in percent where it
    is a logarithm.
    """
    seen, sums = ~np.isnan(observed), np.zeros((len(SUMS), *predicted.shape[:2]))
    bounded, logged = seen & ~np.isnan(widths), scale.transform in LOGGED
    sums[0], sums[1] = seen.sum(axis=1), seen.any(axis=1)
    with np.errstate(all="ignore"):  # a percentage of 0, or the log of a negative, stays empty
        logs = errors if logged else np.log(observed) - np.log(predicted)
        losses = errors**2, (observed - predicted) ** 2, logs**2, np.abs(predicted / observed - 1)
        sums[2:6] = [loss.sum(axis=2, where=seen) for loss in losses]
        beyond = np.abs(errors[: len(widths)]) - widths
        costs = (2 * widths + 2 / (1 - level) * np.maximum(beyond, 0)) * (100 if logged else 1)
    sums[6:, : len(widths)] = [v.sum(axis=2, where=bounded) for v in (bounded, beyond <= 0, costs)]
    return sums.T


def measures(sums: Array) -> dict[str, Array]:
    """Each measure by name, from an array with the `SUMS` as its last axis."""
    total = dict(zip(SUMS, sums.reshape(-1, len(SUMS)).T, strict=True))
    with np.errstate(all="ignore"):
        relative = {
            "mape": 100 * total["percents"] / total["n"],
            "rmse_log": 100 * np.sqrt(total["log_squares"] / total["n"]),
        }
        return {
            "n": total["n"].astype(int),
            "periods": total["periods"].astype(int),
            "mspe": total["squares"] / total["n"],
            "rmse": np.sqrt(total["level_squares"] / total["n"]),
            "coverage": total["inside"] / total["bounded"],
            "interval_score": total["costs"] / total["bounded"],
        } | {name: np.where(np.isinf(values), np.nan, values) for name, values in relative.items()}


def diebold_mariano(gaps: Array, ahead: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a series of loss differences with mean 0.

    The long-run variance is the mean square of the series' slowest cosine components, so the
    statistic is Student's t with that many degrees of freedom. Forecasts `ahead` periods apart
    overlap, which damps faster components: those would understate the variance, and are not used.
    """
    size = len(gaps)
    terms = min(max(int(0.4 * size ** (2 / 3)), 2), size // (2 * ahead))
    if size < 5 or terms < 2 or not np.isfinite(gaps).all():
        return np.nan, np.nan
    variance = np.mean(dct(gaps, norm="ortho")[1 : terms + 1] ** 2)
    if variance <= 1e-24 * (gaps @ gaps):
        return np.nan, np.nan
    statistic = float(gaps.mean() * np.sqrt(size / variance))
    return statistic, float(2 * stdtr(terms, -abs(statistic)))
