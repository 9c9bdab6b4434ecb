"""Estimating spatially dependent errors, with or without a lag of y, for SEM and SARAR."""

from .estimation import estimate_error_model

__all__ = ["estimate_error_model"]
