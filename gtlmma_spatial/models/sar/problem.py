"""One SAR data set as arrays, and its estimation without spreg."""

from functools import cached_property, partial

import numpy as np

from ..._support.types import Array
from ...errors import FitError
from ...spatial import Block, ExactTraces, SpatialOperator
from ..design import Design, independent_part
from ..family.estimated import unexplained
from ..peak import LagProfile, find_highest_peak


class Problem:
    """y = rho W y + X beta + e.

    Given rho, beta is the regression of y - rho W y on X, for MLE and 2SLS alike. So both
    estimators need only the parts of y and W y that X leaves unexplained.
    """

    def __init__(
        self, y: Array, design: Design, operator: SpatialOperator, powers: int = 1
    ) -> None:
        self.y, self.design, self.operator = y, design, operator
        self.n, self._powers = operator.n, powers
        self.spatial_lag = operator.lag(y)
        self.y_left, self.lag_left = unexplained(y, design), design.residuals(self.spatial_lag)
        self._lag_squares = float(self.lag_left @ self.lag_left)
        floor = 1e-24 * float(y @ y)
        if self._lag_squares <= floor:
            raise FitError(
                "The covariates explain the neighbours' response exactly, so rho cannot be "
                "estimated. Check the graph, and remove any covariate made from the response."
            )
        self.profile = LagProfile.from_residuals(self.n, self.y_left, self.lag_left)

    def residuals(self, rho: float) -> Array:
        """e at this rho and its best beta."""
        return self.y_left - rho * self.lag_left

    def score(self, rho: float) -> float:
        """The slope of the concentrated log-likelihood."""
        return self.profile.compute_score(partial(self.operator.total, Block.trace), rho)

    def maximum_likelihood_rho(self) -> float:
        """The highest peak of the likelihood, which may be on a bound."""
        return find_highest_peak(self.profile, ExactTraces(self.operator))[0]

    @cached_property
    def instruments(self) -> Array:
        """An orthonormal basis of what W X, W W X, ... add to X. The constant is not lagged."""
        design = self.design
        lags = [design.matrix[:, design.kept][:, design.intercept :]]
        for _ in range(self._powers):
            lags.append(self.operator.lag(lags[-1]))
        return independent_part(np.hstack(lags[1:]), design.basis)

    @cached_property
    def instrumented_lag(self) -> Array:
        """The part of W y that those instruments explain."""
        return self.instruments @ (self.instruments.T @ self.lag_left)

    @cached_property
    def first_stage_f(self) -> float:
        """The F statistic of the excluded instruments; NaN where they cannot identify rho."""
        used = self.instruments.shape[1]
        spare = self.n - used - self.design.basis.shape[1]
        explained = float(self.instrumented_lag @ self.instrumented_lag)
        if not used or spare <= 0 or explained <= 1e-20 * self._lag_squares:
            return np.nan
        rest = max(self._lag_squares - explained, 1e-16 * explained)
        return explained / used / (rest / spare)

    def two_stage_rho(self) -> float:
        """The 2SLS estimate of rho."""
        fitted = self.instrumented_lag
        return float(fitted @ self.y_left / (fitted @ fitted))
