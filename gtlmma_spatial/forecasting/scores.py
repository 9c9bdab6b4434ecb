"""How well each method predicted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import stdtr

from .._support.types import Array
from ..data.results import COLUMNS, accuracy
from .rolling import Outlook

BACKTEST_COLUMNS = [*COLUMNS, "periods", "coverage", "dm_stat", "dm_p", "dm_reference"]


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
