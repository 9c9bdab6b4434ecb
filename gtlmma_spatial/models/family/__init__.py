"""What the spatial models share: y = rho W y + X beta + W X theta + u, with u = lambda W u + e."""

from .model import SpatialModel
from .spatial_fit import SpatialFit

__all__ = ["SpatialFit", "SpatialModel"]
