"""A graph that the user brings: its checks, and its alignment with the data's rows."""

from typing import Any

import pandas as pd
import scipy.sparse as sp

from .._support.notes import Note
from .._support.text import format_list
from ..errors import InputError
from .graphs import CUSTOM
from .operator import Block

# A row of weights that sums to within this of 1 is standardised, as in a file with six decimals.
_SUM_TOLERANCE = 1e-6


def check_unique(ids: pd.Index) -> None:
    """Refuse ids that repeat."""
    if not ids.is_unique:
        raise InputError(
            f"These ids repeat: {format_list(ids[ids.duplicated()].unique())}. A graph needs one "
            "row per id: select one period, or dissolve the parts of each shape."
        )


def align_graph(graph: Any, ids: pd.Index) -> tuple[Block, str, list[Note]]:
    """Check a user's graph, and put its rows and columns in the order of the data.

    Parameters
    ----------
    graph : libpysal Graph or W, or a sparse matrix
        A matrix has no ids, and is taken to be in order.
    ids : Index
        The data's units.

    Returns
    -------
    block : Block
    scheme : str
        How the links were made, such as "knn-5", if this package made them; else "custom".
    notes : list of Note
        On rows whose weights sum to less than 1.
    """
    block = getattr(graph, "block", None)  # only a LabelledGraph has one
    scheme = CUSTOM if block is None else graph.scheme
    if block is None or not ids.equals(graph.block_ids):
        block = Block(_align_weights(graph, ids))
    return block, scheme, _check_weights(block.matrix, ids)


def _align_weights(graph: Any, ids: pd.Index) -> sp.csr_array:
    """Copy the weights of a libpysal Graph or W, or a sparse matrix, in the order of `ids`."""
    if sp.issparse(graph):
        matrix = sp.csr_array(graph, dtype=float, copy=True)
        if matrix.shape != (len(ids), len(ids)):
            raise InputError(
                f"The graph has shape {matrix.shape} but the data have {len(ids)} rows. "
                "Build it on exactly those rows."
            )
        return matrix

    if hasattr(graph, "unique_ids"):
        graph_ids = pd.Index(graph.unique_ids)
    elif hasattr(graph, "id_order"):
        graph_ids = pd.Index(graph.id_order)
    else:
        raise InputError(
            f"graph must be a libpysal Graph or W, or a scipy sparse matrix; got "
            f"{type(graph).__name__}. Try knn_graph(frame)."
        )
    check_unique(ids)
    order = graph_ids.get_indexer(ids)
    if (order < 0).any() or len(graph_ids) != len(ids):
        raise InputError(
            f"The graph's ids differ from the frame's index. Only in the frame: "
            f"{format_list(map(repr, ids[order < 0]))}. Only in the graph: "
            f"{format_list(map(repr, graph_ids[~graph_ids.isin(ids)]))}. Index the frame by id and "
            "build the graph after dropping rows."
        )
    return sp.csr_array(graph.sparse, dtype=float)[order][:, order]


def _check_weights(matrix: sp.csr_array, ids: pd.Index) -> list[Note]:
    """Refuse weights that cannot be a row-standardised W, and note rows that sum to less than 1.

    `matrix` has shape (units, units), and `ids` names its rows.
    """
    if not (matrix.data >= 0).all():
        raise InputError("The graph has negative or missing weights. Rebuild it without them.")
    self_linked = matrix.diagonal() != 0
    if self_linked.any():
        raise InputError(
            f"{format_list(ids[self_linked])} are their own neighbours. Set the diagonal to zero."
        )
    row_sums = matrix.sum(axis=1)
    heavy = row_sums > 1 + _SUM_TOLERANCE
    if heavy.any():
        raise InputError(
            f"The graph is not row-standardised (the weights of {format_list(ids[heavy])} sum to "
            "more than 1), so rho would not be comparable between regions. Use "
            "graph.transform('r'), or w.transform = 'r'."
        )
    light = row_sums < 1 - _SUM_TOLERANCE
    if not light.any():
        return []
    message = (
        f"The weights of {format_list(ids[light])} sum to less than 1, which pulls their spatial "
        "lag towards 0. knn_graph and contiguity_graph leave no such islands."
    )
    return [Note("islands", message, ids=tuple(map(str, ids[light])))]
