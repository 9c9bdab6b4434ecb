"""How errors move together, judged from a panel's history.

A forecast's own errors are too few for this, and only the targets have any. So the errors of a
cheap rule stand in for them. Nothing here depends on which regions are the targets.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._support.types import Array
from ...data.panel import Panel
from ...spatial import GraphSpec
from .. import constants
from ..spans import Spans
from .spatial_filter import SpatialFilter

# The values of rho that are tried. A series that is cut short stays finite beyond 1.
_RHO_GRID = np.linspace(0, 1.5, 31)
# So many random values measure what each rho implies, to within about 0.01.
_PROBE_VALUES = 20_000
# Above a ridge of this size, relative to its regressors, the cheap rule is determined.
_RIDGE = 1e-3


class Moves(NamedTuple):
    """A region's changes from period to period on the working scale, with accidents cut down.

    Attributes
    ----------
    ids : Index of length units
    regional : ndarray of shape (periods,)
        The mean over the units, or NaN.
    deviations : ndarray of shape (periods, units)
        Each unit's distance from that, or NaN.
    """

    ids: pd.Index
    regional: Array
    deviations: Array


def measure_moves(panel: Panel, region: str, periods: slice, in_logs: bool) -> Moves:
    """Measure a region's changes within some periods. The first of them has none."""
    ids, values = panel.grid(region)
    levels = values[periods, :, 0]
    if in_logs:
        levels = np.log(np.where(levels > 0, levels, np.nan))
    changes = np.diff(levels, axis=0, prepend=np.nan)
    medians = _find_medians(changes.T)[:, None]
    changes = medians + _limit_size(changes - medians)
    regional = _average(changes, axis=1)
    return Moves(ids, _limit_size(regional), changes - regional[:, None])


def estimate_regional_ratio(moves: Moves) -> float:
    """Estimate the size of a region's error over a unit's. Without history, each has half."""
    regional = np.nansum(moves.regional**2)
    own = np.nansum(_average(moves.deviations**2, axis=1))
    return float(np.sqrt(regional / (regional + own) if regional + own > 0 else 0.5))


def estimate_national_share(regional: Array, horizon: int, spans: Spans) -> float:
    """Estimate the correlation between two regions' errors, which is the nation's share in them.

    Parameters
    ----------
    regional : ndarray of shape (periods, regions)
        Each region's `Moves.regional`, up to the origin.
    horizon : int
    spans : Spans
    """
    errors = _compute_rule_errors(regional, horizon, spans.year)[-spans.record_length :]
    errors = _limit_size(errors)
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = errors / np.sqrt(_average(errors**2, axis=0))
    n_others = (np.isfinite(scores).sum(axis=1) - 1).clip(min=0)  # (origins,)
    squares = np.nansum(scores**2, axis=1)
    products = np.nansum(scores, axis=1) ** 2 - squares
    total = squares @ n_others
    correlation = np.clip(products.sum() / total, 0, 1) if total > 0 else 0.0

    n_spans = np.count_nonzero(n_others * squares) / horizon
    prior = constants.NATIONAL_PRIOR_SPANS * constants.NATIONAL_SHARE_PRIOR
    return float((n_spans * correlation + prior) / (n_spans + constants.NATIONAL_PRIOR_SPANS))


