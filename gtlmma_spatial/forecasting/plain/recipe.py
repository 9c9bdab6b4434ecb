"""The plain recipe's stages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from ..._support.notes import Note
from ..._support.text import count
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...errors import InputError
from ...models import WorkingModel
from ...models.arrays import Rows
from ...models.matching import match
from ..fit import Fit, Fits, fit_each
from ..history import History
from ..options import Options
from ..predict import Paths
from ..recipe import Recipe
from ..schedule import Schedule
from ..share import Shared, Sources
from .average import PlainCandidates
from .design import Window
from .intervals import conformal
from .settings import plain_settings


class Plain(Recipe[History, Window, Estimates]):
    """Own lags in a fixed window. Each design has one origin."""

    name: ClassVar[str] = "plain"

    @classmethod
    def choose(
        cls,
        panel: Panel,
        options: Options,
        periods: int,
        files: Sequence[Estimates] = (),
        testing: bool = False,
    ) -> tuple[Self, list[Note]]:
        """The recipe for `periods` of data, with the notes on its defaults."""
        settings, notes = plain_settings(panel, options, periods + 1 - options.horizon, files)
        named = options.lags is not None or options.window is not None or bool(files)
        # A forecast uses the defaults that a backtest could test, wherever there can be one.
        if not testing and (named or settings["first_origin"] + options.horizon >= periods):
            settings, notes = plain_settings(panel, options, periods, files)
        recipe = cls(**settings)
        if periods < (needed := recipe.first_origin + 1 + options.horizon * testing):
            raise InputError(
                f"The panel has {count(periods, 'period')}, but transform {recipe.transform}, lags "
                f"{recipe.lags} and window {recipe.window} need {needed} here. Use more periods, "
                "lower --lags, --window or --horizon, or for one cross-section run 'gtlmma "
                "transfer'."
                + " Lags must match the sources', so have those refitted with fewer."
                * bool(files)
            )
        return recipe, notes

    def clean(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> History:
        # Where spreg fits one cross-section at a time, as in the paper, libpysal builds its graph.
        by_spreg = any(getattr(model, "engine", None) == "spreg" for model in models)
        by_libpysal = by_spreg and self.window == 1
        return History(panel, name, self.transform, self.graph, models, by_libpysal)

    def features(
        self, history: History, origins: Sequence[int], schedule: Schedule, breadth: int = 1
    ) -> Iterator[Window]:
        for origin, horizon in zip(origins, schedule.horizons(np.array(origins)), strict=True):
            yield Window(self, history, origin, horizon, origin == schedule.final)

    def training(self, design: Window) -> tuple[Rows, Array]:
        return design.rows, design.y

    def fit(
        self,
        history: History,
        models: Mapping[str, WorkingModel],
        origins: Sequence[int],
        horizon: int,
    ) -> Fits[Estimates]:
        def solve(origin: int) -> tuple[dict[str, Fit[Estimates]], list[Note]]:
            window = Window(self, history, origin)
            solved = {name: model.solve(window.rows, window.y) for name, model in models.items()}
            return {name: Fit.of(one, one.estimates) for name, one in solved.items()}, window.notes

        return fit_each(history, origins, solve)

    def average(
        self,
        design: Window,
        model: WorkingModel,
        fits: Sequence[Fit[Estimates]],
        sources: Sequence[Sources[Estimates]],
    ) -> PlainCandidates:
        assert fits[0].solved
        return PlainCandidates(design, fits[0].solved, sources[0])

    def intervals(
        self,
        paths: Iterable[Paths[Window]],
        fits: Mapping[int, Mapping[str, Fit[Estimates]]],
        shared: Shared[Estimates],
        options: Options,
        schedule: Schedule,
    ) -> Iterator[Paths[Window]]:
        return conformal(paths, options.level, schedule)

    def export(
        self, history: History, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        window = Window(self, history, origin, predicting=False)
        solved = model.solve(window.rows, window.y)
        return self._labelled(history, origin, solved.estimates), [*window.notes, *solved.notes]

    def adopt(
        self, file: Estimates, history: History, own: Fit[Estimates], model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        return match(file, self._labelled(history, 0, own.source))

    def _labelled(self, history: History, origin: int, estimates: Estimates) -> Estimates:
        timing = {"lags": self.lags, "x_lag": self.x_lag, "window": self.window}
        return history.labelled(estimates, origin, self.transform, timing)
