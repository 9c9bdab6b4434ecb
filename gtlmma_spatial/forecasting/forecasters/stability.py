"""How fast an autoregression can grow, and the damping that keeps its path from exploding.

An *origin* is the last period whose y a forecast may use. A *term* is a regressor, and a *slow*
term is one that holds no lags. A unit's *deviation* is its distance from the *regional* value, the
mean over units.

A *root* is the factor by which an autoregression's path grows each period, in the long run. Above
1, the path explodes.
"""

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...spatial import Block
from .. import constants
from ..prepare.terms import Terms

UNSTABLE = Note(
    "damped", "The fit is unstable, so its path was damped. Treat its far end with care."
)
RAN_AWAY = Note(
    "damped", "Its growth ran away, and was held to the range seen. Treat it with care."
)


def list_pattern_eigenvalues(graph: Block) -> Array:
    """List the eigenvalues of W for four patterns of growth that might feed on themselves.

    They are the whole region moving, a neighbourhood moving, one unit moving alone, and a seesaw
    among units that have only each other as their k neighbours, which has the eigenvalue -1 / k.
    """
    fewest_neighbours = max(np.diff(graph.matrix.indptr).min(), 1)
    return np.array([1, 1, 0, -1 / fewest_neighbours])


def limit_regional_root(per_year: float) -> float:
    """Give the largest root that the regional path may keep, with so many periods in a year."""
    return constants.YEARLY_PERSISTENCE ** (1 / per_year)


def find_roots(terms: Terms, eigenvalues: Array, effects: Array) -> tuple[Array, Array]:
    """Find the largest root of the regional path, and that of the units' deviations from it.

    Parameters
    ----------
    terms : Terms
    eigenvalues : ndarray of shape (origins, patterns)
        Those of W. The first pattern is the whole region's.
    effects : ndarray of shape (origins, patterns, terms)
        Each term's slope, times what the reduced form multiplies that pattern by.

    Returns
    -------
    regional, local : ndarray of shape (origins,)
        A root that needs no damping may come as 0.
    """
    # How much of a pattern each term carries. Only the region's own has a mean.
    exposure = (terms.kinds == "own") + eigenvalues[..., None] * (terms.kinds == "neighbours")
    exposure[:, 0] += terms.kinds == "region"
    slopes = (effects * exposure) @ terms.lag_weights  # (origins, patterns, lags)

    # Scaled so, a root passes 1 where the true one passes its limit.
    limits = np.ones((eigenvalues.shape[1], 1))
    limits[0] = limit_regional_root(terms.spans.per_year)
    scaled = slopes / limits ** np.arange(1, terms.n_lags + 1)
    suspect = np.abs(scaled).sum(axis=-1) >= 1
    suspect[suspect] = _may_explode(scaled[suspect])

    roots = np.zeros(slopes.shape[:-1])
    roots[suspect] = find_largest_roots(slopes[suspect])
    return roots[:, 0], roots[:, 1:].max(axis=1)


def find_largest_roots(slopes: Array) -> Array:
    """Find the modulus of each autoregression's largest root, from slopes of shape (models, lags).

    That is the rate at which its companion matrix's powers grow. Over two million periods, reached
    by squaring, it is right to 1e-5, for a third of the cost of all the eigenvalues.
    """
    n_models, n_lags = slopes.shape
    powers = np.tile(np.eye(n_lags, k=-1), (n_models, 1, 1))
    powers[:, 0] = slopes
    log_rates = np.zeros(n_models)
    for exponent in 8.0 ** np.arange(8):
        if exponent > 1:
            powers = np.linalg.matrix_power(powers, 8)
        norms = np.sqrt(np.einsum("kij,kij->k", powers, powers)) + 1e-300
        log_rates += np.log(norms) / exponent
        powers /= norms[:, None, None]
    return np.exp(log_rates)


def _may_explode(slopes: Array) -> Array:
    """Mark the autoregressions, of shape (models, lags), that may have a root beyond 1.

    With none, 1 - sum a_j z^j does not wind round 0 as z runs round the unit circle. Checking that
    costs a tenth of finding the root.
    """
    polynomials = np.hstack([np.ones((len(slopes), 1)), -slopes])
    curve = np.fft.rfft(polynomials, 16 * slopes.shape[1])
    suspect = curve.real.min(axis=1) <= 0  # a curve that stays to the right of 0 cannot wind
    turns = np.angle(curve[suspect, 1:] * curve[suspect, :-1].conj())
    winds = np.abs(turns.sum(axis=1)) > 1
    too_coarse = np.abs(turns).max(axis=1) > 1.5  # the curve passes so near 0 that we cannot tell
    suspect[suspect] = winds | too_coarse | (curve[suspect, 0].real <= 0)
    return suspect


def compute_damping(roots: Array, limit: float, n_steps: int) -> Array:
    """Compute the factors, of shape (origins, steps), that bring each root down to a limit."""
    factor = np.minimum(limit / np.maximum(roots, 1e-9), 1.0)
    return factor[:, None] ** np.arange(n_steps)
