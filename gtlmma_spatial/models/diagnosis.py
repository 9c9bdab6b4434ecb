"""Tests for spatial dependence in least-squares residuals, and the model that they point to.

W is the weights matrix, and U = (W + W') / 2 its symmetric part. LM is Lagrange multiplier.
"""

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
from ..data.panel_layout import PanelLayout
from ..data.region import Region
from ..errors import FitError, InputError
from ..spatial import Block, SpatialOperator
from .design import DesignMatrix, add_intercept, name_region_in_errors, name_terms
from .family.spatial_solution import compute_checked_residuals
from .fixed_effects import FixedEffects
from .fixed_effects.effects import Effects
from .slx import SLX

_LM_TESTS = ("lm_error", "lm_lag", "robust_lm_error", "robust_lm_lag", "sarma")
_LM_DEGREES = (1, 1, 1, 1, 2)
# A variance below this share of its natural size is rounding, and its test is undefined.
_ROUNDING = 1e-10


class Diagnosis(pd.DataFrame):
    """The table of tests. `advice` says which model they point to, and `model` names its class."""

    _metadata = ["advice", "model"]  # noqa: RUF012
    advice = ""
    model = ""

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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> houses = gs.cross_section(gs.datasets.load_baltimore(), "County")
    >>> tests = gs.diagnose(houses)
    >>> list(tests.index)
    ['moran', 'lm_error', 'lm_lag', 'robust_lm_error', 'robust_lm_lag', 'sarma']
    >>> fit = getattr(gs, tests.model)().fit(houses)
    """
    check_level(level)
    if not isinstance(region, Region):
        raise InputError(
            f"diagnose takes a Region; got {type(region).__name__}. Make one with "
            "Region(frame, y, x, graph) or cross_section(panel)."
        )
    if effects is not None:
        FixedEffects(SLX(durbin=False), effects).fit(region)  # for its checks, and its notes
    with name_region_in_errors(region):
        regression = _set_up_within(region, effects) if effects else _set_up_pooled(region)
        table = _run_tests(regression, region.y)
    table.model, reason = _choose_model(table, 1 - level)
    table.advice = f"At the {100 * (1 - level):.3g}% level {reason}."
    return table


class _TestRegression(NamedTuple):
    """Least squares in the space that is left once any fixed effects are removed.

    Attributes
    ----------
    operator : SpatialOperator
        W.
    design : DesignMatrix
        The covariates, with the effects removed.
    remove_effects : callable
        Projects an array of shape (rows, ...) on that space.
    n : int
        The space's dimension.
    trace, trace_of_square : float
        tr U and tr U^2 within it.
    """

    operator: SpatialOperator
    design: DesignMatrix
    remove_effects: Callable[[Array], Array]
    n: int
    trace: float
    trace_of_square: float


def _symmetrise(block: Block) -> sp.csr_array:
    """Compute U for one period's W: (units, units)."""
    return (block.matrix + block.transpose) / 2


def _set_up_pooled(region: Region) -> _TestRegression:
    """Set up the regression with an intercept and no fixed effects."""
    names = name_terms(region.variables, intercept=True)
    design = DesignMatrix(add_intercept(region.X, True), names, intercept=True, extra=1)
    warn(design.notes)
    operator = region.operator
    trace_of_square = operator.sum_over_periods(
        lambda block, _: np.sum(_symmetrise(block).data ** 2), 0
    )
    return _TestRegression(operator, design, lambda values: values, len(region), 0, trace_of_square)


def _set_up_within(region: Region, kind: str) -> _TestRegression:
    """Set up the regression with fixed effects of this `kind`, "unit" or "two-way", removed."""
    effects = Effects.from_layout(
        PanelLayout.from_index(region.index, region.label), kind == "two-way"
    )
    design = DesignMatrix(effects.remove_from(region.X), region.variables, intercept=False)
    u = _symmetrise(region.operator.blocks[0])
    free_periods = len(effects.layout.periods) - 1  # the unit effects take one
    # Period effects take a pattern over the units from each period, and its part of the traces.
    lagged_patterns = u @ effects.patterns
    lost_trace = np.vdot(effects.patterns, lagged_patterns)
    trace_of_square = u.data @ u.data - 2 * np.sum(lagged_patterns**2) + lost_trace**2
    return _TestRegression(
        region.operator,
        design,
        effects.remove_from,
        effects.residual_degrees,
        trace=-free_periods * lost_trace,
        trace_of_square=free_periods * trace_of_square,
    )


