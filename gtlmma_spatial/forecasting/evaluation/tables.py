"""Long tables from the arrays of a run.

The *target* is the region that is forecast, and a *source* is another region's estimates. An
*origin* is the last period whose y a forecast may use. A *row* is one origin and horizon of a
target that goes in the tables, with all its units and methods. A *line* is one row of an output
DataFrame. A *slot* is a region's or a file's position in arrays of weights. The *transformed* scale
is that of the model: log growth, logs, z-scores or y itself. *Levels* are in y's own units.

`mspe` is on the transformed scale, and `rmse_log` is 100 times the root mean square log error.
`rmse` is in levels in the scores, but is the root of `mspe` in the two tables of errors by period.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.types import Array
from ...dates.periods import Calendar
from ...results.base import SHARED_SCORE_COLUMNS, WEIGHT_COLUMNS
from ...results.metrics import SUMS, compute_measures, run_diebold_mariano
from ..prepare.history import History
from ..prepare.snapshot import BASES
from .scoring import ScoredTarget, ShownRows

SCORE_COLUMNS = [*SHARED_SCORE_COLUMNS, "periods", "coverage", "dm_stat", "dm_p", "dm_reference"]
SCORE_COLUMNS += ["conditional", "interval_score", "bias"]
HORIZON_COLUMNS = ["target", "method", "horizon", "n", "rmse_log", "coverage"]
HORIZON_COLUMNS += ["interval_score", "mspe", "mape", "periods", "bias"]

RowsByTarget = Mapping[str, ShownRows]


class FinishedRun(NamedTuple):
    """What the tables are made from.

    Attributes
    ----------
    candidates : sequence of str
        The name in each slot of the weights: the regions, and then the files.
    failures : mapping
        For each region that could not be fitted at some origin, the latest reason.
    """

    histories: Mapping[str, History]
    candidates: Sequence[str]
    targets: Mapping[str, ScoredTarget]
    diagnostics: list[dict[str, Any]]
    notes: list[Note]
    failures: Mapping[str, str]

    @property
    def calendar(self) -> Calendar:
        """The calendar that all the regions share."""
        return next(iter(self.histories.values())).calendar


def tabulate_predictions(
    run: FinishedRun, by_target: RowsByTarget, methods: Sequence[str], conditional: bool
) -> pd.DataFrame:
    """Make a line for each target, period, method and unit."""
    ids = [run.histories[target].ids for target in by_target]
    first_codes = np.cumsum([0, *map(len, ids)])
    parts = []
    for code, rows in enumerate(by_target.values()):
        row, method, unit = np.nonzero(rows.units[:, None].repeat(len(methods), axis=1))
        predicted, lower, upper = rows.levels[row, method, :, unit].T
        parts.append(
            {
                "target": np.full(len(row), code, dtype=np.int32),
                "id": (first_codes[code] + unit).astype(np.int32),
                "time": _convert_to_dates(run.calendar, rows.periods)[row],
                "method": method.astype(np.int8),
                "observed": rows.observed[row, unit],
                "predicted": predicted,
                "lower": lower,
                "upper": upper,
                "horizon": rows.horizons.astype(np.int32)[row],
                "conditional": np.full(len(row), conditional),
                "basis": rows.basis[row, unit],
            }
        )
    # Each column's parts are let go as it is joined, since a national table is large.
    columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    labels = {
        "target": list(by_target),
        "id": np.concatenate(ids),
        "method": methods,
        "basis": BASES,
    }
    for name, categories in labels.items():
        columns[name] = pd.Categorical.from_codes(columns[name], categories)
    return pd.DataFrame(columns, copy=False)


def list_latest_levels(by_target: RowsByTarget) -> Array:
    """List the level at the origin, for each line of `tabulate_predictions`."""
    parts = []
    for rows in by_target.values():
        is_predicted = np.broadcast_to(rows.units[:, None], rows.latest.shape)
        parts.append(rows.latest[is_predicted])
    return np.concatenate(parts)


def tabulate_growth(
    run: FinishedRun, by_target: RowsByTarget, methods: Sequence[str]
) -> pd.DataFrame:
    """Make a line for each target, period and method: the region's growth since the origin."""
    observed, predicted, lower, upper = _join_field(by_target, "growth").reshape(-1, 4).T
    n_units = np.concatenate([rows.units.sum(axis=1) for rows in by_target.values()])
    return _label_lines(run, by_target, methods).assign(
        observed=observed,
        predicted=predicted,
        lower=lower,
        upper=upper,
        horizon=_join_field(by_target, "horizons").repeat(len(methods)),
        units=n_units.repeat(len(methods)),
    )


