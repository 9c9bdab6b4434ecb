"""Predicting new sites, which have no response, on one graph with the fitted sites.

The *whitener* A = (I - lambda W)(I - rho W) turns y's deviations from its mean into independent
errors, so the precision of y is A'A / sigma2. The mean and variance of the new sites, given the
rest, then need only sparse solves. In every array the fitted sites come first.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..._support.notes import silence_warnings, warn
from ..._support.text import format_list
from ..._support.types import Array
from ...data.region import Region
from ...errors import InputError
from ...spatial import Block, align_graph
from .filters import apply_filter

# Each exact variance costs a solve. Past this many sites, a fixed number of draws stands in.
_MOST_EXACT_VARIANCES = 1000
_DRAWS = 200


def build_joint_graph(fitted_ids: pd.Index, new_ids: pd.Index, graph: Any) -> Block:
    """Check a user's `graph` of the fitted and new sites, and return its W, the fitted first."""
    if graph is None:
        raise InputError(
            "A spatial model needs a graph that links the new sites and the fitted ones, such as "
            "knn_graph(pd.concat([fitted, new]))."
        )
    ids = fitted_ids.append(new_ids)
    # The test for repeats comes first, since it is much quicker than isin is on text.
    if not sp.issparse(graph) and ids.has_duplicates:
        already_fitted = new_ids[new_ids.isin(fitted_ids)]
        if len(already_fitted):
            raise InputError(
                f"{format_list(already_fitted)} were fitted, so they are not new. Pass only the "
                "new sites, under ids of their own."
            )
    block, _, notes = align_graph(graph, ids)
    warn(notes)
    return block


def build_whitener(block: Block, rho: float, lam: float) -> sp.csc_array:
    """Build A = (I - lambda W)(I - rho W), of shape (sites, sites), from the W in `block`."""
    identity = sp.eye_array(block.n)
    return sp.csc_array((identity - lam * block.matrix) @ (identity - rho * block.matrix))


def predict_deviations(whitener: sp.csc_array, fitted_deviations: Array) -> Array:
    """Compute the new sites' expected deviations from their mean, given the fitted sites'.

    Parameters
    ----------
    whitener : sparse array of shape (sites, sites)
    fitted_deviations : ndarray of shape (fitted sites, candidates)
        y less each candidate's mean.

    Returns
    -------
    ndarray of shape (new sites, candidates)
    """
    n_fitted = len(fitted_deviations)
    fitted_columns = whitener[:, :n_fitted]
    new_columns = whitener[:, n_fitted:]
    new_precision = sp.csc_array(new_columns.T @ new_columns)
    return -splu(new_precision).solve(new_columns.T @ (fitted_columns @ fitted_deviations))


def compute_variances(whitener: sp.csc_array, n_new: int) -> Array:
    """Compute the new sites' variances over sigma2: the last diagonal entries of (A'A)^-1.

    Parameters
    ----------
    whitener : sparse array of shape (sites, unknown sites)
        A, less the columns of any sites whose response is taken as given.
    n_new : int
        The number of new sites, which are its last columns.

    Returns
    -------
    ndarray of shape (new sites,)
    """
    n_sites, n_unknown = whitener.shape
    first_new = n_unknown - n_new
    precision = sp.csc_array(whitener.T @ whitener)
    factor = splu(precision)
    if n_new <= _MOST_EXACT_VARIANCES:
        unit_vectors = np.eye(n_unknown, n_new, -first_new)
        return np.diag(factor.solve(unit_vectors)[first_new:])

    errors = np.random.default_rng(0).normal(size=(n_sites, _DRAWS))
    draws = factor.solve(whitener.T @ errors)
    # A site's variance given all the others is known, so the draws supply only the variance of
    # its mean given the others.
    diagonal = precision.diagonal()
    conditional_means = draws - precision @ draws / diagonal[:, None]
    variances = 1 / diagonal + np.mean(conditional_means**2, axis=1)
    return variances[first_new:]


def compute_prediction_noise(
    region: Region,
    rho: float,
    lam: float,
    residuals: Array,
    new: pd.Index,
    graph: Any,
    predictor: str,
) -> tuple[Array, Array]:
    """Compute what prediction intervals for new sites need to know of the errors.

    Parameters
    ----------
    region : Region
        The fitted sites.
    rho, lam : float
        The spatial parameters.
    residuals : ndarray of shape (fitted sites,)
        y less its fitted mean.
    new : Index
        The new sites' ids.
    graph : Graph, W or scipy sparse
        Links the fitted and the new sites.
    predictor : {"blp", "reduced"}
        Whether the prediction uses the fitted sites' responses, or covariates alone.

    Returns
    -------
    errors : ndarray of shape (fitted sites,)
        The residuals, filtered so that they are independent.
    variances : ndarray of shape (new sites,)
        The variance of each prediction's error, as a multiple of the variance of `errors`.
    """
    errors = apply_filter(region.operator, residuals, rho)
    errors = apply_filter(region.operator, errors, lam)
    with silence_warnings():  # the prediction has reported on the graph
        block = build_joint_graph(region.index, new, graph)
    whitener = build_whitener(block, rho, lam)
    if predictor == "blp":
        whitener = whitener[:, len(region) :]
    return errors, compute_variances(whitener, len(new))
