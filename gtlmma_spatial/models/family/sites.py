"""New sites on one graph with the fitted ones.

With A = (I - lambda W)(I - rho W), the precision of y is A'A / sigma2. So the mean and variance
of the new sites, given the rest, need only sparse solves.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..._support.notes import quietly, warn
from ..._support.text import listing
from ..._support.types import Array
from ...data.region import Region
from ...errors import InputError
from ...spatial import Block, weight_matrix

# Each exact variance costs a solve. Past this many sites, a fixed number of draws stands in.
_EXACT = 1000
_DRAWS = 200


def joint_graph(fitted: pd.Index, new: pd.Index, graph: Any) -> Block:
    """The graph, checked, with the fitted sites first."""
    if graph is None:
        raise InputError(
            "A spatial model needs a graph that links the new sites and the fitted ones, such as "
            "knn_graph(pd.concat([fitted, new]))."
        )
    ids = fitted.append(new)  # its test for repeats is much quicker than isin is on text
    if not sp.issparse(graph) and ids.has_duplicates and (known := new.isin(fitted)).any():
        raise InputError(
            f"{listing(new[known])} were fitted, so they are not new. Pass only the new sites, "
            "under ids of their own."
        )
    block, _, notes = weight_matrix(graph, ids)
    warn(notes)
    return block


def system(block: Block, rho: float, lam: float) -> sp.csc_array:
    """A = (I - lambda W)(I - rho W)."""
    identity = sp.eye_array(block.n)
    return sp.csc_array((identity - lam * block.matrix) @ (identity - rho * block.matrix))


def expected_errors(a: sp.csc_array, errors: Array) -> Array:
    """The new sites' mean errors, given each column of the fitted sites' errors."""
    old, new = a[:, : len(errors)], a[:, len(errors) :]
    return -splu(sp.csc_array(new.T @ new)).solve(new.T @ (old @ errors))


def variances(a: sp.csc_array, count: int) -> Array:
    """The last `count` diagonal entries of (A'A)^-1."""
    precision = sp.csc_array(a.T @ a)
    factor, start = splu(precision), a.shape[1] - count
    if count <= _EXACT:
        return np.diag(factor.solve(np.eye(a.shape[1], count, -start))[start:])
    draws = factor.solve(a.T @ np.random.default_rng(0).normal(size=(a.shape[0], _DRAWS)))
    # A site's variance given all the others is known, so the draws supply only the rest.
    own = precision.diagonal()
    rest = draws - precision @ draws / own[:, None]
    return (1 / own + np.mean(rest**2, axis=1))[start:]


def noise(
    region: Region,
    rho: float,
    lam: float,
    residuals: Array,
    new: pd.Index,
    graph: Any,
    predictor: str,
) -> tuple[Array, Array]:
    """The region's residuals made independent, and each new site's variance over theirs."""
    for strength in (rho, lam):
        residuals = residuals - strength * region.operator.lag(residuals)
    with quietly():  # the prediction has reported on the graph
        a = system(joint_graph(region.index, new, graph), rho, lam)
    return residuals, variances(a[:, len(region) :] if predictor == "blp" else a, len(new))
