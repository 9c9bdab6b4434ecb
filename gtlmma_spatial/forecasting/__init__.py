"""Rolling backtests, forecasts, and transfer within one cross-section."""

from .api import backtest, fit_panel, forecast
from .results import Backtest, Forecast, Results, Transfer
from .sections import cross_section, transfer

__all__ = [
    "Backtest",
    "Forecast",
    "Results",
    "Transfer",
    "backtest",
    "cross_section",
    "fit_panel",
    "forecast",
    "transfer",
]
