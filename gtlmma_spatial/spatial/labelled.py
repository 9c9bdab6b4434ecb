"""A libpysal Graph that remembers how it was built. Importing libpysal takes seconds."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from libpysal.graph import Graph

from .operator import Block


class LabelledGraph(Graph):
    """A Graph that carries its block and scheme. A Graph never changes, so they stay true.

    Parameters
    ----------
    block : Block
        The weights, with their cached algebra.
    ids : Index
        The id of each of the block's rows.
    scheme : str
        How the links were made, such as ``"knn-5"``.
    """

    def __init__(self, block: Block, ids: pd.Index, scheme: str) -> None:
        # libpysal marks an island by a link of weight 0 to itself.
        is_island = np.diff(block.matrix.indptr) == 0
        with_loops = block.matrix + sp.diags_array(is_island.astype(float))
        links = sp.coo_array(with_loops.sorted_indices())
        weights = np.where(is_island[links.row], 0.0, links.data)
        labels = ids.to_flat_index()
        pairs = pd.MultiIndex([labels, labels], links.coords, names=["focal", "neighbor"])
        adjacency = pd.Series(weights, pairs, name="weight")
        super().__init__(adjacency, transformation="R", is_sorted=True)
        self.block = block
        self.block_ids = ids
        self.scheme = scheme
