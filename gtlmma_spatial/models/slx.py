"""Least squares with spatially lagged covariates.

A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega of y. An
average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._support.types import Array
from ..spatial import SpatialOperator
from .design import DesignMatrix
from .family import SpatialModel
from .family.spatial_solution import SpatialSolution, compute_checked_residuals
from .sandwich import Influence


@dataclass(frozen=True)
class SLX(SpatialModel):
    """The model y = X beta + W X theta + e, by least squares.

    Parameters
    ----------
    durbin : True or list of str
        The variables whose lags are added, as ``W_<variable>``; by default all.
    intercept : bool
        Whether X has a constant.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=1)
    >>> region = gs.cross_section(panel, "SD", transform="log")
    >>> fit = gs.SLX().fit(region)
    >>> sum(name.startswith("W_") for name in fit.params.index) == len(region.variables)
    True
    """

    kind: ClassVar[str] = "slx"

    _: KW_ONLY
    durbin: bool | Sequence[str] = True
    intercept: bool = True

    def estimate(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, in_loop: bool
    ) -> SpatialSolution:
        """Estimate beta and theta from y of shape (rows,), the regressors and the graph.

        The design already holds W X. There is only one engine, so `in_loop` changes nothing.
        """
        return _SLXSolution(y, design, operator)


class _SLXSolution(SpatialSolution):
    """The least-squares regression of y, of shape (rows,), on a design that holds X and W X."""

    def __init__(self, y: Array, design: DesignMatrix, operator: SpatialOperator) -> None:
        super().__init__(design, operator, compute_checked_residuals(y, design), "ols", "sparse")
        self.params = design.coefficients(y)
        self._rank = design.basis.shape[1]

    @property
    def jacobian(self) -> Array:
        """d params / d y', of shape (parameters, rows)."""
        return self.design.projector

    @property
    def penalty(self) -> float:
        """sigma2 times the trace of the hat matrix."""
        return self.sigma2 * self._rank

    def compute_influence(self) -> Influence:
        """Compute how each row's error moves the estimates, for robust covariances."""
        residual_degrees = self.operator.n - self._rank
        return Influence(self.jacobian, self.residuals, residual_degrees)

    def compute_covariance(self) -> Array:
        """Compute the classical covariance, of shape (parameters, parameters)."""
        return self.compute_influence().compute_classical()
