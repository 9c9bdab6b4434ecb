"""Stacked rows for a model that cannot be fitted from running sums, such as a forest.

*Growth* is the change in the logarithm of y over one period. An *origin* is the last period whose y
a forecast may use. A path runs from its *start*, the region's last period with any value up to the
origin, in *steps* of one period. A *snapshot* is what was known of one region at a batch of
origins. The *nodes* are a region's units and, last, a *hub* that stands for their mean. A *term* is
a regressor, and a *slow* term is one that holds no lags.

A row of the result is one unit in one period, whereas `Features` counts whole periods as rows.
"""

import numpy as np

from ..._support.types import Array
from ...errors import FitError
from ...models.arrays import Rows
from ...spatial import SpatialOperator
from .clean_history import CleanHistory
from .features import Features
from .growth_snapshot import GrowthSnapshot


def build_training_rows(features: Features, origin: int, n_lags: int) -> tuple[Rows, Array]:
    """Stack the latest periods up to an origin, with so many own lags, and give their growth."""
    history = features.history
    stop = features.count_rows(origin)
    start = max(stop - history.spans.mature_history, 0)
    # Lags from before the region began are 0, so such periods are a last resort.
    first_complete = features.count_rows(history.first_period + n_lags)
    if first_complete < stop:
        start = max(start, first_complete)
    if start >= stop:
        raise FitError("No unit has two values in a row. Use SAR or Linear, which can borrow all.")

    masks, graphs = zip(*map(features.select_fit_units, range(start, stop)), strict=True)
    fitted = np.array(masks)  # (periods, nodes)
    operator = None
    if any(graphs):
        fitted[[graph is None for graph in graphs]] = False
        operator = SpatialOperator([graph for graph in graphs if graph])
    offsets, units = np.nonzero(fitted)
    terms = features.build_terms(range(start, stop))[offsets, :, units]
    extra_periods = features.periods[start + offsets] - _get_extra_lag(history)
    extra = history.extra_columns.look_up(extra_periods, units)
    return _make_rows(history, terms, n_lags, operator, extra), features.y[start + offsets, units]


def build_prediction_rows(snapshot: GrowthSnapshot, lags: Array, step: int, n_lags: int) -> Rows:
    """Build the rows of one step of a path: one for each node of its graph.

    Parameters
    ----------
    snapshot : GrowthSnapshot
        With one origin.
    lags : ndarray of shape (1, lags, nodes)
        The growth before that step, the latest first.
    step : int
        Counted from 0.
    n_lags : int
        The own lags that the model takes.
    """
    history = snapshot.history
    terms = snapshot.build_terms(lags, step)[0].T[snapshot.graphs.present[0]]
    extra_lag = _get_extra_lag(history)
    extra_period = snapshot.starts + step + 1 - extra_lag
    if extra_lag and snapshot.origins[0] != snapshot.forecast_origin:
        extra_period = np.minimum(extra_period, snapshot.origins)
    units = np.resize(np.flatnonzero(snapshot.units), len(terms))  # a hub takes the first unit's
    extra = history.extra_columns.look_up(extra_period, units)
    operator = SpatialOperator([history.build_prediction_graph(snapshot.units[0])])
    return _make_rows(history, terms, n_lags, operator, extra)


def _get_extra_lag(history: CleanHistory) -> int:
    """Get the lag of further columns, such as a model's groups: that of the covariates, or 1."""
    return history.terms.x_lag if history.terms.covariates else 1


def _make_rows(
    history: CleanHistory,
    terms: Array,
    n_lags: int,
    operator: SpatialOperator | None,
    extra: dict[str, Array],
) -> Rows:
    """Keep the covariates and own lags of an array of shape (rows, terms), and label them.

    Parameters
    ----------
    history, terms, n_lags, operator
    extra : dict of ndarray of shape (rows,)
        Further columns, by name.
    """
    columns = history.terms.locate_window_terms(n_lags)
    names = tuple(history.terms.names[column] for column in columns)
    return Rows(terms[:, columns], names, history.response, operator, extra)
