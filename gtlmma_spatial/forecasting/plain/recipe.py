"""The plain recipe's stages. Releases have fixed its numbers, so it does not change.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *snapshot* is what was known of one region
at a batch of origins. The *offers* are the estimates that can be borrowed at one origin, by slot. A
*file* is an `Estimates` object that the user passed as a source.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...errors import InputError
from ...models import WorkingModel
from ...models.arrays import Rows
from ...models.matching import match_source
from ..batch import PredictedBatch
from ..borrowing.offers import Offers, OffersByOrigin
from ..fitting.fits import FitsByOrigin, OwnFit, RegionFits, fit_each_origin
from ..options import RunOptions
from ..recipe import Recipe, Target
from ..schedule import Schedule
from .candidates import PlainCandidates
from .history import PlainHistory
from .intervals import add_conformal_intervals
from .settings import choose_plain_settings
from .window import Window


class PlainRecipe(Recipe[PlainHistory, Estimates]):
    """Own lags in a fixed window, as in the paper."""

    name: ClassVar[str] = "plain"

    @classmethod
    def choose(
        cls,
        panel: Panel,
        options: RunOptions,
        n_periods: int,
        files: Sequence[Estimates] = (),
        is_backtest: bool = False,
    ) -> tuple[Self, list[Note]]:
        """Set the recipe up for so many periods of data, with notes on its defaults."""
        n_testable = n_periods + 1 - options.horizon
        settings, notes = choose_plain_settings(panel, options, n_testable, files)
        # A forecast uses the defaults that a backtest could test, wherever there can be one.
        is_named = options.lags is not None or options.window is not None or bool(files)
        if not is_backtest and (is_named or settings.first_origin + options.horizon >= n_periods):
            settings, notes = choose_plain_settings(panel, options, n_periods, files)

        needed = settings.first_origin + 1 + (options.horizon if is_backtest else 0)
        if n_periods < needed:
            message = (
                f"The panel has {format_count(n_periods, 'period')}, but transform "
                f"{settings.transform}, lags {settings.lags} and window {settings.window} need "
                f"{needed} here. Use more periods, lower --lags, --window or --horizon, or for "
                "one cross-section run 'gtlmma transfer'."
            )
            if files:
                message += " Lags must match the sources', so have those refitted with fewer."
            raise InputError(message)
        recipe = cls(
            **settings._asdict(),
            covariates=panel.x,
            graph=options.graph,
            first_origin=settings.first_origin,
        )
        return recipe, notes

    def read_history(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> PlainHistory:
        """Take one region out of the panel, transformed, with geography if a model needs it."""
        # Where spreg fits one cross-section at a time, as in the paper, libpysal builds its graph.
        by_spreg = any(getattr(model, "engine", None) == "spreg" for model in models)
        by_libpysal = by_spreg and self.window == 1
        return PlainHistory(panel, name, models, self.graph, self.transform, by_libpysal)

    def fit(
        self,
        history: PlainHistory,
        models: Mapping[str, WorkingModel],
        origins: Sequence[int],
        horizon: int,
    ) -> RegionFits[Estimates]:
        """Fit every model to the window that ends at each origin. `horizon` plays no part.

        An origin that cannot be fitted gets a note in place of its fits.
        """

        def fit_origin(origin: int) -> tuple[dict[str, OwnFit[Estimates]], list[Note]]:
            window = Window(self, history, origin)
            fits = {}
            for name, model in models.items():
                solved = model.solve(window.rows, window.y)
                fits[name] = OwnFit.from_rows(solved, solved.estimates)
            return fits, window.notes

        return fit_each_origin(history, origins, fit_origin)

    def prepare_target(self, history: PlainHistory) -> "PlainTarget":
        return PlainTarget(self, history)

    def export(
        self, history: PlainHistory, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        """Fit the window that ends at an origin, and give its labelled estimates and notes."""
        window = Window(self, history, origin, predicts=False)
        solved = model.solve(window.rows, window.y)
        return self._label(history, origin, solved.estimates), [*window.notes, *solved.notes]

    def adopt(
        self, file: Estimates, history: PlainHistory, own: OwnFit[Estimates], model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        """Match a file with the target's `own` fit, or raise an error that names the mismatch."""
        return match_source(file, self._label(history, 0, own.source))

    def _label(self, history: PlainHistory, origin: int, estimates: Estimates) -> Estimates:
        """Add the region, the date and the settings that tell whether other estimates compare."""
        timing = {"lags": self.lags, "x_lag": self.x_lag, "window": self.window}
        return history.label_estimates(estimates, origin, self.transform, timing)


@dataclass(frozen=True)
class PlainTarget(Target[Window, Estimates]):
    """A region under the plain recipe. Each of its snapshots has one origin."""

    recipe: PlainRecipe
    history: PlainHistory

    def take_snapshots(
        self, origins: Sequence[int], schedule: Schedule, n_candidates: int = 1
    ) -> Iterator[Window]:
        """Yield the window at each origin, one at a time, whatever `n_candidates` is."""
        horizons = schedule.choose_horizons(np.array(origins))
        for origin, horizon in zip(origins, horizons, strict=True):
            is_forecast = origin == schedule.forecast_origin
            yield Window(self.recipe, self.history, origin, horizon, is_forecast)

    def stack_training_rows(self, snapshot: Window) -> tuple[Rows, Array]:
        return snapshot.rows, snapshot.y

    def weigh(
        self,
        snapshot: Window,
        model: WorkingModel,
        fits: Sequence[OwnFit[Estimates]],
        offers: Sequence[Offers[Estimates]],
    ) -> PlainCandidates:
        """Weigh the target's own fit against the offers. Each sequence has one entry."""
        assert fits[0].solved
        return PlainCandidates(snapshot, fits[0].solved, offers[0])

    def add_intervals(
        self,
        batches: Iterable[PredictedBatch[Window]],
        fits: FitsByOrigin[Estimates],
        offers: OffersByOrigin[Estimates],
        options: RunOptions,
        schedule: Schedule,
    ) -> Iterator[PredictedBatch[Window]]:
        """Yield the batches with conformal half-widths, on the transformed scale."""
        return add_conformal_intervals(batches, options.level, schedule)
