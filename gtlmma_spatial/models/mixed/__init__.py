"""The linear mixed-effects model."""

from .model import Mixed

__all__ = ["Mixed"]