def _compute_rule_errors(changes: Array, horizon: int, year: int) -> Array:
    """Compute the errors of one regression for all regions, by origin and region.

    It predicts the change over the `horizon` from the last change, the last year's, and that over
    the same season a year before. `changes` has shape (periods, regions).
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = changes - _average(changes, axis=0)
        scores = pd.DataFrame(centred / np.sqrt(_average(centred**2, axis=0)))
    outcomes = scores.rolling(horizon).sum().shift(-horizon)
    regressors = [scores, scores.rolling(year).sum(), outcomes.shift(max(year, horizon))]
    design = np.nan_to_num(np.stack(regressors, axis=-1))  # (periods, regions, 3)
    response = outcomes.to_numpy()
    has_response = ~np.isnan(response)
    gram = design[has_response].T @ design[has_response]
    gram += _RIDGE * (1 + gram.trace()) * np.eye(len(gram))
    slopes = np.linalg.solve(gram, design[has_response].T @ response[has_response])
    return (response - design @ slopes)[:-horizon]


def build_spatial_filter(
    panel: Panel, ids: pd.Index, graph: GraphSpec, moves: Moves, spans: Spans
) -> SpatialFilter:
    """Build the filter that turns independent shocks into the deviations of a SAR.

    It is I + rho W + rho^2 W^2 + ..., at the rho that makes neighbours as alike as they have been.

    Parameters
    ----------
    panel : Panel
    ids : Index
        The units that are predicted, which order the rows and columns.
    graph : GraphSpec
    moves : Moves
        Those of their region.
    spans : Spans
    """
    links = _link_units(panel, ids, graph)
    powers = [sp.eye_array(len(ids), format="csr"), links]
    if not links.nnz:
        return SpatialFilter.standardise(powers[0])
    while len(powers) <= constants.SPATIAL_ORDER:
        most_links = min(powers[-1].nnz * links.nnz / len(ids) ** 2, len(ids))
        if most_links > constants.MOST_LINKS:
            break
        powers.append(powers[-1] @ links)

    deviations = moves.deviations[:, moves.ids.get_indexer(ids)]
    correlation = _estimate_neighbour_correlation(deviations, links, spans)
    rho = np.interp(correlation, _imply_neighbour_correlations(links, len(powers)), _RHO_GRID)
    series = sum(rho**order * power for order, power in enumerate(powers))
    return SpatialFilter.standardise(series)


def _link_units(panel: Panel, ids: pd.Index, graph: GraphSpec) -> sp.csr_array:
    """Build W on some units. Those without a geography have no neighbours."""
    placed = np.flatnonzero(panel.mark_located(ids))
    if len(placed) < 3:  # two units' deviations are opposites, whatever links them
        return sp.csr_array((len(ids), len(ids)))
    neighbourhood = panel.neighbourhood(ids[placed], graph)
    block, _ = neighbourhood.build(np.arange(len(placed)), up_to_k=True)
    links = sp.coo_array(block.matrix)
    positions = (placed[links.row], placed[links.col])
    return sp.csr_array((links.data, positions), shape=(len(ids), len(ids)))


def _estimate_neighbour_correlation(deviations: Array, links: sp.csr_array, spans: Spans) -> float:
    """Estimate the slope of the neighbours' mean deviation on a unit's own, both standardised.

    `deviations` has shape (periods, units).
    """
    span = spans.neighbour_span
    sums = pd.DataFrame(deviations).rolling(span).sum().to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = sums / np.sqrt(_average(sums**2, axis=0))
    scores = (scores - _average(scores, axis=1)[:, None]).T  # (units, periods)
    has_score = ~np.isnan(scores)
    scores = np.nan_to_num(scores)
    products = np.sum(scores * (links @ scores)) / span
    squares = np.sum(scores**2 * (links @ has_score)) / span
    prior = constants.NEIGHBOUR_PRIOR_ROWS * constants.NEIGHBOUR_CORRELATION_PRIOR
    return float((products + prior) / (squares + constants.NEIGHBOUR_PRIOR_ROWS))


def _imply_neighbour_correlations(links: sp.csr_array, n_terms: int) -> Array:
    """Compute what `_estimate_neighbour_correlation` would find at each rho of the grid."""
    n_units = links.shape[0]
    shocks = np.random.default_rng(0).standard_normal((n_units, _PROBE_VALUES // n_units + 1))
    terms = []
    neighbours = []
    for _ in range(n_terms):
        centred = shocks - shocks.mean(axis=0)
        terms.append(centred.ravel())
        neighbours.append((links @ centred).ravel())
        shocks = links @ shocks
    stacked = np.array(terms)  # (terms, values)
    has_links = np.repeat(links.sum(axis=1), shocks.shape[1])
    factors = _RHO_GRID[:, None] ** np.arange(n_terms)  # (grid, terms)
    products = np.einsum("gi,ij,gj->g", factors, stacked @ np.transpose(neighbours), factors)
    squares = np.einsum("gi,ij,gj->g", factors, stacked @ (stacked * has_links).T, factors)
    return np.maximum.accumulate(products / squares)


def _average(values: Array, axis: int) -> Array:
    """Average the values that are known along an axis. With none the mean is NaN."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def _find_medians(values: Array) -> Array:
    """Find the median of the known values along the first axis, faster than `np.nanmedian`."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    n_known = (~np.isnan(values)).sum(axis=0)
    middle = np.array([(n_known - 1) // 2, n_known // 2])
    return np.take_along_axis(np.sort(values, axis=0), middle, axis=0).mean(axis=0)


def _limit_size(values: Array) -> Array:
    """Hold each series along the first axis to a multiple of its typical size, zeros aside."""
    sizes = np.abs(np.where(values == 0, np.nan, values))
    limit = constants.LARGEST_MOVE * np.nan_to_num(_find_medians(sizes))
    return values.clip(-limit, limit)
