"""Figures in matplotlib. Each function draws on `ax`, or on a new figure, and returns the Axes."""

from ..averaging.bars import plot_weights
from .forecasts import plot_forecast, plot_horizons
from .maps import plot_errors, plot_graph, plot_map, plot_observed, plot_predicted
from .scores import plot_scores
from .weight_map import plot_weight_map
from .weights import plot_weight_matrix, plot_weights_over_time

__all__ = [
    "plot_errors",
    "plot_forecast",
    "plot_graph",
    "plot_horizons",
    "plot_map",
    "plot_observed",
    "plot_predicted",
    "plot_scores",
    "plot_weight_map",
    "plot_weight_matrix",
    "plot_weights",
    "plot_weights_over_time",
]
