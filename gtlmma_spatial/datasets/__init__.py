"""Example data: two real sets that ship inside libpysal, a simulator, and the stock sources."""

from ..data.stock import stock_sources
from .bundled import load_baltimore, load_us_income
from .simulated import make_housing_panel

__all__ = ["load_baltimore", "load_us_income", "make_housing_panel", "stock_sources"]
