"""A recipe: the stages in which ways of forecasting differ."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from .._support.notes import Note
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..models import WorkingModel
from ..models.arrays import Rows
from ..spatial import GraphSpec
from .fit import Fit, Fits, S
from .history import History
from .options import Options
from .predict import Candidates, D, Paths
from .schedule import Schedule
from .share import Shared, Sources

H = TypeVar("H", bound=History)


@dataclass(frozen=True, kw_only=True)
class Recipe(ABC, Generic[H, D, S]):
    """The transformed y of period t is regressed on its `lags`, and on x of period t - `x_lag`.

    Each recipe has its own kind of history (H), of design (D) and of source (S).

    Attributes
    ----------
    window : int
        The periods in each training set; 0 for all of the history.
    first_origin : int
        Where a backtest starts.
    """

    name: ClassVar[str]

    transform: str
    lags: int
    window: int
    x_lag: int
    covariates: tuple[str, ...]
    graph: GraphSpec
    first_origin: int

    @property
    def conditional(self) -> bool:
        """Whether a prediction uses covariates of the period that it predicts."""
        return bool(self.covariates) and self.x_lag == 0

    def record(self) -> dict[str, Any]:
        """The settings, for the record of a run."""
        return {
            "recipe": self.name,
            "transform": self.transform,
            "lags": self.lags,
            "window": self.window or None,
            "x_lag": self.x_lag,
            "conditional": self.conditional,
        }

    @abstractmethod
    def clean(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> H:
        """One region's history, with whatever these models need."""

    @abstractmethod
    def features(
        self, history: H, origins: Sequence[int], schedule: Schedule, breadth: int = 1
    ) -> Iterator[D]:
        """The designs that cover these origins. `breadth` is the most candidates in a path."""

    @abstractmethod
    def training(self, design: D) -> tuple[Rows, Array]:
        """The stacked rows at a design's one origin, and their y."""

    @abstractmethod
    def fit(
        self, history: H, models: Mapping[str, WorkingModel], origins: Sequence[int], horizon: int
    ) -> Fits[S]:
        """Every model at every origin, for forecasts up to that horizon."""

    def lend(self, sources: list[S]) -> list[S]:
        """As much of the regions' fits at one origin as any of them needs of the others."""
        return sources

    def repeats(self, first: S, second: S) -> bool:
        """Whether two sources are one fit, which would have more say by being there twice."""
        return False

    @abstractmethod
    def average(
        self, design: D, model: WorkingModel, fits: Sequence[Fit[S]], sources: Sequence[Sources[S]]
    ) -> Candidates:
        """At each origin, the target's own fit and the sources, as candidates."""

    @abstractmethod
    def intervals(
        self,
        paths: Iterable[Paths[D]],
        fits: Mapping[int, Mapping[str, Fit[S]]],
        shared: Shared[S],
        options: Options,
        schedule: Schedule,
    ) -> Iterator[Paths[D]]:
        """One target's paths in order of time, with their widths."""

    @abstractmethod
    def export(self, history: H, origin: int, model: WorkingModel) -> tuple[Estimates, list[Note]]:
        """A region's estimates, for a file."""

    @abstractmethod
    def adopt(
        self, file: Estimates, history: H, own: Fit[S], model: WorkingModel
    ) -> tuple[S, list[Note]]:
        """A file's estimates in the target's terms, or an error that names the mismatch."""
