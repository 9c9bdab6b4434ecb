"""A libpysal Graph that remembers how it was built. Importing libpysal takes seconds."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from libpysal.graph import Graph

from .operator import Block


class LabelledGraph(Graph):
    """A Graph never changes, so its scheme and its cached algebra can travel with it."""

    def __init__(self, block: Block, ids: pd.Index, scheme: str) -> None:
        matrix, labels = block.matrix, ids.to_flat_index()
        # libpysal marks an island by a link of weight 0 to itself.
        lone = np.diff(matrix.indptr) == 0
        links = sp.coo_array((matrix + sp.diags_array(lone.astype(float))).sorted_indices())
        pairs = pd.MultiIndex([labels, labels], links.coords, names=["focal", "neighbor"])
        adjacency = pd.Series(np.where(lone[links.row], 0.0, links.data), pairs, name="weight")
        super().__init__(adjacency, transformation="R", is_sorted=True)
        self.block, self.block_ids, self.scheme = block, ids, scheme
