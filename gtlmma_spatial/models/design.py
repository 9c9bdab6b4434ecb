"""Checked least squares, shared by every model with a linear part.

A *term* is a column of the design matrix X. A *jacobian* holds the derivatives of the estimates
in y, which for least squares are (X'X)^-1 X'.

A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega of y. An
average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.linalg import qr, solve_triangular

from .._support.arrays import find_constant_columns
from .._support.notes import Note
from .._support.text import format_count, format_list
from .._support.types import Array
from ..data.region import Region
from ..errors import FitError, InputError, UnstableFitError

# A unit-length column this close to the span of the others carries no information of its own.
RANK_TOLERANCE = 1e-8
# A column with a smaller coefficient in a collinear one is not named as a cause: it is rounding.
_SMALLEST_NAMED_COEFFICIENT = 1e-6


def add_intercept(matrix: Array, intercept: bool) -> Array:
    """Put a column of ones before a matrix of shape (rows, columns), if `intercept` is true."""
    return np.column_stack([np.ones(len(matrix)), matrix]) if intercept else matrix


def name_terms(variables: Sequence[str], intercept: bool, extra: Sequence[str] = ()) -> list[str]:
    """List the parameters' names, and refuse any that occurs twice.

    The order is "intercept" if there is one, the `variables`, then the model's `extra`
    parameters, such as "rho".
    """
    names = [*variables, *extra]
    if intercept:
        names.insert(0, "intercept")
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated:
        raise InputError(
            f"The model has its own term called {format_list(repeated)}. Rename that column."
        )
    return names


def find_added_basis(columns: Array, basis: Array) -> Array:
    """Find an orthonormal basis of whatever `columns` add to the span of `basis`.

    Parameters
    ----------
    columns : ndarray of shape (rows, columns)
    basis : ndarray of shape (rows, rank)
        With orthonormal columns.

    Returns
    -------
    ndarray of shape (rows, added rank)
    """
    norms = np.linalg.norm(columns, axis=0)
    remainder = columns[:, norms > 0] / norms[norms > 0]
    if not remainder.size:
        return remainder
    for _ in range(2):  # a second pass removes what rounding left of the first
        remainder = remainder - basis @ (basis.T @ remainder)
    q, r, _ = qr(remainder, mode="economic", pivoting=True, check_finite=False)
    return q[:, np.abs(np.diag(r)) > RANK_TOLERANCE]


def compute_smoother_penalty(leverage: Array, residuals: Array, robust: bool) -> float:
    """Compute the penalty tr(H Omega), for the hat matrix H and the errors' covariance Omega.

    Parameters
    ----------
    leverage : ndarray of shape (rows,)
        The diagonal of H.
    residuals : ndarray of shape (rows,)
    robust : bool
        Whether Omega holds each row's squared residual, or else their mean.
    """
    squares = residuals**2
    return float(leverage @ squares if robust else leverage.sum() * squares.mean())


def compute_covariance(jacobian: Array, residuals: Array, robust: bool) -> Array:
    """Compute the estimates' covariance J Omega J', with no correction for degrees of freedom.

    Parameters
    ----------
    jacobian : ndarray of shape (parameters, rows)
    residuals : ndarray of shape (rows,)
    robust : bool
        Whether the diagonal Omega holds each row's squared residual, or else their mean.

    Returns
    -------
    ndarray of shape (parameters, parameters)
        NaN for a parameter that y cannot move.
    """
    squares = residuals**2
    variances = squares if robust else squares.mean()
    covariance = (jacobian * variances) @ jacobian.T
    return mark_unestimated(covariance, ~np.any(jacobian, axis=1))


def mark_unestimated(covariance: Array, unestimated: Array) -> Array:
    """Set to NaN, in place, the rows and columns of the parameters that were not estimated.

    Parameters
    ----------
    covariance : ndarray of shape (parameters, parameters)
    unestimated : ndarray of bool, of shape (parameters,)
    """
    covariance[unestimated] = np.nan
    covariance[:, unestimated] = np.nan
    return covariance


@contextmanager
def name_region_in_errors(region: Region) -> Iterator[None]:
    """Check that `region` is a Region, and name it in any failure to fit it inside the block."""
    if not isinstance(region, Region):
        raise InputError(
            f"fit takes a Region; got {type(region).__name__}. Make one with Region(frame, y, x), "
            "or from a panel with cross_section or stack."
        )
    try:
        yield
    except (FitError, UnstableFitError) as error:
        raise type(error)(f"{region.label} cannot be fitted. {error}") from error


class DesignMatrix:
    """A design matrix of full rank, after leaving out constant and collinear covariates.

    Of columns that are collinear, the last is left out.

    Parameters
    ----------
    matrix : ndarray of shape (rows, terms)
        With the intercept first, if there is one.
    names : sequence of str
        The terms' names.
    intercept : bool
    extra : int
        How many parameters the model estimates besides the terms' coefficients.

    Attributes
    ----------
    kept : ndarray of bool, of shape (terms,)
        Which terms are estimated.
    omitted : list of str
        The names of the others.
    basis : ndarray of shape (rows, rank)
        An orthonormal basis of the terms.
    """

    def __init__(
        self, matrix: Array, names: Sequence[str], intercept: bool, extra: int = 0
    ) -> None:
        self.matrix = matrix
        self.names = names
        self.intercept = intercept
        if intercept:
            self.kept = np.array(~find_constant_columns(matrix))
            self.kept[:1] = True
        else:
            self.kept = np.array(matrix.any(axis=0))
        _check_size(len(matrix), int(self.kept.sum()), extra)
        self._constant_names = tuple(compress(names, ~self.kept))
        self._collinear_notes: list[Note] = []
        self._factorise()
        self.omitted = list(compress(names, ~self.kept))

    def _factorise(self) -> None:
        """Find the QR factors of the kept terms, at unit length, leaving out collinear ones."""
        while True:
            columns = np.asfortranarray(self.matrix[:, self.kept], float)  # a copy, to work in
            self._norms = np.linalg.norm(columns, axis=0)
            columns /= self._norms
            self.basis, self._r = qr(columns, overwrite_a=True, mode="economic", check_finite=False)
            dependent = np.abs(np.diag(self._r)) < RANK_TOLERANCE
            if not dependent.any():
                return
            self._leave_out(int(np.argmax(dependent)))  # past the first, R says nothing reliable

    def _leave_out(self, position: int) -> None:
        """Drop the term at this position among those kept, and note what it is collinear with."""
        names = np.array(self.names)[self.kept].tolist()
        on_earlier = solve_triangular(self._r[:position, :position], self._r[:position, position])
        is_cause = np.abs(on_earlier) > _SMALLEST_NAMED_COEFFICIENT
        causes = dict.fromkeys(compress(names, is_cause))  # a spline's columns share a name
        message = (
            f"{names[position]} is collinear with {format_list(causes)}, so its own effect cannot "
            "be estimated here. Its coefficient is set to 0."
        )
        self._collinear_notes.append(Note("collinear-covariate", message, ids=(names[position],)))
        self.kept[np.flatnonzero(self.kept)[position]] = False

    @property
    def notes(self) -> list[Note]:
        """Notes of the covariates left out."""
        if not self._constant_names:
            return list(self._collinear_notes)
        message = (
            f"{format_list(self._constant_names)} does not vary, so its effect cannot be estimated "
            "here. Its coefficient is set to 0."
        )
        constant = Note("constant-covariate", message, ids=self._constant_names)
        return [constant, *self._collinear_notes]

    @cached_property
    def from_basis(self) -> Array:
        """The (terms, rank) matrix from coordinates in `basis` to coefficients, 0 if omitted."""
        matrix = np.zeros((len(self.kept), len(self._r)))
        matrix[self.kept] = np.linalg.inv(self._r) / self._norms[:, None]
        return matrix

    @property
    def projector(self) -> Array:
        """(X'X)^-1 X', of shape (terms, rows)."""
        return self.from_basis @ self.basis.T

    def coefficients(self, values: Array) -> Array:
        """Regress `values` of shape (rows, ...) on the terms, giving coefficients (terms, ...)."""
        return self.from_basis @ (self.basis.T @ values)

    def residuals(self, values: Array) -> Array:
        """Regress `values` of shape (rows, ...) on the terms, giving residuals of that shape."""
        return values - self.basis @ (self.basis.T @ values)


def _check_size(n_rows: int, n_terms: int, n_extra: int) -> None:
    """Refuse a design with no terms, or with no more rows than terms and extra parameters."""
    n_params = n_terms + n_extra
    if n_rows <= max(n_params, 1):
        raise FitError(
            f"It has {format_count(n_rows, 'row')} for {format_count(n_params, 'parameter')}, and "
            "needs more rows than parameters. Use fewer covariates or more data."
        )
    if not n_terms:
        raise FitError("The model has no terms. Give it a covariate or an intercept.")
