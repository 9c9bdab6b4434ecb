"""Estimating rho with spreg, on inputs that it is known to handle."""

import contextlib
import io
import warnings
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..._support.types import Array
from ...spatial import Block
from .problem import Problem

# spreg's power expansion takes minutes, or fails, beyond this.
_SAFE_RHO = 0.99


def obstacle(problem: Problem, method: str) -> str | None:
    """Why spreg cannot take this problem, if it cannot."""
    if problem.design.basis.shape[1] < 2:
        return "it needs a covariate"
    if method == "mle" and not problem.score(-_SAFE_RHO) > 0 > problem.score(_SAFE_RHO):
        return f"|rho| exceeds {_SAFE_RHO}"
    return None


def estimate_rho(problem: Problem, method: str) -> float:
    """spreg's estimate. The sparse engine gives the same one."""
    import spreg
    from libpysal.weights import WSP

    # rho is the same for any scale of y and any basis of X, and these cannot overflow
    # or be ill-conditioned.
    scale = np.sqrt(np.mean(problem.y**2))
    y, x = problem.y[:, None] / scale, _unit_variance(problem.design.basis[:, 1:])
    with _silence():
        if method == "2sls":
            # GM_Lag is this call with all of W X, and fails if any of it is redundant.
            lag = problem.spatial_lag[:, None] / scale
            return float(spreg.TSLS(y, x, lag, _unit_variance(problem.instruments)).betas[-1, 0])
        w = WSP(sp.csr_matrix(problem.operator.to_sparse())).to_W(silence_warnings=True)
        rho = float(spreg.ML_Lag(y, x, w=w, method="LU", spat_impacts=None, spat_diag=False).rho)
    return _polished(problem, rho)


def _polished(problem: Problem, rho: float) -> float:
    """One Newton step: spreg stops within 1e-7, and the derivatives assume an exact root."""
    errors, lag = problem.residuals(rho), problem.lag_left
    squares = errors @ errors
    curvature = problem.n * (lag @ lag / squares - 2 * (lag @ errors / squares) ** 2)
    curvature += problem.operator.total(Block.trace_squared, rho)
    return float(rho + problem.score(rho) / curvature)


def _unit_variance(basis: Array) -> Array:
    return basis * np.sqrt(len(basis))


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield
