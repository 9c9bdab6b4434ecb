"""Fits to all of a region's discounted history, from each period's cross-products.

An *origin* is the last period whose y a forecast may use. A training *row* of `Features` is one
period in which some growth was observed. A *term* is a regressor, and a *slow* term is one that
holds no lags. The *nodes* are a region's units and, last, a *hub* that stands for their mean. The
*penalty* is what the Mallows criterion charges the target's own fit for having seen its y.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import split_into_batches
from ..._support.types import Array
from ...errors import UnstableFitError
from ...models.running import RunningEstimator, RunningFit
from ...spatial import Block, SummedTraces
from ..forecasters.autoregression import compute_residuals
from ..prepare.features import Features
from .covariate_prior import shrink_covariate_slopes

# With as many parameters as rows, the penalty would be infinite.
_MOST_PARAMETERS_PER_ROW = 0.95


class DiscountedFit(NamedTuple):
    """A fit, and how many periods its discounted history is worth."""

    fit: RunningFit
    n_periods: float


def fit_discounted(
    features: Features, estimator: RunningEstimator, periods: Sequence[int]
) -> tuple[dict[int, DiscountedFit], dict[int, UnstableFitError]]:
    """Fit all the history up to each of some periods, which are in order of time.

    Returns
    -------
    fits, refusals : dict by period
        A period is in the second if its fit is unstable and the caller asked for an error.
    """
    history = features.history
    cross_products, graphs = _compute_cross_products(features, estimator, periods[-1])
    # Most periods share a graph, whose traces then count once, by the sum of their weights.
    code_of_graph = {graph: code for code, graph in enumerate(dict.fromkeys(graphs))}
    codes = np.array([code_of_graph[graph] for graph in graphs])
    distinct_graphs = np.array(list(code_of_graph))

    fits = {}
    refusals = {}
    for period in periods:
        rows = features.select_fit_rows(period)
        span = slice(rows.start, rows.stop)
        weights = history.spans.history_discount ** (period - features.periods[span])
        graph_weights = np.bincount(codes[span], weights, len(distinct_graphs))
        in_use = (graph_weights > 0) & distinct_graphs.astype(bool)
        traces = SummedTraces(distinct_graphs[in_use].tolist(), graph_weights[in_use])
        typical_growth = features.statistics.typical_growth[period] + 1e-9
        n_lags = features.choose_fit_lags(period)
        prior = history.terms.choose_prior(n_lags, len(rows), typical_growth)
        try:
            fit = estimator.solve(weights @ cross_products[span], prior, traces)
        except UnstableFitError as error:
            refusals[period] = error
            continue
        n_periods = float(weights.sum())
        fit = shrink_covariate_slopes(fit, history.terms, n_periods)
        fits[period] = DiscountedFit(fit, n_periods)
    return fits, refusals


def _compute_cross_products(
    features: Features, estimator: RunningEstimator, last_period: int
) -> tuple[Array, list[Block | None]]:
    """Compute each training row's flattened Gram matrix up to a period, and list their graphs."""
    # Without any rows, one empty period gives the matrices their shape.
    rows: Sequence[int | None] = range(features.count_rows(last_period)) or [None]
    cross_products = []
    graphs: list[Block | None] = []
    for batch in split_into_batches(rows, features.history.choose_batch_size()):
        sample = features.stack_rows(batch)
        cross_products.append(estimator.compute_cross_products(sample))
        graphs += sample.graphs.blocks
    return np.concatenate(cross_products), graphs


def diagnose_fits(
    features: Features,
    estimator: RunningEstimator,
    origins: Sequence[int],
    fits: Sequence[RunningFit],
) -> list[dict[str, Any]]:
    """Make the row of diagnostics.csv for each origin's fit, with its penalty."""
    snapshot = features.take_snapshot(origins)
    window = features.select_weighing_window(snapshot)
    params = np.array([[fit.values] for fit in fits])
    residuals = compute_residuals(snapshot, window, estimator, params)[:, 0]
    fitted_rows = [features.select_fit_rows(start) for start in snapshot.starts.tolist()]
    latest = features.stack_rows([rows[-1] if rows else None for rows in fitted_rows])
    of_model = estimator.diagnostics(fits, latest)

    n_linear = 1 + len(features.history.terms.names)
    table = []
    for index, (fit, terms) in enumerate(zip(fits, window.terms, strict=True)):
        extra = dict(zip(estimator.extra, fit.values[n_linear:].tolist(), strict=True))
        penalty = compute_penalty(fit, terms, residuals[index, : len(terms)]) if len(terms) else 0.0
        row = {"n": fit.n, **extra, "sigma2": float(fit.sigma2), "penalty": penalty}
        table.append(row | of_model[index])
    return table


def compute_penalty(fit: RunningFit, terms: Array, residuals: Array) -> float:
    """Compute the Mallows penalty of a fit on its latest periods, with errors clustered by period.

    It is tr((X'X)^-1 sum_t s_t s_t'), with s_t = X_t' e_t. The paper's penalty ignores that shocks
    are common to a period, and is the floor.

    Parameters
    ----------
    fit : RunningFit
    terms : ndarray of shape (periods, terms, nodes)
    residuals : ndarray of shape (periods, nodes)
    """
    estimated = np.flatnonzero(fit.precision.diagonal()[: 1 + terms.shape[1]] > 0)
    slope_scores = (terms @ residuals[..., None])[..., 0]
    scores = np.column_stack([residuals.sum(axis=1), slope_scores]).T[estimated]
    precision = fit.precision[np.ix_(estimated, estimated)]
    clustered = np.vdot(scores, np.linalg.solve(precision, scores)) / fit.sigma2
    parameters_per_row = min(len(estimated) / fit.rows, _MOST_PARAMETERS_PER_ROW)
    independent = np.vdot(residuals, residuals) * parameters_per_row
    # The residuals of a fit with few rows to spare understate the noise.
    return float(max(independent, clustered)) / (1 - parameters_per_row)
