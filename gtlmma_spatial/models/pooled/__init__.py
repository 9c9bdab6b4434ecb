"""The pooled candidate: a target's fit, drawn towards what its sources have in common."""

from .fit import PooledFit, check_poolable
from .prior import Prior

__all__ = ["PooledFit", "Prior", "check_poolable"]
