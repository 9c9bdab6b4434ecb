"""Least squares with spatially lagged covariates."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._support.types import Array
from ..spatial import SpatialOperator
from .design import Design
from .family import SpatialModel
from .family.estimated import SpatialSolution, unexplained
from .sandwich import Influence


@dataclass(frozen=True)
class SLX(SpatialModel):
    """The model y = X beta + W X theta + e, by least squares.

    Parameters
    ----------
    durbin : True or list of str
        The variables whose lags are added, as ``W_<variable>``; by default all.
    intercept : bool
    """

    kind: ClassVar[str] = "slx"

    _: KW_ONLY
    durbin: bool | Sequence[str] = True
    intercept: bool = True

    def estimate(
        self, y: Array, design: Design, operator: SpatialOperator, in_loop: bool
    ) -> SpatialSolution:
        return _LeastSquares(y, design, operator)


class _LeastSquares(SpatialSolution):
    def __init__(self, y: Array, design: Design, operator: SpatialOperator) -> None:
        super().__init__(design, operator, unexplained(y, design), "ols", "sparse")
        self.params, self._size = design.coefficients(y), design.basis.shape[1]

    @property
    def jacobian(self) -> Array:
        return self.design.projector

    @property
    def penalty(self) -> float:
        return self.sigma2 * self._size

    def compute_influence(self) -> Influence:
        return Influence(self.jacobian, self.residuals, self.operator.n - self._size)

    def compute_covariance(self) -> Array:
        return self.compute_influence().classical()
