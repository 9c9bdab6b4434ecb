"""The paper's simulated regions: units on a square grid, linked left and right."""

import math
from functools import cache

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from .._support.types import Array
from ..data.region import Region

P = 20
NAMES = [f"x{number}" for number in range(1, P + 1)]
TRUTH = np.array([1, 1, 1, *[0] * (P - 3), 0.4])
"""The target's beta, then rho."""


@cache
def lattice(n: int, vertical: bool = False) -> sp.csr_array:
    """The row-standardised links between neighbours in a row, or in a column."""
    side = math.isqrt(n)
    line = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    line = sp.diags_array(1 / line.sum(axis=1)) @ line
    pair = (line, sp.eye_array(side)) if vertical else (sp.eye_array(side), line)
    return sp.csr_array(sp.kron(*pair, format="csr"))


def covariates(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Independent standard normals."""
    return pd.DataFrame(rng.normal(size=(n, P)), columns=NAMES)


def response(
    x: pd.DataFrame, delta: Array, misspecified: bool, noise: Array | float = 0.0
) -> Array:
    """(I - rho W)^-1 (X beta + noise). Misspecified data follow the vertical links."""
    system = sp.eye_array(len(x)) - delta[-1] * lattice(len(x), misspecified)
    return spsolve(sp.csc_array(system), x.to_numpy() @ delta[:-1] + noise)


def region(name: str, n: int, delta: Array, misspecified: bool, rng: np.random.Generator) -> Region:
    """A sample whose working model always assumes the horizontal links."""
    x = covariates(n, rng)
    return Region(
        x.assign(y=response(x, delta, misspecified, rng.normal(size=n))),
        "y",
        NAMES,
        lattice(n),
        name,
    )


def source_parameters(informative: bool, rng: np.random.Generator) -> Array:
    """Near the target's in five coefficients, or far in ten and with rho reversed."""
    delta = TRUTH.copy()
    delta[rng.choice(P, 5 if informative else P // 2, replace=False)] -= 0.05 if informative else 2
    delta[-1] *= 1 if informative else -1
    return delta
