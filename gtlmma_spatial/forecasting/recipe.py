"""What a run asks of a recipe: the stages in which the standard and the plain one differ.

A *recipe* says how data are prepared and fitted: the *standard* one fits log growth on all history,
and the *plain* one fits own lags in a fixed window. An *origin* is the last period whose y a
forecast may use. The *target* is the region that is forecast, and a *source* is another region's
estimates. A *snapshot* is what was known of one region at a batch of origins. The *offers* are the
estimates that can be borrowed at one origin, by slot. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *file* is an `Estimates` object that the user
passed as a source.
"""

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
from .batch import PredictedBatch, SnapshotT
from .borrowing.candidates import Candidates
from .borrowing.offers import Offers, OffersByOrigin, SourceT
from .fitting.fits import FitsByOrigin, OwnFit, RegionFits
from .options import RunOptions
from .prepare.history import History
from .schedule import Schedule

HistoryT = TypeVar("HistoryT", bound=History)


class Target(ABC, Generic[SnapshotT, SourceT]):
    """One region, made ready to be forecast under a recipe."""

    @abstractmethod
    def take_snapshots(
        self, origins: Sequence[int], schedule: Schedule, n_candidates: int = 1
    ) -> Iterator[SnapshotT]:
        """Yield what was known at these origins, in batches sized for so many candidates."""

    @abstractmethod
    def stack_training_rows(self, snapshot: SnapshotT) -> tuple[Rows, Array]:
        """Give the window of rows at a snapshot's one origin, and their y."""

    @abstractmethod
    def weigh(
        self,
        snapshot: SnapshotT,
        model: WorkingModel,
        fits: Sequence[OwnFit[SourceT]],
        offers: Sequence[Offers[SourceT]],
    ) -> Candidates:
        """Weigh the target's own fit against the offers, given one of each for each origin."""

    @abstractmethod
    def add_intervals(
        self,
        batches: Iterable[PredictedBatch[SnapshotT]],
        fits: FitsByOrigin[SourceT],
        offers: OffersByOrigin[SourceT],
        options: RunOptions,
        schedule: Schedule,
    ) -> Iterator[PredictedBatch[SnapshotT]]:
        """Yield the batches, which come in order of time, with their half-widths."""

    def explain(
        self, origin: int, horizon: int, model: WorkingModel, fit: OwnFit[SourceT]
    ) -> dict[str, Array]:
        """Split the forecast from the target's own fit into parts, if the recipe can.

        Each is what it adds to 100 log(predicted / latest), of shape (horizons, units).
        """
        return {}


@dataclass(frozen=True, kw_only=True)
class Recipe(ABC, Generic[HistoryT, SourceT]):
    """The transformed y of period t is regressed on its `lags`, and on x of period t - `x_lag`.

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

    def to_record(self) -> dict[str, Any]:
        """Give the settings that go in a result's `options`."""
        return {
            "recipe": self.name,
            "transform": self.transform,
            "lags": self.lags,
            "window": self.window or None,
            "x_lag": self.x_lag,
            "conditional": self.conditional,
        }

    @abstractmethod
    def read_history(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> HistoryT:
        """Take one region out of a panel, with whatever these models need."""

    @abstractmethod
    def fit(
        self,
        history: HistoryT,
        models: Mapping[str, WorkingModel],
        origins: Sequence[int],
        horizon: int,
    ) -> RegionFits[SourceT]:
        """Fit every model at every origin, for forecasts up to that horizon."""

    @abstractmethod
    def prepare_target(self, history: HistoryT) -> Target[Any, SourceT]:
        """Make a region ready to be forecast."""

    def lighten(self, sources: list[SourceT]) -> list[SourceT]:
        """Strip the regions' fits at one origin of what none of them needs of the others."""
        return sources

    def is_copy(self, source: SourceT, other: SourceT) -> bool:
        """Tell whether two sources are one fit, which would have more say by being there twice."""
        return False

    @abstractmethod
    def export(
        self, history: HistoryT, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        """Fit a region at one origin, for a file."""

    @abstractmethod
    def adopt(
        self, file: Estimates, history: HistoryT, own: OwnFit[SourceT], model: WorkingModel
    ) -> tuple[SourceT, list[Note]]:
        """Put a file's estimates in a target's terms, or raise an error that names the mismatch."""
