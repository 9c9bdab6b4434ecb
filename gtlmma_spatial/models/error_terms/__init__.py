"""Estimating spatially dependent errors, with or without a lag of y, for SEM and SARAR."""

from .choice import estimate

__all__ = ["estimate"]
