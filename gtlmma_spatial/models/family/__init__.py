"""What the spatial models share: y = rho W y + X beta + W X theta + u, with u = lambda W u + e."""

from .fit import SpatialFit
from .model import SpatialModel

__all__ = ["SpatialFit", "SpatialModel"]
