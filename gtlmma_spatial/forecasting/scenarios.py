"""From a forecast to its scenarios: given a path of the response, or given future covariates."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.frames import as_pandas
from .._support.notes import Note, silence_warnings
from .._support.text import check_choice, format_count, format_list, format_percent
from ..data.panel import Panel
from ..errors import InputError
from ..io.scenarios import list_named_covariates, set_future_covariates
from ..summaries.rollups import format_chance
from . import constants
from .rolling_up import group_units
from .scenario_paths import read_path
from .uncertainty.joint_model import JointModel
from .uncertainty.published import choose_method
from .uncertainty.rollup import GroupForecasts, choose_windows
from .uncertainty.scenario import compute_tail_probabilities, condition_model, fix_sums
from .uncertainty.simulation import check_ranges

if TYPE_CHECKING:
    from .results import Forecast

BASELINE = "baseline"


class Assumption(NamedTuple):
    """What makes a forecast a scenario.

    Attributes
    ----------
    probability : float
        The baseline's chance of the path's least likely point, or one further out. It is NaN for
        covariates, which are not forecast.
    files : tuple of Path
        Those that it was read from.
    models : mapping of JointModel
        By method, the errors that remain given a path. It is empty for covariates.
    """

    probability: float
    files: tuple[Path, ...]
    models: Mapping[str, JointModel]


def plan_scenarios(scenarios: Mapping[str, Any], panel: Panel) -> dict[str, dict[str, Any]]:
    """Give each of `forecast`'s `scenarios` as arguments of `Forecast.scenario`."""
    if not isinstance(scenarios, Mapping) or BASELINE in scenarios:
        raise InputError(
            f"scenarios must give each a name other than {BASELINE!r}, as in {{'down': -10}}."
        )
    return {name: _choose_arguments(scenario, panel) for name, scenario in scenarios.items()}


def _choose_arguments(given: Any, panel: Panel) -> dict[str, Any]:
    """Tell whether a scenario is a change, covariates or a path."""
    if isinstance(given, Real):
        return {"change": given}
    if isinstance(given, Mapping) and given and set(given) <= set(panel.x):
        return {"covariates": given}
    if isinstance(given, str | Path | pd.DataFrame) and list_named_covariates(given, panel):
        return {"covariates": given}
    return {"path": given}


def assume_path(baseline: "Forecast", path: Any) -> "Forecast":
    """Forecast every unit by every method, given a path of everywhere or of some regions."""
    panel = baseline.panel
    lead = choose_method(baseline, None)
    paths = baseline.model_errors(lead).paths
    points, notes = read_path(path, panel, list(paths.regions), paths.periods)
    models = {}
    for method in baseline.methods:
        model = baseline.model_errors(method)
        check_ranges(model)
        regions, _ = group_units(panel, model.paths, "region", baseline.plan.sizes)
        sums = fix_sums(model, regions, points)
        models[method] = condition_model(model, sums)
        if method == lead:
            points["chance"] = compute_tail_probabilities(model, sums)
            points["side"] = np.where(sums.gaps < 0, "lower", "higher")

    notes.append(_note_path(points, panel, paths.periods))
    return replace(
        baseline,
        predictions=_rewrite_predictions(baseline.predictions, models),
        growth=_rewrite_growth(baseline.growth, panel, models),
        notes=(*_keep_lasting_notes(baseline), *notes),
        scenarios={},
        since_previous=None,
        assumption=Assumption(float(points["chance"].min()), _list_files([path]), models),
    )


def assume_covariates(baseline: "Forecast", covariates: Any) -> "Forecast":
    """Forecast again, with other future values of some covariates."""
    panel = baseline.panel
    if not panel.x:
        raise InputError("The forecast has no covariates. Name them with --x or --join.")
    if not isinstance(covariates, Mapping):
        table = as_pandas(covariates)
        covariates = dict.fromkeys(list_named_covariates(table, panel), table)
    if not covariates:
        raise InputError(
            f"The scenario names none of the covariates, {format_list(panel.x)}. Call its columns "
            f"so, or say which it holds, as in --scenario NAME={panel.x[0]}:FILE."
        )
    for name in covariates:
        check_choice("covariate", name, panel.x)

    periods = baseline.model_errors(None).paths.periods
    tables = {name: as_pandas(source) for name, source in covariates.items()}
    future_panel, notes = set_future_covariates(panel, tables, periods)
    assert baseline.repeat
    with silence_warnings():  # the baseline has given them
        forecast = baseline.repeat(future_panel)
    names = format_list(covariates)
    notes.append(Note("assumed", f"Given the future of {names}, to which no chance is attached."))
    notes += _note_weak_covariates(baseline, forecast, names)
    return replace(
        forecast,
        notes=(*forecast.notes, *notes),
        assumption=Assumption(np.nan, _list_files(list(covariates.values())), {}),
    )


