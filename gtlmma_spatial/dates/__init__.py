"""Dates as people write them, and the regular calendar behind them."""
