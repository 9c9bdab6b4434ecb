"""The paper's simulated regions: units on a square grid, linked left and right.

`delta` is a region's parameters, beta followed by rho, of shape (covariates + 1,). A *misspecified*
region's data follow the links up and down instead, which its model does not know.
"""

import math
from functools import cache

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from .._support.types import Array
from ..data.region import Region

_COVARIATE_COUNT = 20
_COVARIATE_NAMES = [f"x{number}" for number in range(1, _COVARIATE_COUNT + 1)]

TARGET_DELTA = np.concatenate([np.ones(3), np.zeros(_COVARIATE_COUNT - 3), [0.4]])
"""The target's parameters: three coefficients of 1, the rest 0, and a rho of 0.4."""


@cache
def build_lattice(units: int, vertical: bool = False) -> sp.csr_array:
    """Build the row-standardised W, of shape (units, units), for a square number of `units`.

    It links neighbours within a row of the grid, or with `vertical` within a column.
    """
    side = math.isqrt(units)
    chain = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    chain = sp.diags_array(1 / chain.sum(axis=1)) @ chain
    identity = sp.eye_array(side)
    if vertical:
        return sp.csr_array(sp.kron(chain, identity, format="csr"))
    return sp.csr_array(sp.kron(identity, chain, format="csr"))


def draw_covariates(units: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw a table of independent standard normals, units by covariates."""
    return pd.DataFrame(rng.normal(size=(units, _COVARIATE_COUNT)), columns=_COVARIATE_NAMES)


def compute_response(
    x: pd.DataFrame, delta: Array, misspecified: bool, noise: Array | float = 0.0
) -> Array:
    """Compute y = (I - rho W)^-1 (X beta + noise), of shape (units,).

    Parameters
    ----------
    x : DataFrame of shape (units, covariates)
    delta : ndarray of shape (covariates + 1,)
    misspecified : bool
        Whether W holds the vertical links.
    noise : ndarray of shape (units,), optional
        Without it, the result is the mean of y.
    """
    beta = delta[:-1]
    rho = delta[-1]
    system = sp.eye_array(len(x)) - rho * build_lattice(len(x), vertical=misspecified)
    return spsolve(sp.csc_array(system), x.to_numpy() @ beta + noise)


def simulate_region(
    name: str, units: int, delta: Array, misspecified: bool, rng: np.random.Generator
) -> Region:
    """Simulate a region with parameters `delta`. Its graph is horizontal even if `misspecified`."""
    x = draw_covariates(units, rng)
    y = compute_response(x, delta, misspecified, noise=rng.normal(size=units))
    return Region(x.assign(y=y), "y", _COVARIATE_NAMES, build_lattice(units), name)


def draw_source_delta(informative: bool, rng: np.random.Generator) -> Array:
    """Draw a source's parameters: a little off the target's if `informative`, or else far off."""
    delta = TARGET_DELTA.copy()
    if informative:
        delta[rng.choice(_COVARIATE_COUNT, 5, replace=False)] -= 0.05
    else:
        delta[rng.choice(_COVARIATE_COUNT, _COVARIATE_COUNT // 2, replace=False)] -= 2
        delta[-1] = -delta[-1]
    return delta
