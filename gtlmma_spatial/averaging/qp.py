"""The quadratic programme for averaging weights: minimise ``|D w|^2 + 2 t'w`` over the simplex.

D holds the candidate models' residuals and t their penalties. On the *simplex*, weights are
non-negative and sum to 1. A candidate's *reduced cost* is the rate at which the objective rises
as weight moves to it from the present mixture. At a minimum no reduced cost is negative.

The private solvers work on a rescaled problem in ``v = w / shares``, whose constraint is
``shares'v = 1``. They call v a *point*.
"""

from typing import NamedTuple

import cvxopt
import numpy as np
from scipy.optimize import nnls

from .._support.arrays import solve_small_system
from .._support.types import Array
from ..errors import ConvergenceError

_CVXOPT_OPTIONS = {"show_progress": False, "abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10}
# Few candidates get any weight, and cvxopt's cost grows with the cube of their number.
_CANDIDATES_PER_BATCH = 60
_MAX_BATCHES = 200
# Pivoting can cycle, so after this many rounds a slower method takes over.
_MAX_PIVOTS = 10
# How negative a reduced cost may be for the search to stop, and for its answer to be accepted.
_STOPPING_TOLERANCE = 1e-11
_ACCEPTANCE_TOLERANCE = 1e-7
# Fits that differ by less than this share of the residuals' length differ only by rounding.
_TIE_TOLERANCE = 1e-7
# In breaking a tie, keeping the fit counts this many times more than evening out the weights.
_FIT_PRIORITY = 1e6
_NEGLIGIBLE_WEIGHT = 1e-9
# The least unit of the rescaled problem, as a share of the best candidate's root criterion.
_MIN_UNIT = 1e-4
# It gives a step along a flat direction, which then ends at a boundary.
_RIDGE = 1e-13
_ROUNDING = 1e-14


class _ScaledProblem(NamedTuple):
    """Minimise ``|differences v|^2 / 2 + linear'v`` subject to ``shares'v = 1`` and ``v >= 0``."""

    differences: Array  # (rows, candidates)
    linear: Array  # (candidates,)
    shares: Array  # (candidates,)

    def compute_reduced_costs(self, point: Array) -> Array:
        """Compute each candidate's reduced cost at a feasible point of shape (candidates,)."""
        gradient = self.differences.T @ (self.differences @ point) + self.linear
        return _reduce_gradient(gradient, point, self.shares)


def find_optimal_weights(residuals: Array, penalties: Array, quick: bool = False) -> Array:
    """Find the weights that minimise the criterion, and check the optimality conditions.

    Parameters
    ----------
    residuals : ndarray of shape (rows, candidates)
        The response minus each candidate's prediction.
    penalties : ndarray of shape (candidates,)
    quick : bool
        For loops of thousands: try active-set steps first, and cvxopt only if they fall short.

    Returns
    -------
    ndarray of shape (candidates,)
        Where several sets of weights tie, the most even, which is unique. So identical candidates
        share their weight equally.
    """
    criterion_alone = np.einsum("ij,ij->j", residuals, residuals) + 2 * penalties
    if not np.isfinite(criterion_alone).all():
        raise ConvergenceError("A candidate's prediction or penalty is not finite. Check its fit.")
    weights = _find_minimum(residuals, penalties, criterion_alone, quick)
    return _even_out_ties(residuals, penalties, weights)


def minimise_by_pivoting(gram: Array, penalties: Array) -> Array | None:
    """Minimise ``w' gram w + 2 penalties'w`` over the simplex, by block pivoting.

    It starts with every candidate in use, and swaps all that break the optimality conditions at
    once. That is fast where most weights are positive.

    Parameters
    ----------
    gram : ndarray of shape (candidates, candidates)
        Positive definite.
    penalties : ndarray of shape (candidates,)

    Returns
    -------
    ndarray of shape (candidates,), or None
        None if the minimum was not reached in a few rounds.
    """
    in_use = np.ones(len(gram), dtype=bool)
    right_sides = np.ones((len(gram), 2))
    right_sides[:, 1] = penalties
    for _ in range(_MAX_PIVOTS):
        # The weights in use solve gram w = multiplier - penalties, and sum to 1.
        per_multiplier, from_penalties = solve_small_system(
            gram[in_use][:, in_use], right_sides[in_use]
        ).T
        multiplier = (1 + from_penalties.sum()) / per_multiplier.sum()
        weights = np.zeros(len(gram))
        weights[in_use] = multiplier * per_multiplier - from_penalties
        should_use = np.where(in_use, weights > 0, gram @ weights + penalties < multiplier)
        if (should_use == in_use).all():
            return weights / weights.sum()
        in_use = should_use
    return None


def _even_out_ties(residuals: Array, penalties: Array, weights: Array) -> Array:
    """Find the shortest vector of weights with the same fit and penalty as a known minimum.

    Parameters
    ----------
    residuals : ndarray of shape (rows, candidates)
    penalties : ndarray of shape (candidates,)
    weights : ndarray of shape (candidates,)
        Any minimum of the criterion.
    """
    mean_residuals = residuals @ weights
    lengths = np.linalg.norm(residuals, axis=0)
    mean_length = weights @ lengths
    gradient = residuals.T @ mean_residuals + penalties
    # Only a candidate to which weight moves at no cost can be part of a minimum.
    reduced_costs = gradient - gradient @ weights
    costless = reduced_costs <= _TIE_TOLERANCE * (mean_length * lengths + penalties)
    tied = np.flatnonzero(costless | (weights > 0))
    if len(tied) == 1:
        return weights

    # Every minimum has the same residuals, the same penalty and the same sum of weights.
    scale = mean_length or np.sqrt(penalties[tied].max()) or 1.0
    same_residuals = (residuals[:, tied] - mean_residuals[:, None]) / scale
    same_penalty = (penalties[tied] - penalties @ weights) / scale**2
    constraints = np.vstack([same_residuals, same_penalty, np.ones(len(tied))])
    triangle = np.linalg.qr(constraints, mode="r")
    _, singular_values, directions = np.linalg.svd(triangle, full_matrices=False)
    fixed_directions = directions[singular_values > _TIE_TOLERANCE]  # (rank, tied)
    if len(fixed_directions) == len(tied):
        return weights

    heavy_rows = _FIT_PRIORITY * fixed_directions
    design = np.vstack([heavy_rows, np.eye(len(tied))])
    response = np.append(heavy_rows @ weights[tied], np.zeros(len(tied)))
    even = np.zeros(len(weights))
    even[tied] = nnls(design, response)[0]
    even[even < _NEGLIGIBLE_WEIGHT] = 0
    return even / even.sum()


def _find_minimum(residuals: Array, penalties: Array, criterion_alone: Array, quick: bool) -> Array:
    """Find weights, of shape (candidates,), that minimise the criterion. Ties fall anywhere.

    Parameters
    ----------
    residuals : ndarray of shape (rows, candidates)
    penalties : ndarray of shape (candidates,)
    criterion_alone : ndarray of shape (candidates,)
        The criterion when each candidate has all the weight.
    quick : bool
        Whether to try active-set steps before cvxopt.
    """
    best = int(np.argmin(criterion_alone))
    # Measured from the best candidate, the noise that all residuals share drops out.
    differences = residuals - residuals[:, [best]]
    linear = differences.T @ residuals[:, best] + penalties - penalties[best]
    all_on_best = np.eye(1, len(penalties), best)[0]
    if linear.min() >= 0:
        return all_on_best

    problem = _rescale_problem(differences, linear, criterion_alone[best])
    shares = problem.shares
    if quick:
        gram = problem.differences.T @ problem.differences
        point = _take_active_set_steps(gram, problem.linear, shares, all_on_best / shares)
        if problem.compute_reduced_costs(point).min() >= -_STOPPING_TOLERANCE:
            return point * shares
    weights = _solve_in_batches(problem, best) * shares
    return weights / weights.sum()


def _rescale_problem(differences: Array, linear: Array, best_criterion: float) -> _ScaledProblem:
    """Give every column unit length or less, so that no wild candidate swamps the tolerances.

    Parameters
    ----------
    differences : ndarray of shape (rows, candidates)
        Each candidate's residuals minus those of the best single candidate.
    linear : ndarray of shape (candidates,)
        The reduced costs when the best has all the weight. At least one is negative.
    best_criterion : float
        The criterion there.
    """
    lengths = np.linalg.norm(differences, axis=0)
    helpful = linear < 0
    gains = -linear[helpful]
    # The unit is the scale of the largest gain on offer.
    unit = np.max(gains / np.maximum(lengths[helpful], np.sqrt(gains)))
    unit = max(unit, _MIN_UNIT * np.sqrt(abs(best_criterion)))
    sizes = np.maximum.reduce([lengths / unit, linear / unit**2, np.ones(len(linear))])
    return _ScaledProblem(differences / (sizes * unit), linear / (sizes * unit**2), 1 / sizes)


def _solve_in_batches(problem: _ScaledProblem, best: int) -> Array:
    """Find the optimal point, of shape (candidates,), by giving cvxopt a few candidates at a time.

    Each batch holds the candidates in use, the `best` single one (an index), and those of the
    rest that have the lowest reduced costs.
    """
    differences, linear, shares = problem
    point = np.eye(1, len(linear), best)[0]
    reduced_costs = linear
    for _ in range(_MAX_BATCHES):
        cheapest_first = np.argsort(np.where(point > 0, np.inf, reduced_costs))
        batch = np.union1d(np.flatnonzero(point), cheapest_first[:_CANDIDATES_PER_BATCH])
        batch = np.union1d(batch, best)
        columns = differences[:, batch]
        point = np.zeros(len(linear))
        point[batch] = _solve_with_cvxopt(columns.T @ columns, linear[batch], shares[batch])
        reduced_costs = problem.compute_reduced_costs(point)
        if np.delete(reduced_costs, batch).min(initial=0) >= -_STOPPING_TOLERANCE:
            break
    if reduced_costs.min() < -_ACCEPTANCE_TOLERANCE:
        raise ConvergenceError(
            f"The weights miss the optimality conditions by {-reduced_costs.min():.1e}. "
            "Remove sources that nearly repeat one another."
        )
    return point


def _reduce_gradient(gradient: Array, point: Array, shares: Array) -> Array:
    """Turn the gradient at a point into reduced costs, of the same shape.

    Parameters
    ----------
    gradient, point, shares : ndarray of shape (candidates,)
    """
    return gradient - (gradient @ point) * shares


def _solve_with_cvxopt(gram: Array, linear: Array, shares: Array) -> Array:
    """Find the v that minimises ``v' gram v / 2 + linear'v`` with ``shares'v = 1`` and ``v >= 0``.

    Parameters
    ----------
    gram : ndarray of shape (candidates, candidates)
    linear, shares : ndarray of shape (candidates,)
    """
    size = len(linear)
    non_negative = [-np.eye(size), np.zeros(size)]
    sums_to_one = [shares[None], np.ones(1)]
    matrices = map(cvxopt.matrix, [gram, linear, *non_negative, *sums_to_one])
    solution = cvxopt.solvers.qp(*matrices, options=_CVXOPT_OPTIONS)
    point = np.maximum(np.ravel(solution["x"]), 0)
    multipliers = np.ravel(solution["z"])
    # An interior-point method never returns a zero, so finish exactly on the face it found.
    weights = point * shares
    point[(point < multipliers) & (weights < weights.max())] = 0
    return _take_active_set_steps(gram, linear, shares, point / (shares @ point))


def _take_active_set_steps(gram: Array, linear: Array, shares: Array, point: Array) -> Array:
    """Move a feasible point towards the minimum of ``v' gram v / 2 + linear'v``, and return it.

    Each step minimises over the candidates in use. One that reaches 0 on the way leaves;
    otherwise the one with the lowest reduced cost enters.

    Parameters
    ----------
    gram : ndarray of shape (candidates, candidates)
    linear, shares : ndarray of shape (candidates,)
    point : ndarray of shape (candidates,)
        The start, with ``shares'point = 1`` and no negative entry. It is overwritten.
    """
    in_use = point > 0
    max_steps = 4 * len(point) + 20  # enough for each candidate to enter and leave twice
    for _ in range(max_steps):
        face = np.flatnonzero(in_use)
        reduced_costs = _reduce_gradient(gram @ point + linear, point, shares)
        step = _compute_newton_step(gram[np.ix_(face, face)], shares[face], reduced_costs[face])
        # The fraction of the step at which each candidate would reach 0.
        room = np.divide(point[face], -step, out=np.full(len(face), np.inf), where=step < 0)
        point[face] = np.maximum(point[face] + min(room.min(), 1) * step, 0)
        if room.min() < 1:
            leaving = face[room.argmin()]
            point[leaving] = 0
            in_use[leaving] = False
            continue
        reduced_costs = _reduce_gradient(gram @ point + linear, point, shares)
        if reduced_costs.min() >= -_STOPPING_TOLERANCE:
            break
        in_use[reduced_costs.argmin()] = True
    return point / (shares @ point)


def _compute_newton_step(gram: Array, shares: Array, reduced_costs: Array) -> Array:
    """Compute the step to the minimum that keeps ``shares'v`` fixed, ignoring the bounds at 0.

    Parameters
    ----------
    gram : ndarray of shape (in use, in use)
    shares, reduced_costs : ndarray of shape (in use,)
    """
    size = len(shares)
    if np.abs(reduced_costs).max() <= _ROUNDING:
        return np.zeros(size)
    bordered = np.zeros((size + 1, size + 1))
    bordered[:-1, :-1] = gram + _RIDGE * np.eye(size)
    bordered[-1, :-1] = shares
    bordered[:-1, -1] = shares
    return np.linalg.solve(bordered, np.append(-reduced_costs, 0))[:-1]