def tabulate_side_by_side(forecast: "Forecast", table: str) -> pd.DataFrame:
    """Stack the table of this name of a baseline and of its scenarios, with ``scenario`` first."""
    forecasts = {BASELINE: forecast, **forecast.scenarios}
    tables = {name: getattr(each, table) for name, each in forecasts.items()}
    return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def _list_files(sources: list[Any]) -> tuple[Path, ...]:
    return tuple(Path(source) for source in sources if isinstance(source, str | Path))


def _keep_lasting_notes(baseline: "Forecast") -> list[Note]:
    """Keep the notes that still hold once the predictions have moved."""
    return [note for note in baseline.notes if note.kind != "unprecedented"]


def _note_path(points: pd.DataFrame, panel: Panel, periods: Any) -> Note:
    """Say what a path takes as given, and how unlikely the baseline finds it."""
    assert panel.calendar
    rarest = points.loc[points["chance"].idxmin()]
    date = panel.calendar.name_period(panel.calendar.format_label(periods[rarest["step"]]))
    event = f"{rarest['group']} changes by {format_percent(rarest['change'], True)} by {date}"
    opening = f"Given that {event}."
    if len(points) > 1:
        opening = (
            f"Given a path of {format_count(len(points), 'point')}. At the least likely, {event}."
        )
    chance = format_chance(rarest["chance"])
    return Note(
        "assumed", f"{opening} The baseline's chance of that or {rarest['side']} is {chance}."
    )


def _note_weak_covariates(baseline: "Forecast", forecast: "Forecast", names: str) -> list[Note]:
    """Warn if a scenario of these covariates moves the units by little beside their ranges."""
    last_rows = f"method == {choose_method(baseline, None)!r} and horizon == horizon.max()"
    before = baseline.predictions.query(last_rows)
    rows = before.merge(forecast.predictions.query(last_rows), on="id", suffixes=("", "_given"))
    moves = (rows["predicted_given"] - rows["predicted"]).abs()
    share = (2 * moves / (rows["upper"] - rows["lower"])).median()
    if not share < constants.WEAK_SCENARIO:
        return []
    points = (rows["change_given"] - rows["change"]).abs().median()
    message = (
        f"That hardly matters: it moves a typical unit by {points:.2f} points, or {share:.0%} of "
        f"the way to the end of its range. Either the values are near the baseline's, or the model "
        f"trusts {names} little, as it does any slow national series. That is no proof of a small "
        "effect. For a stress test, give the response's own path."
    )
    return [Note("weak-scenario", message)]


def _rewrite_predictions(table: pd.DataFrame, models: Mapping[str, JointModel]) -> pd.DataFrame:
    """Put each method's new predictions and ranges into a copy of the baseline's table."""
    levels = np.empty((3, len(table)))
    sides = np.array([0, -1, 1])[:, None, None]
    for model in models.values():
        paths = model.paths
        for region in paths.regions.values():
            bounds = paths.shift_levels(region.predicted, sides * paths.quantile * region.scale)
            levels[:, region.rows] = np.minimum(bounds, region.ceiling)
    return table.assign(predicted=levels[0], lower=levels[1], upper=levels[2])


def _rewrite_growth(
    table: pd.DataFrame, panel: Panel, models: Mapping[str, JointModel]
) -> pd.DataFrame:
    """Put each region's new mean growth and its range into a copy of the baseline's table."""
    calendar = panel.calendar
    assert calendar
    by_method = {}
    for method, model in models.items():
        regions, _ = group_units(panel, model.paths, "region", None)
        windows = choose_windows(calendar, model.paths.periods, None, "latest")
        rollup = GroupForecasts(model, regions, "mean").tabulate(calendar, windows, None)
        by_method[method] = rollup.set_index(["group", "horizon"])
    keys = pd.MultiIndex.from_frame(table[["method", "target", "horizon"]])
    change, lower, upper = pd.concat(by_method).loc[keys, ["change", "lower", "upper"]].to_numpy().T
    return table.assign(predicted=change, lower=lower, upper=upper)
