"""A libpysal Graph that remembers how it was built. Importing libpysal takes seconds."""

import warnings

import pandas as pd
from libpysal.graph import Graph

from .operator import Block


class LabelledGraph(Graph):
    """A Graph never changes, so its scheme and its cached algebra can travel with it."""

    def __init__(self, block: Block, ids: pd.Index, scheme: str) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            adjacency = Graph.from_sparse(block.matrix, ids=ids.to_flat_index()).adjacency
        super().__init__(adjacency, transformation="R", is_sorted=True)
        self.block, self.block_ids, self.scheme = block, ids, scheme
