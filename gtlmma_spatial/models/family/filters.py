"""Spatial filters: multiplying by I - rho W or I - lambda W, or by their transposes."""

from ..._support.types import Array
from ...spatial import SpatialOperator


def apply_filter(operator: SpatialOperator, values: Array, strength: float) -> Array:
    """Compute (I - strength W) @ values, for values of shape (rows,) or (rows, columns)."""
    return values - strength * operator.lag(values)


def apply_transposed_filter(operator: SpatialOperator, values: Array, strength: float) -> Array:
    """Compute (I - strength W)' @ values, for values of shape (rows,) or (rows, columns)."""
    if not strength:  # as for rho in a model without it
        return values.copy()
    return values - strength * operator.lag_transposed(values)
