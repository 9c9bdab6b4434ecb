"""One data set for the model y = rho W y + X beta + e, and the sparse engine's estimates of rho.

Given rho, beta is the regression of y - rho W y on X, for MLE and 2SLS alike. So both estimators
need only the residuals of y and of W y on X.
"""

from functools import cached_property, partial

import numpy as np

from ..._support.types import Array
from ...errors import FitError
from ...spatial import Block, ExactTraces, SpatialOperator
from ..design import DesignMatrix, find_added_basis
from ..family.spatial_solution import EXACT_FIT, compute_checked_residuals
from ..peak import LagProfile, find_highest_peak

# Instruments that explain less than this share of W y's residual explain only rounding.
_LEAST_EXPLAINED = 1e-20
# Keeps F finite where the instruments explain all of it.
_LEAST_UNEXPLAINED = 1e-16


class LagProblem:
    """The data of a model with a spatial lag, with X partialled out.

    Parameters
    ----------
    y : ndarray of shape (rows,)
    design : DesignMatrix
        X.
    operator : SpatialOperator
        W.
    highest_power : int
        The highest power of W in the instruments W X, W W X, ...

    Attributes
    ----------
    spatial_lag : ndarray of shape (rows,)
        W y.
    y_residuals, lag_residuals : ndarray of shape (rows,)
        The residuals of y, and of W y, on X.
    profile : LagProfile
        The concentrated log-likelihood.
    """

    def __init__(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, highest_power: int = 1
    ) -> None:
        self.y = y
        self.design = design
        self.operator = operator
        self.n = operator.n
        self._highest_power = highest_power
        self.spatial_lag = operator.lag(y)
        self.y_residuals = compute_checked_residuals(y, design)
        self.lag_residuals = design.residuals(self.spatial_lag)
        if self.lag_residuals @ self.lag_residuals <= EXACT_FIT * float(y @ y):
            raise FitError(
                "The covariates explain the neighbours' response exactly, so rho cannot be "
                "estimated. Check the graph, and remove any covariate made from the response."
            )
        self.profile = LagProfile.from_residuals(self.n, self.y_residuals, self.lag_residuals)

    def compute_residuals(self, rho: float) -> Array:
        """Compute e, of shape (rows,), at this rho and its best beta."""
        return self.y_residuals - rho * self.lag_residuals

    def compute_score(self, rho: float) -> float:
        """Compute the slope of the concentrated log-likelihood at this rho."""
        exact_trace = partial(self.operator.sum_over_periods, Block.trace)
        return self.profile.compute_score(exact_trace, rho)

    def estimate_rho_by_mle(self) -> float:
        """Find the rho at the highest peak of the likelihood, which may be on a bound."""
        return find_highest_peak(self.profile, ExactTraces(self.operator))[0]

    @cached_property
    def instruments(self) -> Array:
        """An orthonormal basis of what W X, W W X, ... add to X, of shape (rows, instruments)."""
        design = self.design
        columns = design.matrix[:, design.kept]
        if design.intercept:  # the constant is not lagged
            columns = columns[:, 1:]
        lags = []
        for _ in range(self._highest_power):
            columns = self.operator.lag(columns)
            lags.append(columns)
        return find_added_basis(np.hstack(lags), design.basis)

    @cached_property
    def instrumented_lag(self) -> Array:
        """The part of W y that the instruments explain beyond X, of shape (rows,)."""
        return self.instruments @ (self.instruments.T @ self.lag_residuals)

    @cached_property
    def first_stage_f(self) -> float:
        """The F statistic of the excluded instruments; NaN where they cannot identify rho."""
        n_instruments = self.instruments.shape[1]
        residual_degrees = self.n - n_instruments - self.design.basis.shape[1]
        total_squares = self.profile.lag_squares
        explained_squares = float(self.instrumented_lag @ self.instrumented_lag)
        explains_nothing = explained_squares <= _LEAST_EXPLAINED * total_squares
        if not n_instruments or residual_degrees <= 0 or explains_nothing:
            return np.nan
        residual_squares = max(
            total_squares - explained_squares, _LEAST_UNEXPLAINED * explained_squares
        )
        return explained_squares / n_instruments / (residual_squares / residual_degrees)

    def estimate_rho_by_2sls(self) -> float:
        """Regress y on the instrumented part of W y, and return the coefficient."""
        instrumented = self.instrumented_lag
        return float(instrumented @ self.y_residuals / (instrumented @ instrumented))
