"""The public spatial error model. `error_terms` holds its estimators."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._support.text import check_choice
from .._support.types import Array
from ..spatial import SpatialOperator
from .design import DesignMatrix
from .error_terms import estimate_error_model
from .family import SpatialModel
from .family.engines import check_engine, choose_engine
from .family.spatial_solution import SpatialSolution


@dataclass(frozen=True)
class SEM(SpatialModel):
    """The spatial error model y = X beta + u, with u = lambda W u + e.

    Parameters
    ----------
    method : {"mle", "gm"}
        Maximum likelihood, or Kelejian and Prucha's generalised moments.
    engine : {"auto", "spreg", "sparse"}
        As for `SAR`.
    durbin : bool or list of str
        Add W X, or the lags of the variables listed: the spatial Durbin error model.
    intercept : bool
        Whether X has a constant.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=1)
    >>> region = gs.cross_section(panel, "SD", transform="log")
    >>> fit = gs.SEM("gm", engine="sparse").fit(region)
    >>> fit.params.index[-1]
    'lambda'
    """

    kind: ClassVar[str] = "sem"
    spatial_parameters: ClassVar[tuple[str, ...]] = ("lambda",)

    method: str = "mle"
    engine: str = "auto"
    durbin: bool | Sequence[str] = False
    _: KW_ONLY
    intercept: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, ("mle", "gm"))
        check_engine(self.engine, self.intercept)

    def estimate(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, in_loop: bool
    ) -> SpatialSolution:
        """Estimate beta and lambda from y of shape (rows,), the regressors and the graph.

        `in_loop` marks one of many fits, for which the engine ``"auto"`` means sparse.
        """
        engine = choose_engine(self.engine, design, in_loop)
        return estimate_error_model(
            y, design, operator, has_rho=False, method=self.method, engine=engine
        )
