"""Rolling backtests and forecasts."""

from .api import backtest, fit_panel, forecast
from .results import Backtest, Forecast

__all__ = ["Backtest", "Forecast", "backtest", "fit_panel", "forecast"]
