"""The spatial autoregressive model."""

from .model import SAR, SARFit
from .solution import Solution

__all__ = ["SAR", "SARFit", "Solution"]
