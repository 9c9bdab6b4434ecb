"""Fits from running sums, for models that are linear in their terms.

A *tally* is one period's matrix of cross-products of the columns [1, terms, ..., y], flattened.
A fit to all history, with any weight for each period, needs only the weighted sum of the tallies.
A *layer* is one graph of a `Stack`, and a *candidate* is one set of estimates to predict with.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._support.arrays import solve_small_system
from .._support.notes import Note
from .._support.types import Array
from ..spatial import Stack, SummedTraces

# What rounding leaves of a variance, for data that never change.
TINY = 1e-20
# The diagonal of the cross-products is raised by this share, so that collinear terms still solve.
_DIAGONAL_JITTER = 1e-13


@dataclass(frozen=True)
class RunningFit:
    """A fit from a sum of tallies.

    Attributes
    ----------
    values : ndarray of shape (parameters,)
        The intercept, the terms' slopes, then the model's `extra` parameters.
    precision : ndarray of shape (parameters, parameters)
        The inverse of their covariance, with zeros for a term left out.
    rows : float
        The sum of the rows' weights.
    sigma2 : float
        The estimated error variance.
    """

    values: Array
    precision: Array
    rows: float
    sigma2: float
    details: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()

    @property
    def n(self) -> int:
        """The weighted `rows`, as a count."""
        return max(round(self.rows), 1)


class PeriodSample(NamedTuple):
    """Several periods' data on the same units.

    Attributes
    ----------
    X : ndarray of shape (periods, terms, units)
    y : ndarray of shape (periods, units)
        NaN for a unit that is left out.
    graphs : Stack
        Each period's graph.
    """

    X: Array
    y: Array
    graphs: Stack


@dataclass(frozen=True)
class RunningEstimator:
    """Least squares with an intercept, from cross-products. Spatial models extend it."""

    extra: ClassVar[tuple[str, ...]] = ()
    """The parameters that follow the terms'."""

    def compute_cross_products(self, sample: PeriodSample) -> Array:
        """Compute each period's flattened cross-products, of shape (periods, columns**2)."""
        observed = ~np.isnan(sample.y)[:, None]  # (periods, 1, units): also the intercept's column
        x = sample.X * observed
        y = np.where(observed, sample.y[:, None], 0)
        columns = np.concatenate(
            [observed, x, *self.build_extra_columns(x, y, sample.graphs), y], axis=1
        )
        return (columns @ columns.swapaxes(1, 2)).reshape(len(columns), -1)

    def build_extra_columns(self, x: Array, y: Array, graphs: Stack) -> list[Array]:
        """Build the columns that a tally holds between the terms and y, such as W y. Here, none.

        Parameters
        ----------
        x : ndarray of shape (periods, terms, units)
        y : ndarray of shape (periods, 1, units)
            Both have 0 for a unit left out.
        graphs : Stack
            Each period's W.

        Returns
        -------
        list of ndarray of shape (periods, columns, units)
        """
        return []

    def solve(self, total: Array, prior: Array, traces: SummedTraces) -> RunningFit:
        """Estimate the model from a weighted sum of tallies.

        Parameters
        ----------
        total : ndarray of shape (columns**2,)
            The sum.
        prior : ndarray of shape (terms,)
            Each slope's prior precision around 0: 0 for no prior, and inf to leave the term out.
        traces : SummedTraces
            The periods' graphs, with the weights of their tallies. Only spatial models use it.
        """
        n_columns = len(prior) + 2  # with the intercept and y
        gram, estimated = add_prior_ridge(total.reshape(n_columns, n_columns), prior)
        xtx = gram[:-1, :-1]
        beta = np.linalg.solve(xtx, gram[:-1, -1])
        n_rows = float(total[0])
        sum_of_squares = max(gram[-1, -1] - gram[-1, :-1] @ beta, TINY)
        sigma2 = sum_of_squares / max(n_rows, 1)
        values, precision = pad_omitted_terms(beta, xtx / sigma2, estimated)
        return RunningFit(values, precision, n_rows, sigma2)

    def build_reduced_form(self, graphs: Stack, extra: Array) -> Callable[[Array], Array]:
        """Build the function that turns X beta into predictions: for a lag model, (I - rho W)^-1.

        Parameters
        ----------
        graphs : Stack
            One graph for each layer.
        extra : ndarray of shape (layers, candidates, extra parameters)

        Returns
        -------
        callable
            Takes and returns arrays as `Stack.make_solver`'s function does, with the layers first
            and the units last. Here it only sets absent units to 0.
        """
        return lambda signals: signals * graphs.present[:, None, None]

    def compute_gains(self, extra: Array, eigenvalues: Array) -> Array:
        """Compute what the reduced form multiplies each eigenvector of W by. Here, 1.

        Parameters
        ----------
        extra : ndarray of shape (layers, candidates, extra parameters)
        eigenvalues : ndarray of shape (layers, eigenvalues)
            1 is that of a rise in every unit, and 0 of one that neighbours do not share.

        Returns
        -------
        ndarray of shape (layers, eigenvalues, candidates)
        """
        return np.ones((*eigenvalues.shape, extra.shape[1]))

    def admits(self, values: Array) -> bool:
        """Tell whether the model can have these parameters, ordered as `RunningFit.values`."""
        return True

    def diagnostics(self, fits: Sequence[RunningFit], latest: PeriodSample) -> list[dict[str, Any]]:
        """List each fit's further columns of diagnostics.csv. `latest` has a period for each."""
        return [{} for _ in fits]


