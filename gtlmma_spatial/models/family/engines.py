"""Which engine estimates a model, and how spreg is called safely.

An *engine* finds rho or lambda: either PySAL's spreg, or this package's sparse code. Both give the
same estimates, so the sparse engine stands in wherever spreg might fail.
"""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support.notes import Note
from ..._support.text import check_choice
from ..._support.types import Array
from ...errors import InputError
from ...spatial import SpatialOperator
from ..design import DesignMatrix

# spreg inverts an n x n matrix. This covers the paper's cities.
SPREG_LIMIT = 400
# spreg's power expansion takes minutes, or fails, beyond this.
SAFE_RHO = 0.99
SEVERAL_OPTIMA = "it could stop at the lesser of two optima"


def check_engine(engine: str, intercept: bool) -> None:
    """Refuse an unknown engine, or spreg for a model without an intercept."""
    check_choice("engine", engine, ("auto", "spreg", "sparse"))
    if engine == "spreg" and not intercept:
        raise InputError("spreg always fits an intercept. Use engine='sparse' or 'auto'.")


def choose_engine(engine: str, design: DesignMatrix, in_loop: bool) -> str:
    """Resolve ``"auto"`` into ``"spreg"`` or ``"sparse"``.

    Parameters
    ----------
    engine : {"auto", "spreg", "sparse"}
        What the user asked for.
    design : DesignMatrix
        The regressors. spreg needs few rows, an intercept and a covariate.
    in_loop : bool
        Whether this is one of many fits, for which spreg is too slow.
    """
    if engine != "auto":
        return engine
    if in_loop or len(design.matrix) > SPREG_LIMIT:
        return "sparse"
    has_covariate = design.kept.sum() > 1
    return "spreg" if design.intercept and has_covariate else "sparse"


def try_spreg(
    design: DesignMatrix, obstacle: str | None, run_spreg: Callable[[], float]
) -> tuple[float | None, list[Note]]:
    """Estimate a spatial parameter with spreg, unless that is unsafe or fails.

    Parameters
    ----------
    design : DesignMatrix
        The regressors.
    obstacle : str or None
        A known reason not to call spreg, worded for the note.
    run_spreg : callable
        Calls spreg, and returns its rho or lambda.

    Returns
    -------
    estimate : float or None
        None if the sparse engine must stand in.
    notes : list of Note
        In that case, one that says why.
    """
    if design.basis.shape[1] < 2:
        obstacle = "it needs a covariate"
    if not obstacle:
        try:
            with _silence_output():
                return run_spreg(), []
        except Exception as error:  # spreg raises bare Exceptions
            obstacle = f"it failed with {str(error)!r}"
    return None, [Note("engine", f"The sparse engine stood in for spreg: {obstacle}.")]


def build_spreg_weights(operator: SpatialOperator) -> Any:
    """Convert the graph to a libpysal ``W``, which is the form that spreg takes."""
    from libpysal.weights import WSP

    return WSP(sp.csr_matrix(operator.to_sparse())).to_W(silence_warnings=True)


def scale_to_unit_variance(basis: Array) -> Array:
    """Scale orthonormal columns, of shape (rows, columns), to a mean square of 1."""
    return basis * np.sqrt(len(basis))


@contextlib.contextmanager
def _silence_output() -> Iterator[None]:
    """Hide warnings and whatever is printed."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield
