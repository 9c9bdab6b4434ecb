"""Borrow strength between regions without sharing their rows.

Names load on first use, so that importing the package, and ``gtlmma --help``, stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import datasets, plots, reproduce
    from ._support.notes import Note
    from .averaging import GTLMMA, GTLMMAResult
    from .baselines import KTranSAR, OracleTranSAR, TargetSAR, TranSAR, TranSARResult
    from .comparison import compare
    from .data.estimates import Estimates
    from .data.panel import Panel
    from .data.region import Region
    from .errors import (
        ConvergenceError,
        DataWarning,
        FitError,
        GTLMMAWarning,
        InputError,
        SourceWarning,
        UnstableFitError,
        UnstableFitWarning,
    )
    from .forecasting import Backtest, Forecast, backtest, fit_panel, forecast
    from .io import read_panel, read_shapes
    from .models import (
        SAR,
        SARAR,
        SEM,
        SLX,
        BlackBox,
        Fit,
        FixedEffects,
        Forest,
        Linear,
        Mixed,
        Nonlinear,
        PartiallyLinear,
        SARFit,
        SpatialFit,
        WorkingModel,
        diagnose,
    )
    from .report import write_results
    from .sections import Transfer, cross_section, stack
    from .sections.transfer import transfer
    from .spatial import contiguity_graph, distance_graph, knn_graph

__all__ = [
    "GTLMMA",
    "SAR",
    "SARAR",
    "SEM",
    "SLX",
    "Backtest",
    "BlackBox",
    "ConvergenceError",
    "DataWarning",
    "Estimates",
    "Fit",
    "FitError",
    "FixedEffects",
    "Forecast",
    "Forest",
    "GTLMMAResult",
    "GTLMMAWarning",
    "InputError",
    "KTranSAR",
    "Linear",
    "Mixed",
    "Nonlinear",
    "Note",
    "OracleTranSAR",
    "Panel",
    "PartiallyLinear",
    "Region",
    "SARFit",
    "SourceWarning",
    "SpatialFit",
    "TargetSAR",
    "TranSAR",
    "TranSARResult",
    "Transfer",
    "UnstableFitError",
    "UnstableFitWarning",
    "WorkingModel",
    "__version__",
    "backtest",
    "compare",
    "contiguity_graph",
    "cross_section",
    "datasets",
    "diagnose",
    "distance_graph",
    "fit_panel",
    "forecast",
    "knn_graph",
    "plots",
    "read_panel",
    "read_shapes",
    "reproduce",
    "stack",
    "transfer",
    "write_results",
]

_SUBPACKAGES = ("datasets", "plots", "reproduce")
# The modules that hold the public names. Lowest first, so that a name loads no more than it needs.
_LAYERS = (
    "errors",
    "_support.notes",
    "spatial",
    "data.region",
    "data.panel",
    "data.estimates",
    "models",
    "averaging",
    "baselines",
    "sections",
    "comparison",
    "io",
    "forecasting",
    "report",
)


def __getattr__(name: str) -> Any:
    """Import a public name on its first use."""
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        for layer in _LAYERS:
            member = vars(import_module(f"{__name__}.{layer}")).get(name)
            if callable(member):  # and so not a module of the same name
                globals()[name] = member
                return member
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
