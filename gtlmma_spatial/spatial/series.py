"""S^-1 X beta for many (beta, rho) at once. They share W and X, so they share the powers W^j X."""

from collections.abc import Sequence

import numpy as np

from .._support.types import Array
from .operator import Multiplier, SpatialOperator

# W's rows sum to at most 1, so the terms left out are below this share of X beta.
_TAIL = 1e-14
# One factorisation and solve costs about as much as lagging this many columns.
_LU_COLUMNS = 150
_CHUNK = 32


def reduced_form(
    operator: SpatialOperator, matrix: Array, params: Array, multipliers: Sequence[Multiplier] = ()
) -> Array:
    """S^-1 X beta for each column (beta, rho) of `params`.

    The smaller rhos are summed as a power series, as far as that is cheaper than factorising.
    `multipliers`, one per column, keep the factors of the rest.
    """
    beta, rho = params[:-1], params[-1]
    order = np.argsort(np.abs(rho), kind="stable")
    size = np.clip(np.abs(rho[order]), 1e-300, 1 - 1e-9)
    terms = np.ceil(np.log(_TAIL * (1 - size)) / np.log(size))
    width = matrix.shape[1] * len(operator.blocks) / len(set(operator.blocks))
    saving = _LU_COLUMNS * np.arange(1, len(rho) + 1) - terms * (width + 6)
    cut = int(np.argmax(np.append(0, saving)))
    means = np.empty((len(rho), len(matrix)))
    if cut:
        summed = order[:cut]
        means[summed] = _series(
            operator, matrix, beta[:, summed], rho[summed], int(terms[cut - 1])
        ).T
    for place, signal in zip(order[cut:], beta[:, order[cut:]].T @ matrix.T, strict=True):
        multiplier = multipliers[place] if multipliers else Multiplier(rho[place])
        means[place] = multiplier.solve(operator, signal)
    return means.T


def _series(operator: SpatialOperator, matrix: Array, beta: Array, rho: Array, terms: int) -> Array:
    w, total, power = operator.to_sparse(), np.zeros((len(matrix), len(rho))), matrix
    for start in range(0, terms, _CHUNK):
        exponents, powers = np.arange(start, min(start + _CHUNK, terms)), []
        for _ in exponents:
            powers.append(power)
            power = w @ power
        total += np.hstack(powers) @ (rho ** exponents[:, None, None] * beta).reshape(-1, len(rho))
    return total
