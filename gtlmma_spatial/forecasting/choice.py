"""Settling a run before any fit: its recipe, its sources and its regions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._support.notes import Note
from .._support.text import check_choice, count
from ..data.estimates import Estimates
from ..data.panel import Panel, at_frequency
from ..data.results import CONDITIONAL
from ..data.selection import chosen_targets
from ..data.sources import gather
from ..errors import InputError
from ..spatial import GraphSpec
from .fallback import as_plain
from .far import far_units
from .options import Options
from .plain.recipe import Plain
from .recipe import Recipe
from .run import Setup
from .standard.recipe import Standard
from .standard.settings import Parts, Spans
from .standard.terms import Terms

MOST_LAGS = 240
RECIPES = ("auto", "standard", "plain")


@dataclass(frozen=True)
class Request:
    """What the caller said about the recipe. None leaves a setting open."""

    transform: str | None
    lags: int | None
    window: int | None
    x_lag: int | None
    graph: GraphSpec
    name: str | Parts = "auto"
    windowed: bool = False
    """Whether some method is fitted on stacked rows."""

    @property
    def plain_options(self) -> list[str]:
        """The options given that ask for the plain recipe."""
        named = {
            "--lags": self.lags is not None,
            "--window": self.window is not None,
            "--transform": self.transform not in (None, "growth"),
            "--recipe plain": self.name == "plain",
        }
        return [option for option, there in named.items() if there]

    def is_plain(self, sources: Sequence[Estimates]) -> bool:
        """Whether the recipe is plain, as it is wherever a release has fixed the numbers."""
        if not isinstance(self.name, Parts):
            check_choice("recipe", self.name, RECIPES)
        given = self.plain_options
        if self.name in ("auto", "plain"):
            return bool(given) or bool(sources and not any(source.recipe for source in sources))
        if given:
            raise InputError(
                f"The standard recipe takes no {given[0]}. Leave that out, or use --recipe plain."
            )
        return False

    def _plain(
        self, panel: Panel, periods: int, sources: Sequence[Estimates]
    ) -> tuple[Plain, list[Note]]:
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

    def recipe(
        self,
        panel: Panel,
        periods: int,
        sources: Sequence[Estimates] = (),
        horizon: int = 1,
        testing: bool = False,
    ) -> tuple[Recipe, list[Note]]:
        """The recipe for `periods` of data, with the notes on its defaults."""
        if not self.is_plain(sources):
            return self._standard(panel, periods, sources, horizon, testing)
        plain, notes = self._plain(panel, periods + 1 - horizon, sources)
        named = self.lags is not None or self.window is not None or bool(sources)
        # A forecast uses the defaults that a backtest could test, wherever there can be one.
        if not testing and (named or plain.first_origin + horizon >= periods):
            plain, notes = self._plain(panel, periods, sources)
        plain.require(periods, horizon * testing, bool(sources))
        return plain, notes

    def _standard(
        self, panel: Panel, periods: int, sources: Sequence[Estimates], horizon: int, testing: bool
    ) -> tuple[Standard, list[Note]]:
        assert panel.calendar
        if periods < (needed := 1 + (not sources) + horizon * testing):
            raise InputError(
                f"The panel has {count(periods, 'period')}, and this needs {needed}. Use more "
                "periods, lower --horizon, or for one cross-section run 'gtlmma transfer'."
            )
        timings = [source.timing for source in sources if source.timing]
        x_lag = timings[0]["x_lag"] if self.x_lag is None and timings else self.x_lag
        # Both recipes show the same periods, so that their tables can be compared row by row.
        plain, _ = Plain.choose(
            panel,
            periods + 1 - (horizon if testing else 1),
            self.graph,
            transform=None,
            lags=None,
            window=None,
            x_lag=x_lag,
        )
        older = [s.timing["lags"] for s in sources if s.timing and not s.recipe]
        if max(older, default=0) > MOST_LAGS:
            raise InputError(f"A source has over {MOST_LAGS} lags. Have it fitted with fewer.")
        spans = Spans(
            panel.calendar.per_year, self.name if isinstance(self.name, Parts) else Parts()
        )
        notes = panel.graph_notes(self.graph)
        if not panel.located:
            message = (
                "There is no geography, so units are forecast without their neighbours. For better "
                "forecasts pass --shapes FILE, or --lon and --lat."
            )
            notes.append(Note("no-geography", message))
        start = min(plain.first_origin, periods - 1 - horizon * testing)
        lags = min(timings[0]["lags"], max([spans.lags, *older])) if timings else None
        terms = Terms(panel.y, panel.x, spans, max(older, default=None), lags, self.windowed)
        return Standard(terms, self.graph, plain.x_lag, start, horizon), notes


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


def _shared_end(panel: Panel, own: int) -> tuple[int, list[Note]]:
    """The panel's last period, whoever the targets are, unless their `own` is too old for it."""
    assert panel.calendar
    end = last_observed(panel, panel.regions)
    if end - own <= Spans(panel.calendar.per_year, Parts()).stale:
        return end, []
    message = (
        f"No target has a value after {panel.periods[own]}, too long before the panel's end to be "
        "carried there, so the run stops at that date."
    )
    return own, [Note("early-end", message)]


