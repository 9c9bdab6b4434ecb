"""The model with both a spatial lag and spatial errors."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._support.text import check_choice
from .._support.types import Array
from ..errors import InputError
from ..spatial import SpatialOperator
from . import error_terms
from .design import Design
from .family import SpatialModel
from .family.engines import check_engine, choose_engine
from .family.estimated import SpatialSolution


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
    """

    kind: ClassVar[str] = "sarar"
    extra: ClassVar[tuple[str, ...]] = ("rho", "lambda")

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
        if (self.method, self.engine) == ("mle", "spreg"):
            raise InputError("spreg has no MLE of SARAR. Use the method gm, or the engine auto.")

    def estimate(
        self, y: Array, design: Design, operator: SpatialOperator, in_loop: bool
    ) -> SpatialSolution:
        engine = choose_engine(self.engine, design, in_loop)
        return error_terms.estimate(
            y,
            design,
            operator,
            lag=True,
            method=self.method,
            engine=engine,
            on_unstable=self.on_unstable,
        )
