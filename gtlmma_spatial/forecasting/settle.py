"""Settling a run before any fit: its recipe, its sources and its origins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.text import check_choice, check_count, count, listing
from ..data.estimates import Estimates
from ..data.panel import Panel, at_frequency
from ..data.selection import chosen_targets
from ..data.sources import gather
from ..errors import InputError
from ..results.base import CONDITIONAL
from .fallback import as_plain
from .far import far_units
from .options import Options
from .plain.recipe import Plain
from .recipe import Recipe
from .schedule import MEMORY, Schedule
from .standard.recipe import Standard
from .standard.settings import Parts, Spans
from .stock import suited


@dataclass(frozen=True)
class Setup:
    """All that is settled before any fit. It holds no data, so it is cheap to send to a worker.

    Attributes
    ----------
    origins : range
        Those to fit. They start before the schedule's where intervals or weights look back.
    paths : sequence of str
        The sources that were given as files.
    """

    recipe: Recipe[Any, Any, Any]
    options: Options
    schedule: Schedule
    origins: range
    paths: Sequence[str]
    notes: Sequence[Note]


def settle(
    panel: Panel, options: Options, sources: Any, testing: bool, last: int | None = None
) -> tuple[Setup, Panel, list[Estimates]]:
    """The setup of a backtest or forecast, and the panel and sources as its recipe takes them."""
    chosen_targets(panel, None)  # refuses what is no Panel
    files, paths, renamed = gather(sources, panel.whole.regions)
    plain = is_plain(options, files)
    # The standard recipe takes units without a shape too.
    spatial = any(model.spatial for model in options.models.values())
    panel, stepped = _stepped(panel.as_given(spatial) if plain else panel.whole, files)
    files, unsuited = suited(files, panel, options)
    if options.plain_flags:
        files = [as_plain(file, options.plain_flags[0]) for file in files]
    options = replace(options, targets=chosen_targets(panel, options.targets))
    options = replace(options, judges_covariates=bool(panel.x) and not plain)
    for name in options.informative:
        check_choice("region", name, panel.regions)
    end = last_observed(panel, options.targets)
    end, behind = (end, []) if plain else _shared_end(panel, end)
    recipe, notes = (Plain if plain else Standard).choose(panel, options, end + 1, files, testing)
    notes += [note for note in far_units(panel) if note.region in options.targets]
    notes += (
        renamed
        + stepped
        + unsuited
        + behind
        + [Note("conditional", CONDITIONAL)] * recipe.conditional
    )
    if len(panel.regions) == 1 and not files:
        message = (
            "There is one region, so nothing is borrowed. To borrow, split it with --region, pass "
            "others' estimates with --source, or use those in the package with --source stock."
        )
        notes.append(Note("one-region", message))
    if files and options.pooling:
        raise InputError(
            f"{listing(options.pooling)} pools the sources' rows, and "
            f"{files[0].name!r} has only estimates. Leave out that method or --source."
        )

    if testing:
        first, more = _first_tested(recipe.first_origin, end - options.horizon, last)
        schedule = Schedule.of_backtest(first, end, options.horizon)
    else:
        more = _scenario(panel, recipe, options, end, bool(files))
        schedule = Schedule.of_forecast(recipe.first_origin, end, options.horizon)
    origins = _origins(recipe, options, schedule)
    return Setup(recipe, options, schedule, origins, paths, notes + more), panel, files


def is_plain(options: Options, files: Sequence[Estimates] = ()) -> bool:
    """Whether the recipe is plain, as it is wherever a release has fixed the numbers."""
    given = options.plain_flags
    if options.recipe in ("auto", "plain"):
        return bool(given) or bool(files and not any(file.recipe for file in files))
    if given:
        raise InputError(
            f"The standard recipe takes no {given[0]}. Leave that out, or use --recipe plain."
        )
    return False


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


def _first_tested(first: int, latest: int, last: int | None) -> tuple[int, list[Note]]:
    """A backtest's first origin, which leaves the `last` of those from `first` to `latest`."""
    if last is None:
        return first, []
    check_count("last", last, 1)
    if (most := latest + 1 - first) < last:
        message = f"Only {count(most, 'period')} can be predicted, not the {last} asked for."
        return first, [Note("few-periods", message)]
    return latest + 1 - last, []


def _scenario(
    panel: Panel, recipe: Recipe[Any, Any, Any], options: Options, end: int, files: bool
) -> list[Note]:
    """A note if a forecast is a scenario, or an error if it must be one and cannot."""
    assert panel.calendar
    periods = range(end + 1, end + options.horizon + 1 - recipe.x_lag)
    rows = panel.frame[panel.frame[panel.region].isin(options.targets)]
    known = rows[list(panel.x)].notna().groupby(panel.period_of(rows)).any()
    given = known.reindex(periods, fill_value=False).to_numpy()
    if recipe.conditional and not given.all():
        other = "refit the sources with --x-lag 1" if files else "pass --x-lag 1"
        raise InputError(
            "With x_lag 0 a forecast needs the covariates up to "
            f"{panel.calendar.label(periods[-1])}. Add those rows with {panel.y!r} empty, "
            f"or {other}."
        )
    message = f"The forecast uses the covariates given for the periods after {panel.periods[end]}."
    return [Note("scenario", message)] if given.any() and not recipe.conditional else []


def _origins(recipe: Recipe[Any, Any, Any], options: Options, schedule: Schedule) -> range:
    """Conformal intervals and tracked weights look back, so start early enough for them."""
    shown = np.flatnonzero(schedule.shown.any(axis=1)).tolist()
    start = int((schedule.shown | schedule.scored).any(axis=1).argmax())
    start = min(start, shown[0] - (MEMORY + options.horizon - 1)) if recipe.window else start
    start -= MEMORY * ("tracked" in options.methods)
    return range(max(start, recipe.first_origin if recipe.window else 0), shown[-1] + 1)
