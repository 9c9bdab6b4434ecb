"""Working models: what each region fits on its own."""

from .base import Fit, WorkingModel
from .black_box import BlackBox
from .diagnosis import diagnose
from .family import SpatialFit
from .fixed_effects import FixedEffects
from .forest import Forest
from .linear import Linear
from .mixed import Mixed
from .nonlinear import Nonlinear
from .partially_linear import PartiallyLinear
from .sar import SAR, SARFit
from .sarar import SARAR
from .sem import SEM
from .slx import SLX

__all__ = [
    "SAR",
    "SARAR",
    "SEM",
    "SLX",
    "BlackBox",
    "Fit",
    "FixedEffects",
    "Forest",
    "Linear",
    "Mixed",
    "Nonlinear",
    "PartiallyLinear",
    "SARFit",
    "SpatialFit",
    "WorkingModel",
    "diagnose",
]
