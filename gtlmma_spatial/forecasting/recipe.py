"""What a recipe provides: how a panel becomes rows to fit, and fits become forecasts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.transforms import Scale
from ..errors import FitError
from ..models import WorkingModel
from ..models.arrays import Rows
from .history import History
from .shelf import Others
from .slate import Slate

MEMORY = 24
"""How many past origins score a forecast, and inform the `tracked` weights."""

Plan = Mapping[int, Sequence[int]]
"""The steps ahead wanted from each origin, the last period whose y may be used."""


BASES = ("full", "short history", "filled", "no shape")
"""What a unit's prediction rests on."""


class AbsentError(FitError):
    """A region has no recent value at an origin. `last` is its latest period before, if any."""

    def __init__(self, message: str, last: int | None = None) -> None:
        super().__init__(message)
        self.last = last


class Fitted(Protocol):
    """A region's own fit at one origin: a `Solved`, or a recipe's lighter kind."""

    @property
    def estimates(self) -> Estimates:
        """What may leave the region."""

    @property
    def notes(self) -> Sequence[Note]:
        """What the reader should know of it."""

    @property
    def diagnostics(self) -> dict[str, Any]:
        """Its row of diagnostics.csv."""


class Step(ABC):
    """One region at one origin.

    Attributes
    ----------
    units : ndarray
        The places in the history of the units that can be predicted.
    notes : list of Note
        What was left out or assumed.
    carried : set of str
        The units whose covariates ran out in a path.
    caveats : list of Note
        What the paths made so far have to confess.
    """

    history: History
    origin: int
    units: Array
    scale: Scale
    notes: list[Note]
    carried: set[str]
    caveats: list[Note]

    @abstractmethod
    def training(self) -> tuple[Rows, Array]:
        """The stacked window, and its y."""

    def solve(self, model: WorkingModel) -> Fitted:
        """The region's own fit."""
        return model.solve(*self.training())

    @property
    def basis(self) -> Array:
        """Each unit's place in `BASES`."""
        return np.zeros(len(self.units), dtype=np.int8)

    def remarks(self) -> list[Note]:
        """Notes that name the units of a forecast whose basis is not full."""
        return []

    def recent(self, span: int) -> Array:
        """y of the units, from `span` periods before the origin up to it. A year is the most."""
        return self.history.observed_in(self.origin - span, span + 1)[:, self.units]

    def outcome(self) -> Array:
        """The next period's value on the model's scale, to be looked at only afterwards."""
        series = self.history.series
        if self.origin + 1 >= len(series):
            return np.full(len(self.units), np.nan)
        return self.scale.standardise(series[self.origin + 1, self.units])


Steps = Callable[[int, bool], Step]
"""One region's step at an origin. If told that it is a forecast's, it may see future covariates."""


class Stretch(ABC):
    """Several steps of one region, which are predicted together."""

    steps: Sequence[Step]

    @abstractmethod
    def bind(self, own: Sequence[Fitted], others: Sequence[Others]) -> Slate:
        """At each step, the region's own fit and these offers, as candidates."""


@dataclass(frozen=True)
class Evidence:
    """What stands behind one method's path: a naive `rule`, or the `own` fit and some offers."""

    rule: Callable[[Step, int], Array] | None = None
    own: Fitted | None = None
    others: Sequence[Any] = ()


class Intervals(ABC):
    """One target's intervals, as it walks through the origins."""

    @abstractmethod
    def half_widths(
        self, step: Step, paths: Array, evidence: Sequence[Evidence], wanted: Collection[int]
    ) -> tuple[Array, Array]:
        """Those of the units, shaped like `paths` (method, period ahead, unit), and of their mean.

        They are on the transformed scale, and NaN where unknown or not `wanted`. `evidence` covers
        the first methods, and the rest may be left out.
        """


class Recipe(ABC):
    """What is regressed on what."""

    name: ClassVar[str]
    transform: str
    x_lag: int

    @property
    @abstractmethod
    def first_origin(self) -> int:
        """Where a backtest starts."""

    @property
    @abstractmethod
    def conditional(self) -> bool:
        """Whether a prediction uses covariates of the period that it predicts."""

    @abstractmethod
    def history(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> History:
        """One region's data, with whatever these models need."""

    @property
    def earliest(self) -> int:
        """The first origin from which it can predict at all."""
        return self.first_origin

    @abstractmethod
    def steps(self, history: History) -> Steps:
        """One region's steps. Asking for one raises `FitError` if no unit will do."""

    def together(self, history: History, breadth: int) -> int:
        """The most steps in a stretch. `breadth` is its longest path, or most candidates in one."""
        return 1

    @abstractmethod
    def stretch(self, steps: Sequence[Any]) -> Stretch:
        """Those steps as one."""

    def offer(self, estimates: Estimates, model: WorkingModel) -> Any:
        """Estimates in the form that `Stretch.bind` takes, worked out once for every target."""
        return estimates

    def lend(self, fit: Fitted) -> Any:
        """The same for a fit of this run."""
        return fit.estimates

    @abstractmethod
    def lead(self, horizon: int) -> int:
        """How many origins before the first one wanted must be predicted, for the intervals."""

    @abstractmethod
    def intervals(self, level: float) -> Intervals:
        """A new target's intervals."""

    @abstractmethod
    def share(
        self, history: History, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        """A region's estimates, for a file."""

    @abstractmethod
    def match(
        self, source: Estimates, history: History, own: Estimates, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        """A file's estimates in the target's terms, or an error that names the mismatch."""

    @abstractmethod
    def options(self) -> dict[str, Any]:
        """The settings, for the record of a run."""
