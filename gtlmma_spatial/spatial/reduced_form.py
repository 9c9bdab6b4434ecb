"""The reduced form (I - rho W)^-1 X beta, for many (beta, rho) at once.

It is the power series X beta + rho W X beta + rho^2 W^2 X beta + ... All the parameter vectors
share W and X, so they share the lags W^j X, and for small rho that beats a factorisation each.
"""

from collections.abc import Sequence

import numpy as np

from .._support.types import Array
from .operator import Multiplier, SpatialOperator

# W's rows sum to at most 1, so the terms left out are below this share of X beta.
_TAIL = 1e-14
# Costs, in units of the time that it takes to lag one column.
_FACTORISATION_COST = 150
_OVERHEAD_PER_TERM = 6
# So many lags of X are held in memory at a time.
_TERMS_PER_BATCH = 32


def compute_reduced_form(
    operator: SpatialOperator, matrix: Array, params: Array, multipliers: Sequence[Multiplier] = ()
) -> Array:
    """Compute (I - rho W)^-1 X beta for each of several parameter vectors.

    Those with the smaller rhos are summed as a series, and the rest are solved for.

    Parameters
    ----------
    operator : SpatialOperator
        W.
    matrix : ndarray of shape (rows, terms)
        X.
    params : ndarray of shape (terms + 1, vectors)
        In each column, beta and then rho.
    multipliers : sequence of Multiplier, optional
        One for each vector, to keep its factorisation for later calls.

    Returns
    -------
    ndarray of shape (rows, vectors)
    """
    beta = params[:-1]
    rho = params[-1]
    order = np.argsort(np.abs(rho), kind="stable")
    n_terms = _count_series_terms(rho[order])

    # Sum as many as saves most. A series is as long as its largest rho needs.
    periods_per_graph = len(operator.blocks) / len(set(operator.blocks))
    cost_per_term = matrix.shape[1] * periods_per_graph + _OVERHEAD_PER_TERM
    savings = _FACTORISATION_COST * np.arange(1, len(rho) + 1) - n_terms * cost_per_term
    n_summed = int(np.argmax(np.append(0, savings)))
    by_series = order[:n_summed]
    by_solving = order[n_summed:]

    means = np.empty((len(rho), len(matrix)))
    if n_summed:
        length = int(n_terms[n_summed - 1])
        sums = _sum_series(operator, matrix, beta[:, by_series], rho[by_series], length)
        means[by_series] = sums.T
    signals = beta[:, by_solving].T @ matrix.T  # X beta, by vector and row
    for vector, signal in zip(by_solving, signals, strict=True):
        multiplier = multipliers[vector] if multipliers else Multiplier(rho[vector])
        means[vector] = multiplier.solve(operator, signal)
    return means.T


def _count_series_terms(rho: Array) -> Array:
    """Count, for each rho, the terms after which the geometric series' tail is below `_TAIL`."""
    size = np.clip(np.abs(rho), 1e-300, 1 - 1e-9)  # so that the logarithms are finite and not 0
    return np.ceil(np.log(_TAIL * (1 - size)) / np.log(size))


def _sum_series(
    operator: SpatialOperator, matrix: Array, beta: Array, rho: Array, n_terms: int
) -> Array:
    """Sum rho^j W^j X beta over j = 0, ..., n_terms - 1.

    Parameters
    ----------
    operator : SpatialOperator
        W.
    matrix : ndarray of shape (rows, terms)
        X.
    beta : ndarray of shape (terms, vectors)
    rho : ndarray of shape (vectors,)
    n_terms : int

    Returns
    -------
    ndarray of shape (rows, vectors)
    """
    weights = operator.to_sparse()
    total = np.zeros((len(matrix), len(rho)))
    lagged = matrix
    for start in range(0, n_terms, _TERMS_PER_BATCH):
        exponents = np.arange(start, min(start + _TERMS_PER_BATCH, n_terms))
        lags = []
        for _ in exponents:
            lags.append(lagged)
            lagged = weights @ lagged
        coefficients = rho ** exponents[:, None, None] * beta  # (exponents, terms, vectors)
        total += np.hstack(lags) @ coefficients.reshape(-1, len(rho))
    return total
