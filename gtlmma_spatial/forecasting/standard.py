"""The standard recipe: growth on all of a region's history, whatever its length and gaps.

*Growth* is the change in the logarithm of y over one period. An *origin* is the last period whose y
a forecast may use. The *target* is the region that is forecast, and a *source* is another region's
estimates. A *snapshot* is what was known of one region at a batch of origins. The *offers* are the
estimates that can be borrowed at one origin, by slot. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *term* is a regressor, and a *slow* term is one
that holds no lags. A fit from *running sums* uses the discounted cross-products of all history; a
*window* fit uses the stacked rows of the latest periods. The *seasonal level* model forecasts from
the season and a return to past means; the *seasonal share*, from 0 to 1, is its part in a forecast.
A *file* is an `Estimates` object that the user passed as a source.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._support.arrays import split_into_batches
from .._support.notes import Note
from .._support.text import format_count
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.stock import is_stock
from ..errors import InputError
from ..models import SAR, WorkingModel
from ..models.arrays import Rows
from .batch import PredictedBatch
from .borrowing.candidates import Candidates
from .borrowing.files import adopt_file, export_estimates
from .borrowing.linear_candidates import LinearCandidates
from .borrowing.offers import Offers, OffersByOrigin
from .borrowing.source import Source
from .borrowing.window_candidates import WindowCandidates
from .explaining import explain_own_forecast
from .fitting.fits import FitsByOrigin, OwnFit, RegionFits
from .fitting.region import fit_region
from .forecasters.base import Paths
from .forecasters.seasonal_level import SeasonalLevel
from .options import RunOptions
from .plain.settings import choose_plain_settings
from .prepare.clean_history import CleanHistory
from .prepare.features import Features
from .prepare.growth_snapshot import GrowthSnapshot
from .prepare.terms import Term, Terms
from .prepare.window_rows import build_training_rows
from .recipe import Recipe, Target
from .schedule import Schedule
from .spans import Spans
from .uncertainty.intervals import add_intervals

_MOST_FILE_LAGS = 240
_SIMPLER_MODEL = Note(
    "simpler-model",
    "spreg cannot fit the standard recipe's discounted history, so that engine gets a simpler "
    "model: own lags in a recent window. For the full model leave out --engine spreg; to compare "
    "engines on one model, use --recipe plain.",
)
_NO_GEOGRAPHY = Note(
    "no-geography",
    "No geography is in use, so units are forecast without their neighbours. For better forecasts "
    "pass --shapes FILE, --lon and --lat, or for US places --shapes us.",
)


@dataclass(frozen=True, kw_only=True)
class StandardRecipe(Recipe[CleanHistory, Source]):
    """The recipe of docs/recipe.md.

    Attributes
    ----------
    terms : Terms
        The regressors.
    sets_outliers_aside : bool
    """

    name: ClassVar[str] = "standard"

    terms: Terms
    sets_outliers_aside: bool = True

    @classmethod
    def choose(
        cls,
        panel: Panel,
        options: RunOptions,
        n_periods: int,
        files: Sequence[Estimates] = (),
        is_backtest: bool = False,
    ) -> tuple[Self, list[Note]]:
        """Set the recipe up for so many periods of data, with notes on its graph and engine."""
        held_back = options.horizon if is_backtest else 0
        needed = held_back + (1 if files else 2)
        if n_periods < needed:
            shortest = needed - held_back + is_backtest  # what a horizon of 1 needs
            remedy = "Use more periods, or lower --horizon."
            if n_periods < shortest:
                remedy = (
                    "Use a file with more periods (Realtor.com's have 'History' in their names), "
                    "or for one cross-section run 'gtlmma transfer'."
                )
            raise InputError(
                f"The panel has {format_count(n_periods, 'period')}, and this needs {needed}. "
                f"{remedy}"
            )
        timings = [file.timing for file in files if file.timing and not is_stock(file)]
        if options.x_lag is None and timings:
            options = replace(options, x_lag=timings[0]["x_lag"])
        # Both recipes show the same periods, so that their tables can be compared row by row.
        plain, _ = choose_plain_settings(panel, options, n_periods + 1 - max(held_back, 1))
        terms = _choose_terms(panel, options, files, plain.x_lag)
        recipe = cls(
            transform="growth",
            lags=terms.spans.lags,
            window=0,
            x_lag=plain.x_lag,
            covariates=panel.x,
            graph=options.graph,
            first_origin=min(plain.first_origin, n_periods - 1 - held_back),
            terms=terms,
            sets_outliers_aside=options.outliers != "keep",
        )

        notes = panel.note_ignored_graph_options(options.graph)
        if any(map(_is_changed_by_engine, options.models.values())):
            notes.append(_SIMPLER_MODEL)
        if not panel.located:
            notes.append(_NO_GEOGRAPHY)
        return recipe, notes

    def read_history(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> CleanHistory:
        return CleanHistory(panel, name, models, self.graph, self.terms, self.sets_outliers_aside)

    def fit(
        self,
        history: CleanHistory,
        models: Mapping[str, WorkingModel],
        origins: Sequence[int],
        horizon: int,
    ) -> RegionFits[Source]:
        """Fit every model at every origin, each with its past errors up to that horizon."""
        return fit_region(history, models, origins, horizon)

    def prepare_target(self, history: CleanHistory) -> "StandardTarget":
        return StandardTarget(history)

    def lighten(self, sources: list[Source]) -> list[Source]:
        """Drop the sources' precision matrices, if all are mature fits with every lag."""
        # Only a young target needs the others' precision, which is most of what workers are sent.
        if all(source.is_complete(self.terms) for source in sources):
            return [source.without_precision(self.terms) for source in sources]
        return sources

    def is_copy(self, source: Source, other: Source) -> bool:
        return source.is_copy_of(other)

    def export(
        self, history: CleanHistory, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        """Fit a region at one origin, and give the estimates for a file, with any notes."""
        return export_estimates(history, origin, model)

    def adopt(
        self, file: Estimates, history: CleanHistory, own: OwnFit[Source], model: WorkingModel
    ) -> tuple[Source, list[Note]]:
        """Put a file's estimates in the target's terms, or raise an error naming the mismatch."""
        return adopt_file(file, history, own, model)


class StandardTarget(Target[GrowthSnapshot, Source]):
    """A region with its features and its seasonal level model, which all of its batches share."""

    def __init__(self, history: CleanHistory) -> None:
        self._history = history
        self._features = Features(history)
        self._seasonal_level = SeasonalLevel(history, self._features.statistics)

    def take_snapshots(
        self, origins: Sequence[int], schedule: Schedule, n_candidates: int = 1
    ) -> Iterator[GrowthSnapshot]:
        """Yield what was known at these origins, in batches that bound the memory used.

        A batch is smaller the more candidates or horizons each origin has. A run with a window fit
        takes one origin at a time.
        """
        history = self._history
        history.check_active(origins[0])
        batch_size = history.choose_batch_size(max(schedule.horizon, n_candidates))
        for batch in split_into_batches(
            origins, 1 if history.terms.with_window_fits else batch_size
        ):
            horizons = schedule.choose_horizons(np.array(batch))
            yield self._features.take_snapshot(batch, horizons, schedule.forecast_origin)

    def stack_training_rows(self, snapshot: GrowthSnapshot) -> tuple[Rows, Array]:
        """Give the training window at a snapshot's one origin, and its growth: (rows,)."""
        origin = int(snapshot.origins[0])
        n_lags = snapshot.terms.count_shared_window_lags(origin)
        return build_training_rows(self._features, origin, n_lags)

    def weigh(
        self,
        snapshot: GrowthSnapshot,
        model: WorkingModel,
        fits: Sequence[OwnFit[Source]],
        offers: Sequence[Offers[Source]],
    ) -> Candidates:
        """Weigh the target's own fit against the other regions' estimates.

        `fits` and `offers` have an entry for each of the snapshot's origins. The result holds the
        weights, and predicts with them.
        """
        features = self._features
        if solved := fits[0].solved:
            return WindowCandidates(features, snapshot, self._seasonal_level, solved, offers[0])
        estimator = model.running()
        assert estimator  # or the fit would be a window's
        return LinearCandidates(features, snapshot, self._seasonal_level, estimator, fits, offers)

    def add_intervals(
        self,
        batches: Iterable[PredictedBatch[GrowthSnapshot]],
        fits: FitsByOrigin[Source],
        offers: OffersByOrigin[Source],
        options: RunOptions,
        schedule: Schedule,
    ) -> Iterator[PredictedBatch[GrowthSnapshot]]:
        """Yield the batches with their intervals' half-widths, in logs, from past errors."""
        return add_intervals(self._features, batches, fits, offers, options)

    def explain(
        self, origin: int, horizon: int, model: WorkingModel, fit: OwnFit[Source]
    ) -> dict[str, Array]:
        """Split the forecast from the target's own fit into points, by part, horizon and unit."""
        own = fit.standalone or fit
        offers = Offers({self._history.name: 0}, {0: own.source})

        def predict(snapshot: GrowthSnapshot) -> Paths:
            candidates = self.weigh(snapshot, model, [own], [offers])
            return candidates.predict(candidates.weights)

        return explain_own_forecast(
            self._features.take_snapshot([origin], horizon, origin), predict
        )


def _choose_terms(
    panel: Panel, options: RunOptions, files: Sequence[Estimates], x_lag: int
) -> Terms:
    """Choose the regressors: those of a new fit, and any more that the files or the models need."""
    assert panel.calendar
    spans = Spans.at_frequency(panel.calendar.per_year)
    plain_lags = [file.timing["lags"] for file in files if file.timing and not file.recipe]
    extra_lags = max(plain_lags, default=0)
    if extra_lags > _MOST_FILE_LAGS:
        raise InputError(f"A source has over {_MOST_FILE_LAGS} lags. Have it fitted with fewer.")
    file_lags = [file.timing["lags"] for file in files if file.timing and not is_stock(file)]
    file_terms = [term for file in files if file.recipe for term in file.recipe["terms"].values()]
    file_kinds = {Term(*term).kind for term in file_terms}
    return Terms(
        response=panel.y,
        covariates=panel.x,
        spans=spans,
        x_lag=x_lag,
        extra_lags=extra_lags,
        file_lags=min(file_lags[0], max(spans.lags, extra_lags)) if file_lags else None,
        with_window_fits=options.fits_windows,
        with_raw_covariates=options.fits_windows or bool(plain_lags) or "raw" in file_kinds,
        with_seasons="season" in file_kinds,
    )


def _is_changed_by_engine(model: WorkingModel) -> bool:
    """Tell whether only its engine keeps a model from being fitted on all history."""
    if not isinstance(model, SAR) or model.running():
        return False
    return replace(model, engine="auto").running() is not None