def _run_tests(regression: _TestRegression, y: Array) -> Diagnosis:
    """Regress `y` of shape (rows,), and tabulate Moran's test and the LM tests of its residuals."""
    operator = regression.operator
    residuals = compute_checked_residuals(regression.remove_effects(y), regression.design)
    total_weight = sum(block.matrix.data.sum() for block in operator.blocks)
    if not total_weight:
        raise FitError("Its graph has no links. Build one with knn_graph.")
    negligible = _ROUNDING * total_weight**2 / regression.n

    ratio = residuals @ operator.lag(residuals) / (residuals @ residuals)
    morans_i = ratio * len(residuals) / total_weight
    z = _standardise_moran(regression, ratio, negligible)
    lm_statistics = _compute_lm_statistics(regression, y, residuals, negligible)
    return Diagnosis(
        {
            "statistic": [morans_i, *lm_statistics],
            "p_value": [ndtr(-z), *chdtrc(_LM_DEGREES, lm_statistics)],
        },
        index=["moran", *_LM_TESTS],
    )


def _standardise_moran(regression: _TestRegression, ratio: float, negligible: float) -> float:
    """Turn the residuals' `ratio` e'We / e'e into a z-score, by its moments under independence.

    It is NaN if the ratio cannot vary by more than a `negligible` amount, as when every unit is
    linked to every other.
    """
    # The moments need traces of M U, where M = I - Q Q' and Q is the design's basis.
    operator = regression.operator
    basis = regression.design.basis
    degrees = regression.n - basis.shape[1]
    uq = regression.remove_effects(operator.lag(basis) + operator.lag_transposed(basis)) / 2
    quq = basis.T @ uq
    mean = (regression.trace - np.trace(quq)) / degrees
    trace_of_square = regression.trace_of_square - 2 * np.sum(uq**2) + np.sum(quq**2)
    dispersion = trace_of_square - degrees * mean**2
    if dispersion <= negligible:
        return np.nan
    return (ratio - mean) / np.sqrt(2 * dispersion / degrees / (degrees + 2))


def _compute_lm_statistics(
    regression: _TestRegression, y: Array, residuals: Array, negligible: float
) -> list[float]:
    """Compute the LM statistics, in the order of `_LM_TESTS`.

    Parameters
    ----------
    regression : _TestRegression
    y, residuals : ndarray of shape (rows,)
    negligible : float
        A statistic is NaN if the variance of its score is no more than this.
    """
    lag = regression.operator.lag
    n = regression.n
    sigma2 = residuals @ residuals / n
    error_score = n * (residuals @ lag(residuals) / (residuals @ residuals)) - regression.trace
    lag_score = residuals @ lag(y) / sigma2 - regression.trace

    error_variance = 2 * (regression.trace_of_square - regression.trace**2 / n)
    if error_variance <= negligible:
        error_variance = np.nan
    # The lag's score has more variance, by the part of W X beta that X does not explain.
    lagged_fit = regression.remove_effects(lag(y - residuals))
    extra_variance = np.sum(regression.design.residuals(lagged_fit) ** 2) / sigma2
    lm_error = error_score**2 / error_variance
    lm_lag = lag_score**2 / (extra_variance + error_variance)

    if not extra_variance > _ROUNDING * error_variance:  # a lag and an error then look alike
        extra_variance = np.nan
    share = error_variance / (extra_variance + error_variance)
    robust_error = (error_score - share * lag_score) ** 2 / (error_variance * (1 - share))
    robust_lag = (lag_score - error_score) ** 2 / extra_variance
    return [lm_error, lm_lag, robust_error, robust_lag, robust_lag + lm_error]


def _choose_model(table: pd.DataFrame, significance: float) -> tuple[str, str]:
    """Apply Anselin's rule: the plain LM tests first, and the robust ones if both reject.

    A test of the `table` rejects if its p-value is below `significance`. Returns the name of the
    model's class, and the reason as a clause.
    """
    rejects = table["p_value"] < significance
    statistic = table["statistic"]
    if not (rejects["lm_lag"] or rejects["lm_error"]):
        return "Linear", "neither LM test rejects, which points to least squares, Linear or SLX"
    both_reject = rejects["lm_lag"] and rejects["lm_error"]
    if both_reject and np.isnan(statistic["sarma"]):
        return "SEM", "both LM tests reject, and without covariates that vary SAR and SEM are alike"

    if both_reject:
        # A strong effect of one kind also trips the other's test, so the larger one decides.
        favours_lag = statistic["robust_lm_lag"] > statistic["robust_lm_error"]
    else:
        favours_lag = rejects["lm_lag"]
    test = "lag" if favours_lag else "error"
    name = "SAR" if favours_lag else "SEM"
    model = f"the {test} model, {name}"

    if not both_reject:
        reason = f"only the LM {test} test rejects, which points to {model}"
    elif rejects["robust_lm_lag"] and rejects["robust_lm_error"]:
        reason = (
            f"both robust tests reject, the {test} test more strongly, which points to {model}; "
            "compare its AIC with those of SARAR and the Durbin forms"
        )
    elif rejects[f"robust_lm_{test}"]:
        reason = f"only the {test} test still rejects in its robust form, which points to {model}"
    else:
        reason = f"both LM tests reject and neither robust one does; they lean to {model}"
    return name, reason
