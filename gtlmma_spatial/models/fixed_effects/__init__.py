"""Panels with an effect for each unit, and perhaps for each period."""

from .model import FixedEffects

__all__ = ["FixedEffects"]
