"""A graph that the user brings: its checks, and its alignment with the data's rows."""

from typing import Any

import pandas as pd
import scipy.sparse as sp

from .._support.notes import Note
from .._support.text import listing
from ..errors import InputError
from .graphs import CUSTOM
from .operator import Block


def check_unique(ids: pd.Index) -> None:
    if not ids.is_unique:
        raise InputError(
            f"These ids repeat: {listing(ids[ids.duplicated()].unique())}. A graph needs one row "
            "per id: select one period, or dissolve the parts of each shape."
        )


def weight_matrix(graph: Any, ids: pd.Index) -> tuple[Block, str, list[Note]]:
    """A user's graph, checked and put in the order of `ids`, with its scheme and any caveats."""
    block = getattr(graph, "block", None)
    scheme = CUSTOM if block is None else graph.scheme
    if sp.issparse(graph):
        matrix = sp.csr_array(graph, dtype=float, copy=True)
        if matrix.shape != (len(ids), len(ids)):
            raise InputError(
                f"The graph has shape {matrix.shape} but the data have {len(ids)} rows. "
                "Build it on exactly those rows."
            )
    elif block is not None and ids.equals(graph.block_ids):
        matrix = block.matrix
    elif hasattr(graph, "unique_ids") or hasattr(graph, "id_order"):
        check_unique(ids)
        own_ids = pd.Index(graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order)
        order = own_ids.get_indexer(ids)
        if (order < 0).any() or len(own_ids) != len(ids):
            raise InputError(
                f"The graph's ids differ from the frame's index. Only in the frame: "
                f"{listing(map(repr, ids[order < 0]))}. Only in the graph: "
                f"{listing(map(repr, own_ids[~own_ids.isin(ids)]))}. Index the frame by id and "
                "build the graph after dropping rows."
            )
        matrix = sp.csr_array(graph.sparse, dtype=float)[order][:, order]
    else:
        raise InputError(
            f"graph must be a libpysal Graph or W, or a scipy sparse matrix; got "
            f"{type(graph).__name__}. Try knn_graph(frame)."
        )
    notes = _check_weights(matrix, ids)
    return (block if block is not None and matrix is block.matrix else Block(matrix)), scheme, notes


def _check_weights(matrix: sp.csr_array, ids: pd.Index) -> list[Note]:
    if not (matrix.data >= 0).all():
        raise InputError("The graph has negative or missing weights. Rebuild it without them.")
    if (own := matrix.diagonal() != 0).any():
        raise InputError(f"{listing(ids[own])} are their own neighbours. Set the diagonal to zero.")
    sums = matrix.sum(axis=1)
    if (heavy := sums > 1 + 1e-6).any():
        raise InputError(
            f"The graph is not row-standardised (the weights of {listing(ids[heavy])} sum to more "
            "than 1), so rho would not be comparable between regions. Use graph.transform('r'), "
            "or w.transform = 'r'."
        )
    if not (light := sums < 1 - 1e-6).any():
        return []
    message = (
        f"The weights of {listing(ids[light])} sum to less than 1, which pulls their spatial lag "
        "towards 0. knn_graph and contiguity_graph leave no such islands."
    )
    return [Note("islands", message, ids=tuple(map(str, ids[light])))]
