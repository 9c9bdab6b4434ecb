"""The public model with a spatial lag and spatial errors. `error_terms` holds its estimators."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._support.text import check_choice
from .._support.types import Array
from ..errors import InputError
from ..spatial import SpatialOperator
from .design import DesignMatrix
from .error_terms import estimate_error_model
from .family import SpatialModel
from .family.engines import check_engine, choose_engine
from .family.spatial_solution import SpatialSolution


@dataclass(frozen=True)
class SARAR(SpatialModel):
    """The model y = rho W y + X beta + u, with u = lambda W u + e. It is also known as SAC.

    Parameters
    ----------
    method : {"mle", "gm"}
        Maximum likelihood, or Kelejian and Prucha's generalised spatial two-stage least squares
        with the instruments [X, W X, W W X].
    engine : {"auto", "spreg", "sparse"}
        As for `SAR`, but spreg has only GM.
    durbin, intercept, on_unstable
        As for `SAR`.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=1)
    >>> region = gs.cross_section(panel, "SD", transform="log")
    >>> fit = gs.SARAR().fit(region)
    >>> list(fit.params.index[-2:])
    ['rho', 'lambda']
    """

    kind: ClassVar[str] = "sarar"
    spatial_parameters: ClassVar[tuple[str, ...]] = ("rho", "lambda")

    method: str = "mle"
    engine: str = "auto"
    _: KW_ONLY
    durbin: bool | Sequence[str] = False
    intercept: bool = True
    on_unstable: str = "mle"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, ("mle", "gm"))
        check_engine(self.engine, self.intercept)
        check_choice("on_unstable", self.on_unstable, ("mle", "raise", "keep"))
        if self.method == "mle" and self.engine == "spreg":
            raise InputError("spreg has no MLE of SARAR. Use the method gm, or the engine auto.")

    def estimate(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, in_loop: bool
    ) -> SpatialSolution:
        """Estimate beta, rho and lambda from y of shape (rows,), the regressors and the graph.

        `in_loop` marks one of many fits, for which the engine ``"auto"`` means sparse.
        """
        return estimate_error_model(
            y,
            design,
            operator,
            has_rho=True,
            method=self.method,
            engine=choose_engine(self.engine, design, in_loop),
            on_unstable=self.on_unstable,
        )
