"""Graphs from geometry, and the linear algebra of I - rho W.

W is a graph's row-standardised weight matrix, S = I - rho W, and G = S^-1 W. A likelihood needs
log |S| and its derivative in rho, which is -tr G.
"""

from .from_shapes import contiguity_graph, distance_graph, knn_graph
from .graphs import GraphSpec, Neighbourhood
from .operator import Block, Multiplier, SpatialOperator
from .points import lacks_crs, looks_like_degrees
from .series import reduced_form
from .stack import Stack
from .traces import ExactTraces, Traces
from .user_graph import weight_matrix

__all__ = [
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