def add_prior_ridge(gram: Array, prior: Array) -> tuple[Array, Array]:
    """Add a normal prior on the slopes to a matrix of cross-products, as a ridge.

    Parameters
    ----------
    gram : ndarray of shape (columns, columns)
        The cross-products of [1, terms, ..., y].
    prior : ndarray of shape (terms,)
        Each slope's prior precision around 0; inf leaves the term out.

    Returns
    -------
    penalised : ndarray of shape (remaining columns, remaining columns)
    remaining : ndarray of bool, of shape (columns - 1,)
        Which of the columns before y it has.
    """
    finite = np.isfinite(prior)
    remaining = np.ones(len(gram), dtype=bool)
    remaining[1 : 1 + len(prior)] = finite
    if not finite.all():
        gram = gram[remaining][:, remaining]
    n_coefficients = np.count_nonzero(finite) + 1
    n_rows = gram[0, 0]
    precision = np.zeros(len(gram))
    precision[1:n_coefficients] = prior[finite]
    diagonal = (1 + _DIAGONAL_JITTER) * gram.diagonal() + TINY

    # The ridge is the precision times the noise variance. A first fit takes all of y for noise.
    mean_square = max(gram[-1, -1], TINY) / max(n_rows, 1)
    penalised = gram.copy()
    np.fill_diagonal(penalised, diagonal + mean_square * precision)

    # The last element of the inverse is 1 over that fit's sum of squares. In case rows are few,
    # y's mean square counts as one more residual.
    picks_y = np.zeros(len(gram))
    picks_y[-1] = 1
    sum_of_squares = 1 / solve_small_system(penalised, picks_y)[-1]
    noise = (sum_of_squares + mean_square) / (max(n_rows - n_coefficients, 0) + 1)
    np.fill_diagonal(penalised, diagonal + noise * precision)
    return penalised, remaining[:-1]


def pad_omitted_terms(values: Array, precision: Array, used: Array) -> tuple[Array, Array]:
    """Pad estimates and their precision with zeros for the parameters that were left out.

    Parameters
    ----------
    values : ndarray of shape (estimated,)
    precision : ndarray of shape (estimated, estimated)
    used : ndarray of bool, of shape (parameters,)
        Which parameters were estimated.
    """
    if used.all():
        return values, precision
    all_values = np.zeros(len(used))
    all_values[used] = values
    all_precision = np.zeros((len(used), len(used)))
    all_precision[used[:, None] & used] = precision.ravel()
    return all_values, all_precision