def tabulate_weights(
    run: FinishedRun, by_target: RowsByTarget, methods: Sequence[str]
) -> pd.DataFrame:
    """Make a line for each target, period, averaging method and candidate that had estimates."""
    names = pd.Index(run.candidates, dtype="str")
    parts = []
    # Target by target, since the lines grow with the square of the regions.
    for target, rows in by_target.items():
        own = names.get_loc(target)
        own_first = np.r_[own, :own, own + 1 : len(names)] if methods else np.arange(0)
        weights = rows.weights[..., own_first]
        row, method, candidate = np.nonzero(~np.isnan(weights))
        columns = (
            names.take(np.full(len(row), own)),
            _convert_to_dates(run.calendar, rows.periods)[row],
            pd.array(methods, dtype="str").take(method),
            names.take(own_first[candidate]),
            weights[row, method, candidate],
        )
        parts.append(pd.DataFrame(dict(zip(WEIGHT_COLUMNS, columns, strict=True))))
    return pd.concat(parts, ignore_index=True)


def tabulate_period_errors(
    run: FinishedRun, by_target: RowsByTarget, methods: Sequence[str]
) -> pd.DataFrame:
    """Make a line for each target, period and method. `rmse` is on the transformed scale."""
    measures = compute_measures(_join_field(by_target, "sums"))
    lines = _label_lines(run, by_target, methods)
    return lines.assign(rmse=np.sqrt(measures["mspe"]), rmse_log=measures["rmse_log"])


def tabulate_dated_errors(run: FinishedRun, methods: Sequence[str]) -> pd.DataFrame:
    """Make a line for each target, period and method, at the target's furthest horizon scored.

    `rmse` is on the transformed scale. `rmse_log` and `bias` are in percent.
    """
    parts = []
    for target, scored in run.targets.items():
        horizon, periods, sums = scored.furthest
        measures = compute_measures(sums)
        columns = {
            "target": target,
            "time": _convert_to_dates(run.calendar, periods).repeat(len(methods)),
            "method": np.tile(methods, len(periods)),
            "horizon": horizon,
            "rmse": np.sqrt(measures["mspe"]),
            "rmse_log": measures["rmse_log"],
            "bias": measures["bias"],
        }
        if scored.rows:
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def tabulate_scores(
    by_target: RowsByTarget, methods: Sequence[str], reference: str
) -> pd.DataFrame:
    """Make a line for each target and method, with its test against the `reference` method."""
    if not by_target:
        return pd.DataFrame(columns=SCORE_COLUMNS)
    tests = []
    for rows in by_target.values():
        losses = (rows.sums[..., SUMS.index("squares")] / rows.sums[..., SUMS.index("n")]).T
        reference_losses = losses[methods.index(reference)]
        differences = losses - reference_losses  # (methods, periods)
        differences[np.abs(differences) < 1e-10 * reference_losses] = 0  # only rounding
        tests += [run_diebold_mariano(series, rows.horizons[0]) for series in differences]
    statistics, p_values = np.transpose(tests)
    columns = {
        "target": np.repeat(list(by_target), len(methods)),
        "method": np.tile(methods, len(by_target)),
        **compute_measures(np.array([rows.sums.sum(axis=0) for rows in by_target.values()])),
        "dm_stat": statistics,
        "dm_p": p_values,
    }
    index = np.tile(np.arange(len(methods)), len(by_target))
    return pd.DataFrame(columns, index, SCORE_COLUMNS).assign(dm_reference=reference)


def tabulate_horizons(run: FinishedRun, methods: Sequence[str]) -> pd.DataFrame:
    """Make a line of scores for each target, method and horizon."""
    targets = [name for name, scored in run.targets.items() if scored.rows]
    sums = np.array([run.targets[name].totals.swapaxes(0, 1) for name in targets])
    levels = [targets, methods, range(1, sums.shape[2] + 1)]
    index = pd.MultiIndex.from_product(levels, names=HORIZON_COLUMNS[:3])
    table = pd.DataFrame(compute_measures(sums), index).replace(np.inf, np.nan)
    return table.reset_index()[HORIZON_COLUMNS]


def _join_field(by_target: RowsByTarget, field: str) -> Array:
    """Put one field of every target's rows end to end."""
    return np.concatenate([getattr(rows, field) for rows in by_target.values()])


def _convert_to_dates(calendar: Calendar, periods: Array) -> Array:
    """Convert periods' numbers to their dates."""
    distinct, codes = np.unique(periods, return_inverse=True)
    return np.array(list(map(calendar.format_label, distinct.tolist())), dtype="datetime64[s]")[
        codes
    ]


def _label_lines(run: FinishedRun, by_target: RowsByTarget, methods: Sequence[str]) -> pd.DataFrame:
    """Make the label columns of a table: target, time (the period predicted) and method.

    Each row of each target gives one line for each method, with the methods varying fastest.
    Callers add their columns of values in that order.
    """
    targets = np.repeat(list(by_target), [len(rows) for rows in by_target.values()])
    dates = _convert_to_dates(run.calendar, _join_field(by_target, "periods"))
    return pd.DataFrame(
        {
            "target": targets.repeat(len(methods)),
            "time": dates.repeat(len(methods)),
            "method": np.tile(methods, len(targets)),
        }
    )
