"""Settling a run before any fit: its recipe, its sources and its regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._support.notes import Note
from .._support.text import check_choice
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.results import CONDITIONAL
from ..data.sources import gather
from ..errors import InputError
from ..spatial import GraphSpec
from .options import Options
from .plain.recipe import Plain
from .recipe import Recipe
from .run import Setup


@dataclass(frozen=True)
class Request:
    """What the caller said about the recipe. None leaves a setting open."""

    transform: str | None
    lags: int | None
    window: int | None
    x_lag: int | None
    graph: GraphSpec

    def recipe(
        self,
        panel: Panel,
        periods: int,
        sources: Sequence[Estimates] = (),
        horizon: int = 1,
        testing: bool = False,
    ) -> tuple[Recipe, list[Note]]:
        """The recipe for `periods` of data, with the notes on its defaults."""

        def choose(periods: int) -> tuple[Plain, list[Note]]:
            return Plain.choose(
                panel,
                periods,
                self.graph,
                sources,
                transform=self.transform,
                lags=self.lags,
                window=self.window,
                x_lag=self.x_lag,
            )

        plain, notes = choose(periods + 1 - horizon)
        named = self.lags is not None or self.window is not None or bool(sources)
        # A forecast uses the defaults that a backtest could test, wherever there can be one.
        if not testing and (named or plain.first_origin + horizon >= periods):
            plain, notes = choose(periods)
        plain.require(periods, horizon * testing, bool(sources))
        return plain, notes


def last_observed(panel: Panel, regions: Sequence[str]) -> int:
    """The last period in which any of these regions has a y."""
    if panel.time is None:
        raise InputError(
            "The table has no dates. Name their column with --time, or for one cross-section run "
            "'gtlmma transfer'."
        )
    for note in panel.notes:
        if note.kind == "repeated":
            raise InputError(note.message.partition(" Only a non-spatial")[0])
    rows = panel.frame[panel.frame[panel.region].isin(regions) & panel.frame[panel.y].notna()]
    if not len(rows):
        raise InputError(f"{panel.y!r} is missing in every row of {', '.join(regions)}. Check --y.")
    return int(panel.period_of(rows).max())


def prepare(
    panel: Panel, options: Options, request: Request, sources: Any, testing: bool
) -> tuple[Setup, int]:
    """The run's setup, and the last period with an observed y."""
    for name in options.informative:
        check_choice("region", name, panel.regions)
    shared, files, renamed = gather(sources, panel.regions)
    end = last_observed(panel, options.targets)
    recipe, notes = request.recipe(panel, end + 1, shared, options.horizon, testing)
    notes += renamed + [Note("conditional", CONDITIONAL)] * recipe.conditional
    if len(panel.regions) == 1 and not shared:
        message = "There is one region and no source, so every method is target-only."
        notes.append(Note("one-region", message))
    regions = panel.regions if options.averaging or options.pooling else options.targets
    models = list(options.models.values())
    histories = {name: recipe.history(panel, name, models) for name in regions}
    return Setup(panel, recipe, options, shared, files, histories, notes), end
