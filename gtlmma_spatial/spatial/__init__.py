"""Graphs from geometry, and the linear algebra of I - rho W."""

from .graphs import (
    GRAPHS,
    GraphSpec,
    Neighbourhood,
    contiguity_graph,
    distance_graph,
    knn_graph,
    weight_matrix,
)
from .operator import Block, Multiplier, SpatialOperator
from .points import lacks_crs, looks_like_degrees
from .series import reduced_form
from .stack import Stack
from .traces import ExactTraces, Traces

__all__ = [
    "GRAPHS",
    "Block",
    "ExactTraces",
    "GraphSpec",
    "Multiplier",
    "Neighbourhood",
    "SpatialOperator",
    "Stack",
    "Traces",
    "contiguity_graph",
    "distance_graph",
    "knn_graph",
    "lacks_crs",
    "looks_like_degrees",
    "reduced_form",
    "weight_matrix",
]
