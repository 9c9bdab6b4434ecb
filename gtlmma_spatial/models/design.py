"""Checked least squares, shared by every model with a linear part."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy.linalg import qr, solve_triangular

from .._support.arrays import is_constant
from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from ..data.region import Region
from ..errors import FitError, InputError, UnstableFitError

# A unit-length column this close to the span of the others carries no information of its own.
RANK_TOLERANCE = 1e-8


def with_intercept(matrix: Array, intercept: bool) -> Array:
    """The matrix behind a column of ones, if the model has an intercept."""
    return np.column_stack([np.ones(len(matrix)), matrix]) if intercept else matrix


def term_names(variables: Sequence[str], intercept: bool, extra: Sequence[str] = ()) -> list[str]:
    """The parameters' names, which must not clash."""
    names = [*["intercept"] * intercept, *variables, *extra]
    if clash := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"The model has its own term called {listing(clash)}. Rename that column.")
    return names


def independent_part(columns: Array, basis: Array) -> Array:
    """An orthonormal basis of whatever `columns` add to the orthonormal `basis`."""
    norms = np.linalg.norm(columns, axis=0)
    extra = columns[:, norms > 0] / norms[norms > 0]
    if not extra.size:
        return extra
    for _ in range(2):  # a second pass removes what rounding left of the first
        extra = extra - basis @ (basis.T @ extra)
    q, r, _ = qr(extra, mode="economic", pivoting=True, check_finite=False)
    return q[:, np.abs(np.diag(r)) > RANK_TOLERANCE]


def smoother_penalty(leverage: Array, residuals: Array, robust: bool) -> float:
    """tr(H Omega) from the diagonal of H, with Omega = diag(e^2) if `robust`, else sigma2 I."""
    squares = residuals**2
    return float(leverage @ squares if robust else leverage.sum() * squares.mean())


def sandwich(jacobian: Array, residuals: Array, robust: bool) -> Array:
    """The covariance of estimates with these derivatives in y; NaN for any that y cannot move."""
    squares = residuals**2
    result = (jacobian * (squares if robust else squares.mean())) @ jacobian.T
    fixed = ~jacobian.any(axis=1)
    result[fixed] = result[:, fixed] = np.nan
    return result


@contextmanager
def blaming(region: Region) -> Iterator[None]:
    """Name the region in any failure to fit it."""
    if not isinstance(region, Region):
        raise InputError(
            f"fit takes a Region; got {type(region).__name__}. Make one with Region(frame, y, x), "
            "or from a panel with cross_section or stack."
        )
    try:
        yield
    except (FitError, UnstableFitError) as error:
        raise type(error)(f"{region.label} cannot be fitted. {error}") from error


class Design:
    """A design matrix of full rank, after leaving out constant and collinear covariates.

    Of columns that are collinear, the last is left out.

    Parameters
    ----------
    matrix : ndarray
        The columns, with the intercept first if there is one.
    names : sequence of str
    intercept : bool
    extra : int
        The parameters that the model estimates besides these columns'.
    """

    def __init__(
        self, matrix: Array, names: Sequence[str], intercept: bool, extra: int = 0
    ) -> None:
        self.matrix, self.names, self.intercept = matrix, names, intercept
        self.kept = np.array(~is_constant(matrix) if intercept else matrix.any(axis=0))
        self.kept[:intercept] = True
        size = int(self.kept.sum()) + extra
        if len(matrix) <= max(size, 1):
            raise FitError(
                f"It has {count(len(matrix), 'row')} for {count(size, 'parameter')}, and needs "
                "more rows than parameters. Use fewer covariates or more data."
            )
        if not self.kept.any():
            raise FitError("The model has no terms. Give it a covariate or an intercept.")
        self._constant = tuple(n for n, kept in zip(names, self.kept, strict=True) if not kept)
        self._collinear: list[Note] = []
        while True:
            columns = np.asfortranarray(matrix[:, self.kept], float)  # a copy, to work in
            self._norms = np.linalg.norm(columns, axis=0)
            columns /= self._norms
            self.basis, self._r = qr(columns, overwrite_a=True, mode="economic", check_finite=False)
            if not (dependent := np.abs(np.diag(self._r)) < RANK_TOLERANCE).any():
                break
            self._leave_out(int(np.argmax(dependent)))  # past the first, R says nothing reliable
        self.omitted = [name for name, kept in zip(names, self.kept, strict=True) if not kept]

    def _leave_out(self, place: int) -> None:
        names = np.array(self.names)[self.kept].tolist()
        recipe = solve_triangular(self._r[:place, :place], self._r[:place, place])
        others = dict.fromkeys(names[other] for other in np.flatnonzero(np.abs(recipe) > 1e-6))
        message = (
            f"{names[place]} is collinear with {listing(others)}, so its own effect cannot be "
            "estimated here. Its coefficient is set to 0."
        )
        self._collinear.append(Note("collinear-covariate", message, ids=(names[place],)))
        self.kept[np.flatnonzero(self.kept)[place]] = False

    @property
    def notes(self) -> list[Note]:
        """A note of any covariate left out."""
        message = (
            f"{listing(self._constant)} does not vary, so its effect cannot be estimated here. "
            "Its coefficient is set to 0."
        )
        constant = Note("constant-covariate", message, ids=self._constant)
        return [constant] * bool(self._constant) + self._collinear

    @cached_property
    def from_basis(self) -> Array:
        """The matrix that turns coordinates in `basis` into coefficients, 0 for those omitted."""
        result = np.zeros((len(self.kept), len(self._r)))
        result[self.kept] = np.linalg.inv(self._r) / self._norms[:, None]
        return result

    @property
    def projector(self) -> Array:
        """(X'X)^-1 X'."""
        return self.from_basis @ self.basis.T

    def coefficients(self, values: Array) -> Array:
        """The least-squares coefficients of `values`."""
        return self.from_basis @ (self.basis.T @ values)

    def residuals(self, values: Array) -> Array:
        """What the columns leave unexplained of `values`."""
        return values - self.basis @ (self.basis.T @ values)
