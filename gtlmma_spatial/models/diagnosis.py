"""Tests for spatial dependence in least-squares residuals, and the model that they point to."""

from collections.abc import Callable
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import chdtrc, ndtr

from .._support.notes import warn
from .._support.text import check_level
from .._support.types import Array
from ..data.layout import Layout
from ..data.region import Region
from ..errors import FitError, InputError
from ..spatial import Block, SpatialOperator
from .design import Design, blaming, term_names, with_intercept
from .family.estimated import unexplained
from .fixed_effects import FixedEffects
from .fixed_effects.effects import Effects
from .slx import SLX

_LM_TESTS = ("lm_error", "lm_lag", "robust_lm_error", "robust_lm_lag", "sarma")


class Diagnosis(pd.DataFrame):
    """The table of tests. `advice` says which model they point to, and `model` names its class."""

    _metadata = ["advice", "model"]  # noqa: RUF012
    advice = model = ""

    def __repr__(self) -> str:
        return f"{self.to_string(float_format='{:.4g}'.format)}\n\n{self.advice}"

    def _repr_html_(self) -> str:
        return f"{self.to_html(float_format='{:.4g}'.format)}<p>{escape(self.advice)}</p>"


def diagnose(region: Region, *, level: float = 0.95, effects: str | None = None) -> Diagnosis:
    """Fit least squares, and test its residuals for spatial dependence.

    Parameters
    ----------
    region : Region
        With a graph.
    level : float
        The advice counts a test as significant if its p-value is below 1 - `level`.
    effects : {"unit", "two-way"}, optional
        For a region from `stack`: test what these fixed effects leave, with Lee and Yu's
        correction.

    Returns
    -------
    DataFrame
        The rows moran, lm_error, lm_lag, robust_lm_error, robust_lm_lag and sarma, and the columns
        statistic and p_value. Moran's statistic is I, and its p-value is for positive dependence,
        as in R. The attribute ``advice`` is a sentence on which model to fit, and ``model`` is
        ``"Linear"``, ``"SAR"`` or ``"SEM"``.
    """
    check_level(level)
    if not isinstance(region, Region):
        raise InputError(
            f"diagnose takes a Region; got {type(region).__name__}. Make one with "
            "Region(frame, y, x, graph) or cross_section(panel)."
        )
    if effects is not None:
        FixedEffects(SLX(durbin=False), effects).fit(region)  # for its checks, and its notes
    with blaming(region):
        table = _tests(_within(region, effects) if effects else _pooled(region), region.y)
    table.model, reason = _choice(table, 1 - level)
    table.advice = f"At the {100 * (1 - level):.3g}% level {reason}."
    return table


class _Regression(NamedTuple):
    """Least squares on the `n` dimensions of the rows that any effects leave.

    `removed` projects on those, and `traces` are tr U and tr U^2 there, for W's symmetric part U.
    """

    operator: SpatialOperator
    design: Design
    removed: Callable[[Array], Array]
    n: int
    traces: tuple[float, float]


def _symmetric(block: Block) -> sp.csr_array:
    return (block.matrix + block.transpose) / 2


def _pooled(region: Region) -> _Regression:
    design = Design(with_intercept(region.X, True), term_names(region.variables, True), True, 1)
    warn(design.notes)
    squares = region.operator.total(lambda block, _: np.sum(_symmetric(block).data ** 2), 0)
    return _Regression(region.operator, design, lambda values: values, len(region), (0, squares))


def _within(region: Region, kind: str) -> _Regression:
    effects = Effects.of(Layout.of(region.index, region.label), kind == "two-way")
    design = Design(effects.removed(region.X), region.variables, intercept=False)
    u, periods = _symmetric(region.operator.blocks[0]), len(effects.layout.periods) - 1
    lagged = u @ effects.patterns
    lost = np.vdot(effects.patterns, lagged)
    traces = -periods * lost, periods * (u.data @ u.data - 2 * np.sum(lagged**2) + lost**2)
    return _Regression(region.operator, design, effects.removed, effects.degrees, traces)


def _tests(regression: _Regression, y: Array) -> Diagnosis:
    operator, design, removed, n, (own, squares) = regression
    e, links = unexplained(removed(y), design), sum(b.matrix.data.sum() for b in operator.blocks)
    if not links:
        raise FitError("Its graph has no links. Build one with knn_graph.")

    # The moments of I need traces of M U, where M = I - Q Q'.
    basis, spare = design.basis, n - design.basis.shape[1]
    lagged = removed(operator.lag(basis) + operator.lag_transposed(basis)) / 2
    inner = basis.T @ lagged
    mean, ratio = (own - np.trace(inner)) / spare, e @ operator.lag(e) / (e @ e)
    spread = squares - 2 * np.sum(lagged**2) + np.sum(inner**2) - spare * mean**2
    rounding = 1e-10 * links**2 / n
    varies = spread > rounding  # it does not if every unit is linked to every other
    z = (ratio - mean) / np.sqrt(2 * spread / spare / (spare + 2)) if varies else np.nan

    sigma2, trace = e @ e / n, 2 * (squares - own**2 / n)
    trace = trace if trace > rounding else np.nan
    error, lag = n * ratio - own, e @ operator.lag(y) / sigma2 - own
    signal = np.sum(design.residuals(removed(operator.lag(y - e))) ** 2) / sigma2
    plain = [error**2 / trace, lag**2 / (signal + trace)]
    signal = signal if signal > 1e-10 * trace else np.nan  # else a lag and an error look alike
    share = trace / (signal + trace)
    robust = [(error - share * lag) ** 2 / (trace * (1 - share)), (lag - error) ** 2 / signal]
    values = [*plain, *robust, robust[1] + plain[0]]
    return Diagnosis(
        {
            "statistic": [ratio * len(e) / links, *values],
            "p_value": [ndtr(-z), *chdtrc([1, 1, 1, 1, 2], values)],
        },
        index=["moran", *_LM_TESTS],
    )


def _choice(table: pd.DataFrame, size: float) -> tuple[str, str]:
    """Anselin's rule: the plain tests first, and the robust ones if both reject."""
    rejects = table["p_value"] < size
    lag, error = ("SAR", "the lag model, SAR"), ("SEM", "the error model, SEM")
    if not (rejects["lm_lag"] or rejects["lm_error"]):
        return "Linear", "neither LM test rejects, which points to least squares, Linear or SLX"
    if rejects["lm_lag"] != rejects["lm_error"]:
        (name, model), test = (lag, "lag") if rejects["lm_lag"] else (error, "error")
        return name, f"only the LM {test} test rejects, which points to {model}"
    if table["statistic"].isna()["sarma"]:
        return "SEM", "both LM tests reject, and without covariates that vary SAR and SEM are alike"
    statistic = table["statistic"]
    leans_to_lag = statistic["robust_lm_lag"] > statistic["robust_lm_error"]
    (name, model), test = (lag, "lag") if leans_to_lag else (error, "error")
    if rejects["robust_lm_lag"] and rejects["robust_lm_error"]:
        # A strong effect of one kind also trips the other's test, so the larger one decides.
        return name, (
            f"both robust tests reject, the {test} test more strongly, which points to {model}; "
            "compare its AIC with those of SARAR and the Durbin forms"
        )
    if rejects[f"robust_lm_{test}"]:
        return (
            name,
            f"only the {test} test still rejects in its robust form, which points to {model}",
        )
    return name, f"both LM tests reject and neither robust one does; they lean to {model}"
