"""Estimating spatially dependent errors, with or without a lag of y, for SEM and SARAR."""

from .estimation import estimate

__all__ = ["estimate"]
