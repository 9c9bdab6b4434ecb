"""How well each method predicted."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import stdtr

from .._support.types import Array
from ..data.results import COLUMNS, accuracy
from ..data.transforms import LOGGED, Scale
from .outlook import Outlook

BACKTEST_COLUMNS = [*COLUMNS, "periods", "coverage", "dm_stat", "dm_p", "dm_reference"]
BACKTEST_COLUMNS += ["conditional", "interval_score"]
HORIZON_COLUMNS = ["target", "method", "horizon", "n", "rmse_log", "coverage"]
HORIZON_COLUMNS += ["interval_score", "mspe", "mape", "periods"]
SUMS = ("n", "periods", "squares", "log_squares", "percents", "bounded", "inside", "costs")


def interval_score(errors: Array, widths: Array, level: float, scale: Scale) -> Array:
    """The interval's width, plus 2 / (1 - level) times any miss. Lower is better.

    It is on the transformed scale, and in percent where that is a logarithm.
    """
    with np.errstate(invalid="ignore"):
        score = 2 * widths + 2 / (1 - level) * np.maximum(np.abs(errors) - widths, 0)
    return score * (100 if scale.transform in LOGGED else 1)


def sums(observed: Array, predicted: Array, errors: Array, widths: Array, costs: Array) -> Array:
    """One origin's `SUMS` by horizon and method, from arrays by (method,) horizon and unit.

    `widths` and `costs` may cover only the first methods.
    """
    seen, totals = ~np.isnan(observed), np.zeros((len(SUMS), *predicted.shape[:2]))
    bounded = seen & ~np.isnan(widths)
    with np.errstate(all="ignore"):
        logs, percents = np.log(predicted) - np.log(observed), np.abs(predicted / observed - 1)
        totals[:2] = np.array([seen.sum(axis=1), seen.any(axis=1)])[:, None]
        totals[2:5] = np.where(seen, [errors**2, logs**2, percents], 0).sum(axis=3)
        inside = np.abs(errors[: len(widths)]) <= widths
    totals[5:, : len(widths)] = np.where(bounded, [bounded, inside, costs], 0).sum(axis=3)
    return totals.T


def by_horizon(totals: Mapping[str, Array], methods: Sequence[str]) -> pd.DataFrame:
    """One row per target, method and horizon, from each target's total `sums`."""
    values = np.array(list(totals.values())).swapaxes(1, 2)
    levels = [list(totals), methods, range(1, values.shape[2] + 1)]
    index = pd.MultiIndex.from_product(levels, names=HORIZON_COLUMNS[:3])
    total = pd.DataFrame(values.reshape(-1, len(SUMS)), index, SUMS)
    table = (
        total[["n", "periods"]]
        .astype(int)
        .assign(
            rmse_log=100 * np.sqrt(total["log_squares"] / total["n"]),
            coverage=total["inside"] / total["bounded"],
            interval_score=total["costs"] / total["bounded"],
            mspe=total["squares"] / total["n"],
            mape=100 * total["percents"] / total["n"],
        )
    )
    return table.replace(np.inf, np.nan).reset_index()[HORIZON_COLUMNS]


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


def score(
    target: str, outlooks: Sequence[Outlook], methods: Sequence[str], reference: str
) -> pd.DataFrame:
    """One row per method, over outlooks whose every unit was observed."""
    observed, predicted, lower, upper, errors, costs = (
        np.hstack([getattr(outlook, name) for outlook in outlooks])
        for name in ("observed", "predicted", "lower", "upper", "errors", "interval_scores")
    )
    losses = np.array([np.mean(outlook.errors**2, axis=1) for outlook in outlooks])
    base, rows = losses[:, methods.index(reference)], []
    for place, method in enumerate(methods):
        low, high = lower[place : place + 1], upper[place : place + 1]  # there may be none
        inside = ((low <= observed) & (observed <= high))[~np.isnan(low)]
        gaps = losses[:, place] - base
        statistic, p = diebold_mariano(
            np.where(np.abs(gaps) < 1e-10 * base, 0, gaps), outlooks[0].ahead
        )
        rows.append(
            accuracy(observed, predicted[place], errors[place])
            | {"target": target, "method": method, "periods": len(outlooks)}
            | {"coverage": inside.mean() if len(inside) else np.nan}
            | {"interval_score": np.nanmean(costs[place]) if len(inside) else np.nan}
            | {"dm_stat": statistic, "dm_p": p, "dm_reference": reference}
        )
    return pd.DataFrame(rows, columns=BACKTEST_COLUMNS)
