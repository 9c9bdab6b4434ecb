"""Settling a run before any fit: its recipe, its sources and its origins.

A *recipe* says how data are prepared and fitted: the *standard* one fits log growth on all history,
and the *plain* one fits own lags in a fixed window. An *origin* is the last period whose y a
forecast may use. The *target* is the region that is forecast, and a *source* is another region's
estimates. A *file* is an `Estimates` object that the user passed as a source. *Stock* sources are
the estimates files that ship with the package.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._support.notes import Note
from .._support.text import check_choice, check_count, format_count, format_list
from ..data.estimates import Estimates
from ..data.panel import Panel, copy_with_frequency
from ..data.sources import load_sources
from ..data.targets import choose_targets
from ..errors import InputError
from ..results.base import CONDITIONAL_MESSAGE
from .borrowing.plain_fallback import extract_plain
from .borrowing.renaming import rename_response
from .borrowing.stock import select_stock_sources
from .options import RunOptions
from .plain.recipe import PlainRecipe
from .prepare.distant_units import note_distant_units
from .recipe import Recipe
from .schedule import MEMORY, Schedule
from .spans import Spans
from .standard import StandardRecipe

_ONE_REGION = Note(
    "one-region",
    "There is one region, so nothing is borrowed. To borrow, split it with --region, pass others' "
    "estimates with --source, or use those in the package with --source stock.",
)


@dataclass(frozen=True)
class Setup:
    """All that is settled before any fit. It holds no data, so it is cheap to send to a worker.

    Attributes
    ----------
    origins : range
        Those to fit. They start before the schedule's where intervals or weights look back.
    source_paths : sequence of str
        The sources that were given as files.
    """

    recipe: Recipe[Any, Any]
    options: RunOptions
    schedule: Schedule
    origins: range
    source_paths: Sequence[str]
    notes: Sequence[Note]


def set_up(
    panel: Panel, options: RunOptions, sources: Any, is_backtest: bool, last: int | None = None
) -> tuple[Setup, Panel, list[Estimates]]:
    """Settle a run, and give the panel and the sources as its recipe takes them.

    `sources` and `last` are the arguments of `backtest`.
    """
    choose_targets(panel, None)  # refuses what is no Panel
    files, paths, name_notes = load_sources(sources, panel.whole.regions)
    plain = uses_plain_recipe(options, files)
    spatial = any(model.spatial for model in options.models.values())
    # The standard recipe takes units without a shape too.
    panel = panel.as_given(spatial) if plain else panel.whole
    panel, frequency_notes = _take_sources_frequency(panel, files)
    files, stock_notes = select_stock_sources(files, panel, options)
    if options.plain_flags:
        files = [extract_plain(file, options.plain_flags[0]) for file in files]
    if options.same_response:
        files = [rename_response(file, panel.y) for file in files]

    targets = choose_targets(panel, options.targets)
    options = replace(options, targets=targets, judges_covariates=bool(panel.x) and not plain)
    for name in options.informative:
        check_choice("region", name, panel.regions)
    end = find_last_period(panel, targets)
    end, end_notes = (end, []) if plain else _extend_to_panel_end(panel, end)
    recipe_class = PlainRecipe if plain else StandardRecipe
    recipe, notes = recipe_class.choose(panel, options, end + 1, files, is_backtest)
    notes += [note for note in note_distant_units(panel) if note.region in targets]
    notes += name_notes + frequency_notes + stock_notes + end_notes
    if recipe.conditional:
        notes.append(Note("conditional", CONDITIONAL_MESSAGE))
    if len(panel.regions) == 1 and not files:
        notes.append(_ONE_REGION)
    if files and options.pooling_methods:
        raise InputError(
            f"{format_list(options.pooling_methods)} pools the sources' rows, and "
            f"{files[0].name!r} has only estimates. Leave out that method or --source."
        )

    if is_backtest:
        first, last_notes = _choose_first_origin(recipe.first_origin, end - options.horizon, last)
        notes += last_notes
        schedule = Schedule.for_backtest(first, end, options.horizon)
    else:
        notes += _check_future_covariates(panel, recipe, options, end, bool(files))
        schedule = Schedule.for_forecast(recipe.first_origin, end, options.horizon)
    origins = _list_fitted_origins(recipe, options, schedule)
    return Setup(recipe, options, schedule, origins, paths, notes), panel, files


def uses_plain_recipe(options: RunOptions, files: Sequence[Estimates] = ()) -> bool:
    """Tell whether a run takes the plain recipe, whose numbers never change between releases.

    It does if a flag asks for it (--recipe plain, --lags, --window, or a transform other than
    growth), or if every source file was made by it. Such a file has no `recipe` field.
    """
    if options.recipe == "standard":
        if options.plain_flags:
            raise InputError(
                f"The standard recipe takes no {options.plain_flags[0]}. Leave that out, or use "
                "--recipe plain."
            )
        return False
    all_files_plain = bool(files) and not any(file.recipe for file in files)
    return bool(options.plain_flags) or all_files_plain


def find_last_period(panel: Panel, regions: Sequence[str]) -> int:
    """Find the last period in which any of these regions has a y, in a panel fit for forecasts."""
    if panel.time is None:
        raise InputError(
            "The table has no dates. Name their column with --time, or for one cross-section run "
            "'gtlmma transfer'."
        )
    for note in panel.notes:
        if note.kind == "repeated":
            raise InputError(note.message)
    frame = panel.frame
    rows = frame[frame[panel.region].isin(regions) & frame[panel.y].notna()]
    if not len(rows):
        raise InputError(f"{panel.y!r} is missing in every row of {', '.join(regions)}. Check --y.")
    return int(panel.period_of(rows).max())


def _extend_to_panel_end(panel: Panel, targets_end: int) -> tuple[int, list[Note]]:
    """End at the panel's last period, whoever the targets are, unless theirs is too long before."""
    assert panel.calendar
    end = find_last_period(panel, panel.regions)
    if end - targets_end <= Spans.at_frequency(panel.calendar.per_year).longest_gap:
        return end, []
    message = (
        f"No target has a value after {panel.periods[targets_end]}, too long before the panel's "
        "end to be carried there, so the run stops at that date."
    )
    return targets_end, [Note("early-end", message)]


