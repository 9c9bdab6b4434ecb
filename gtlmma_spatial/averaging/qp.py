"""Minimising |D w|^2 + 2 t'w over the simplex, where D holds the candidates' residuals."""

import cvxopt
import numpy as np
from scipy.optimize import nnls

from .._support.arrays import solved
from .._support.types import Array
from ..errors import ConvergenceError

_OPTIONS = {"show_progress": False, "abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10}
# Few candidates get any weight, and cvxopt's cost grows with the cube of their number.
_BATCH = 60
_SETTLED = 1e-11
_ACCEPTED = 1e-7
# Fits that differ by less than this share of the residuals' length differ only by rounding.
_ALIKE = 1e-7


def optimal_weights(residuals: Array, penalties: Array, quick: bool = False) -> Array:
    """The weights that minimise the criterion, checked against the optimality conditions.

    Parameters
    ----------
    residuals : ndarray of shape (n, candidates)
        y minus each candidate's prediction.
    penalties : ndarray of shape (candidates,)
    quick : bool
        For loops of thousands: try active-set steps first, and cvxopt only if they fall short.

    Notes
    -----
    Where several sets of weights tie, it returns the most even, which is unique. So identical
    candidates share their weight equally.
    """
    alone = np.einsum("ij,ij->j", residuals, residuals) + 2 * penalties
    if not np.isfinite(alone).all():
        raise ConvergenceError("A candidate's prediction or penalty is not finite. Check its fit.")
    weights = _minimise(residuals, penalties, alone, quick)
    return _most_even(residuals, penalties, weights)


def broad_weights(gram: Array, penalties: Array) -> Array | None:
    """The minimum of w' gram w + 2 penalties'w where most weights are positive, if soon found.

    It starts with every candidate in, and swaps all that break the optimality conditions at once.
    """
    free, sides = np.ones(len(gram), dtype=bool), np.ones((len(gram), 2))
    sides[:, 1] = penalties
    for _ in range(10):
        level, push = solved(gram[free][:, free], sides[free]).T
        price, weights = (1 + push.sum()) / level.sum(), np.zeros(len(gram))
        weights[free] = price * level - push
        wanted = np.where(free, weights > 0, gram @ weights + penalties < price)
        if (wanted == free).all():
            return weights / weights.sum()
        free = wanted
    return None


def _most_even(residuals: Array, penalties: Array, weights: Array) -> Array:
    """Of the weights with the same fit and penalty as this minimum, the shortest vector."""
    fitted, lengths = residuals @ weights, np.linalg.norm(residuals, axis=0)
    gradient, size = residuals.T @ fitted + penalties, weights @ lengths
    # Only a candidate to which weight moves at no cost can be part of a minimum.
    free = gradient - gradient @ weights <= _ALIKE * (size * lengths + penalties)
    tied = np.flatnonzero(free | (weights > 0))
    if len(tied) == 1:
        return weights
    size = size or np.sqrt(penalties[tied].max()) or 1.0
    moves = (residuals[:, tied] - fitted[:, None]) / size
    kept = np.vstack([moves, (penalties[tied] - penalties @ weights) / size**2, np.ones(len(tied))])
    _, singular, axes = np.linalg.svd(np.linalg.qr(kept, mode="r"), full_matrices=False)
    if len(axes := axes[singular > _ALIKE]) == len(tied):
        return weights
    # Least squares in which the fit counts far more than the length.
    heavy, even = 1e6 * axes, np.zeros(len(weights))
    sides = np.append(heavy @ weights[tied], np.zeros(len(tied)))
    even[tied] = nnls(np.vstack([heavy, np.eye(len(tied))]), sides)[0]
    even[even < 1e-9] = 0
    return even / even.sum()


def _minimise(residuals: Array, penalties: Array, alone: Array, quick: bool) -> Array:
    best = int(np.argmin(alone))
    # Measured from the best candidate, the noise that all residuals share drops out.
    moves = residuals - residuals[:, [best]]
    linear = moves.T @ residuals[:, best] + penalties - penalties[best]
    weights = np.eye(1, len(alone), best)[0]
    if linear.min() >= 0:
        return weights

    # With v = w * size every column has unit length or less, so one wild candidate cannot
    # swamp the tolerances of the rest. The unit is the scale of the gain on offer.
    lengths = np.linalg.norm(moves, axis=0)
    helpful = linear < 0
    unit = np.max(-linear[helpful] / np.maximum(lengths[helpful], np.sqrt(-linear[helpful])))
    unit = max(unit, 1e-4 * np.sqrt(abs(alone[best])))
    size = np.maximum.reduce([lengths / unit, linear / unit**2, np.ones(len(alone))])
    moves, linear, shares = moves / (size * unit), linear / (size * unit**2), 1 / size

    if quick:
        found = _finish(moves.T @ moves, linear, shares, weights / shares)
        if _slack(moves.T @ (moves @ found) + linear, found, shares).min() >= -_SETTLED:
            return found * shares

    slack = linear
    for _ in range(200):
        support = np.flatnonzero(weights)
        active = np.union1d(support, np.argsort(np.where(weights > 0, np.inf, slack))[:_BATCH])
        active = np.union1d(active, best)
        part = moves[:, active]
        weights = np.zeros(len(alone))
        weights[active] = _solve(part.T @ part, linear[active], shares[active])
        slack = _slack(moves.T @ (moves @ weights) + linear, weights, shares)
        if np.delete(slack, active).min(initial=0) >= -_SETTLED:
            break
    if slack.min() < -_ACCEPTED:
        raise ConvergenceError(
            f"The weights miss the optimality conditions by {-slack.min():.1e}. "
            "Remove sources that nearly repeat one another."
        )
    weights *= shares
    return weights / weights.sum()


def _slack(gradient: Array, point: Array, shares: Array) -> Array:
    """The cost of moving weight to each candidate. At the optimum none is negative."""
    return gradient - (gradient @ point) * shares


def _solve(gram: Array, linear: Array, shares: Array) -> Array:
    """Minimise v' gram v / 2 + linear'v subject to shares'v = 1 and v >= 0."""
    n = len(linear)
    terms = gram, linear, -np.eye(n), np.zeros(n), shares[None], np.ones(1)
    answer = cvxopt.solvers.qp(*map(cvxopt.matrix, terms), options=_OPTIONS)
    point, pressure = np.maximum(np.ravel(answer["x"]), 0), np.ravel(answer["z"])
    # An interior-point method never returns a zero, so finish exactly on the face it found.
    point[(point < pressure) & (point * shares < np.max(point * shares))] = 0
    return _finish(gram, linear, shares, point / (shares @ point))


def _finish(gram: Array, linear: Array, shares: Array, point: Array) -> Array:
    """Active-set steps from a feasible point."""
    free = point > 0
    for _ in range(4 * len(point) + 20):
        face = np.flatnonzero(free)
        system = np.zeros((len(face) + 1,) * 2)
        # The tiny ridge gives a step along a flat direction, which then ends at a boundary.
        system[:-1, :-1] = gram[np.ix_(face, face)] + 1e-13 * np.eye(len(face))
        system[-1, :-1] = system[:-1, -1] = shares[face]
        slack = _slack(gram @ point + linear, point, shares)
        if np.abs(slack[face]).max() <= 1e-14:
            step = np.zeros(len(face))
        else:
            step = np.linalg.solve(system, np.append(-slack[face], 0))[:-1]
        room = np.divide(point[face], -step, out=np.full(len(face), np.inf), where=step < 0)
        point[face] = np.maximum(point[face] + min(room.min(), 1) * step, 0)
        if room.min() < 1:
            point[face[room.argmin()]], free[face[room.argmin()]] = 0, False
            continue
        slack = _slack(gram @ point + linear, point, shares)
        if slack.min() >= -_SETTLED:
            break
        free[slack.argmin()] = True
    return point / (shares @ point)
