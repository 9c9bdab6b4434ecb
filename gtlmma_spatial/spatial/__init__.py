"""Graphs from geometry, and the linear algebra of I - rho W.

W is a graph's row-standardised weight matrix, S = I - rho W, and G = S^-1 W. A likelihood needs
log |S| and its derivative in rho, which is -tr G.
"""

from .from_shapes import contiguity_graph, distance_graph, knn_graph
from .graphs import GraphSpec, Neighbourhood
from .operator import Block, Multiplier, SpatialOperator
from .points import lacks_crs, looks_like_degrees
from .reduced_form import compute_reduced_form
from .stack import Stack
from .traces import ExactTraces, SummedTraces
from .user_graph import align_graph

__all__ = [
    "Block",
    "ExactTraces",
    "GraphSpec",
    "Multiplier",
    "Neighbourhood",
    "SpatialOperator",
    "Stack",
    "SummedTraces",
    "align_graph",
    "compute_reduced_form",
    "contiguity_graph",
    "distance_graph",
    "knn_graph",
    "lacks_crs",
    "looks_like_degrees",
]