def _take_sources_frequency(panel: Panel, files: Sequence[Estimates]) -> tuple[Panel, list[Note]]:
    """Give a panel of one date, which shows no frequency, that of its first dated source."""
    frequency = next((file.timing["frequency"] for file in files if file.timing), None)
    if len(panel.periods) != 1 or frequency in (None, panel.frequency):
        return panel, []
    with_frequency = copy_with_frequency(panel, frequency)
    if with_frequency.periods[0] != panel.periods[0]:
        raise InputError(
            f"The panel's one date, {panel.periods[0]}, is at a weekend, but its sources are for "
            f"{frequency}. Give its rows the date of a weekday."
        )
    message = f"The panel has one date, and is taken to be {frequency}, as its sources are."
    return with_frequency, [Note("source-frequency", message)]


def _choose_first_origin(earliest: int, latest: int, last: int | None) -> tuple[int, list[Note]]:
    """Choose where a backtest starts, so that it has the `last` origins up to the `latest`."""
    if last is None:
        return earliest, []
    check_count("last", last, 1)
    available = latest + 1 - earliest
    if available < last:
        message = (
            f"Only {format_count(available, 'period')} can be predicted, not the {last} asked for."
        )
        return earliest, [Note("few-periods", message)]
    return latest + 1 - last, []


def _check_future_covariates(
    panel: Panel, recipe: Recipe[Any, Any], options: RunOptions, end: int, has_files: bool
) -> list[Note]:
    """Note that a forecast uses covariates given for the future, or refuse one that lacks them."""
    assert panel.calendar
    periods = range(end + 1, end + options.horizon + 1 - recipe.x_lag)
    rows = panel.frame[panel.frame[panel.region].isin(options.targets)]
    by_period = rows[list(panel.x)].notna().groupby(panel.period_of(rows)).any()
    is_given = by_period.reindex(periods, fill_value=False).to_numpy()  # (periods, covariates)
    if recipe.conditional and not is_given.all():
        remedy = "refit the sources with --x-lag 1" if has_files else "pass --x-lag 1"
        raise InputError(
            "With x_lag 0 a forecast needs the covariates up to "
            f"{panel.calendar.format_label(periods[-1])}. Add those rows with {panel.y!r} empty, "
            f"or {remedy}."
        )
    if recipe.conditional or not is_given.any():
        return []
    message = f"The forecast uses the covariates given for the periods after {panel.periods[end]}."
    return [Note("scenario", message)]


def _list_fitted_origins(
    recipe: Recipe[Any, Any], options: RunOptions, schedule: Schedule
) -> range:
    """List the origins to fit. Conformal intervals and tracked weights need some earlier ones."""
    shown = schedule.shown_origins
    start = int((schedule.shown | schedule.scored).any(axis=1).argmax())
    earliest = 0
    if recipe.window:
        start = min(start, shown[0] - (MEMORY + options.horizon - 1))
        earliest = recipe.first_origin
    if "tracked" in options.methods:
        start -= MEMORY
    return range(max(start, earliest), shown[-1] + 1)
