"""Which engine estimates a model, and how spreg is called safely."""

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
from ..design import Design

# spreg inverts an n x n matrix. This covers the paper's cities.
SPREG_LIMIT = 400
# spreg's power expansion takes minutes, or fails, beyond this.
SAFE_RHO = 0.99
SEVERAL_OPTIMA = "it could stop at the lesser of two optima"


def check_engine(engine: str, intercept: bool) -> None:
    """Refuse an unknown engine, or one that cannot fit the model."""
    check_choice("engine", engine, ("auto", "spreg", "sparse"))
    if engine == "spreg" and not intercept:
        raise InputError("spreg always fits an intercept. Use engine='sparse' or 'auto'.")


def chosen_engine(engine: str, design: Design, in_loop: bool) -> str:
    """What ``"auto"`` means for this design. Loops of many fits always go sparse."""
    if engine != "auto":
        return engine
    small = len(design.matrix) <= SPREG_LIMIT and not in_loop
    return "spreg" if small and design.intercept and design.kept.sum() > 1 else "sparse"


def attempt(
    design: Design, obstacle: str | None, estimate: Callable[[], float]
) -> tuple[float | None, list[Note]]:
    """spreg's estimate, or None and a note of why the sparse engine must stand in."""
    obstacle = "it needs a covariate" if design.basis.shape[1] < 2 else obstacle
    if not obstacle:
        try:
            with _silence():
                return estimate(), []
        except Exception as error:  # spreg raises bare Exceptions
            obstacle = f"it failed with {str(error)!r}"
    return None, [Note("engine", f"The sparse engine stood in for spreg: {obstacle}.")]


def legacy_weights(operator: SpatialOperator) -> Any:
    """W in the form that spreg takes."""
    from libpysal.weights import WSP

    return WSP(sp.csr_matrix(operator.to_sparse())).to_W(silence_warnings=True)


def unit_variance(basis: Array) -> Array:
    """Orthonormal columns, scaled to a mean square of 1."""
    return basis * np.sqrt(len(basis))


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield
