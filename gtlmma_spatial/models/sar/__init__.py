"""The spatial autoregressive model, y = rho W y + X beta + e."""

from .model import SAR, SARFit

__all__ = ["SAR", "SARFit"]
