"""One cross-section of a panel."""

from .result import Transfer
from .section import cross_section
from .stacked import stack
from .transfer import transfer

__all__ = ["Transfer", "cross_section", "stack", "transfer"]