def suited(panel: Panel, request: Request, sources: Sequence[Estimates] = ()) -> Panel:
    """The panel as the recipe sees it: the standard one takes units without a shape too."""
    return panel if not isinstance(panel, Panel) or request.is_plain(sources) else panel.whole


def _stepped(panel: Panel, sources: Sequence[Estimates]) -> tuple[Panel, list[Note]]:
    """One date shows no frequency, so such a panel takes its first dated source's."""
    theirs = next((source.timing["frequency"] for source in sources if source.timing), None)
    if len(panel.periods) != 1 or theirs in (None, panel.frequency):
        return panel, []
    stepped = at_frequency(panel, theirs)
    if stepped.periods[0] != panel.periods[0]:
        raise InputError(
            f"The panel's one date, {panel.periods[0]}, is at a weekend, but its sources are for "
            f"{theirs}. Give its rows the date of a weekday."
        )
    message = f"The panel has one date, and is taken to be {theirs}, as its sources are."
    return stepped, [Note("source-frequency", message)]


def prepare(
    panel: Panel, options: Options, request: Request, sources: Any, testing: bool
) -> tuple[Setup, int]:
    """The run's setup, and the last period with an observed y. No targets means every region."""
    chosen_targets(panel, None)  # refuses what is no Panel
    shared, files, renamed = gather(sources, panel.whole.regions)
    panel = suited(panel, request, shared)
    panel, stepped = _stepped(panel, shared)
    if request.plain_options:
        shared = [as_plain(source, request.plain_options[0]) for source in shared]
    options = replace(options, targets=chosen_targets(panel, options.targets))
    for name in options.informative:
        check_choice("region", name, panel.regions)
    end, behind = last_observed(panel, options.targets), list[Note]()
    if not request.is_plain(shared):
        end, behind = _shared_end(panel, end)
    summed = all(model.running() for model in options.models.values())
    request = replace(request, windowed=bool(options.pooling) or not summed)
    recipe, notes = request.recipe(panel, end + 1, shared, options.horizon, testing)
    notes += [note for note in far_units(panel) if note.region in options.targets]
    notes += renamed + stepped + behind + [Note("conditional", CONDITIONAL)] * recipe.conditional
    if len(panel.regions) == 1 and not shared:
        message = "There is one region and no source, so every method is target-only."
        notes.append(Note("one-region", message))
    regions = panel.regions if options.averaging or options.pooling else options.targets
    models = list(options.models.values())
    histories = {name: recipe.history(panel, name, models) for name in regions}
    return Setup(panel, recipe, options, shared, files, histories, notes), end
