"""Regions cut from a panel, for one period or for all, and model averaging between them."""

from .result import Transfer
from .section import cross_section
from .stacked import stack
from .transfer import transfer

__all__ = ["Transfer", "cross_section", "stack", "transfer"]
