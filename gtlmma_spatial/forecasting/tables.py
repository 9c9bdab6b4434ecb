"""Long tables from the arrays of a run."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.types import Array
from ..dates.periods import Calendar
from ..results.base import COLUMNS, WEIGHT_COLUMNS
from .accuracy import SUMS, diebold_mariano, measures
from .design import BASES
from .history import History
from .score import Predictions, Scored

SCORE_COLUMNS = [*COLUMNS, "periods", "coverage", "dm_stat", "dm_p", "dm_reference"]
SCORE_COLUMNS += ["conditional", "interval_score"]
HORIZON_COLUMNS = ["target", "method", "horizon", "n", "rmse_log", "coverage"]
HORIZON_COLUMNS += ["interval_score", "mspe", "mape", "periods"]

ByTarget = Mapping[str, Predictions]


class Run(NamedTuple):
    """What the tables are made from. `candidates` are the regions' names, then the files'."""

    histories: Mapping[str, History]
    candidates: Sequence[str]
    targets: Mapping[str, Scored]
    diagnostics: list[dict[str, Any]]
    notes: list[Note]


def _joined(rows: ByTarget, name: str) -> Array:
    return np.concatenate([getattr(one, name) for one in rows.values()])


def _dates(calendar: Calendar, periods: Array) -> Array:
    distinct, places = np.unique(periods, return_inverse=True)
    return np.array(list(map(calendar.label, distinct.tolist())), dtype="datetime64[s]")[places]


def _by_method(rows: ByTarget, methods: Sequence[str], calendar: Calendar) -> dict[str, Array]:
    """The columns of a table with a line for each row and method."""
    targets = np.repeat(list(rows), [len(one) for one in rows.values()])
    return {
        "target": targets.repeat(len(methods)),
        "time": _dates(calendar, _joined(rows, "periods")).repeat(len(methods)),
        "method": np.tile(methods, len(targets)),
    }


def predictions(
    rows: ByTarget, histories: Mapping[str, History], methods: Sequence[str], conditional: bool
) -> pd.DataFrame:
    """One row per target, period, method and unit."""
    parts, ids = [], [histories[target].ids for target in rows]
    offsets, calendar = np.cumsum([0, *map(len, ids)]), next(iter(histories.values())).calendar
    for number, one in enumerate(rows.values()):
        row, method, unit = np.nonzero(one.units[:, None].repeat(len(methods), axis=1))
        predicted, lower, upper = one.levels[row, method, :, unit].T
        parts.append(
            {
                "target": np.full(len(row), number, dtype=np.int32),
                "id": (offsets[number] + unit).astype(np.int32),
                "time": _dates(calendar, one.periods)[row],
                "method": method.astype(np.int8),
                "observed": one.observed[row, unit],
                "predicted": predicted,
                "lower": lower,
                "upper": upper,
                "horizon": one.horizons.astype(np.int32)[row],
                "conditional": np.full(len(row), conditional),
                "basis": one.basis[row, unit],
            }
        )
    columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in [*parts[0]]}
    labels = {"target": list(rows), "id": np.concatenate(ids), "method": methods, "basis": BASES}
    columns |= {name: pd.Categorical.from_codes(columns[name], labels[name]) for name in labels}
    return pd.DataFrame(columns, copy=False)


def growth(rows: ByTarget, methods: Sequence[str], calendar: Calendar) -> pd.DataFrame:
    """One row per target, period and method: the region's mean growth since the origin."""
    values = _joined(rows, "growth").reshape(-1, 4).T
    units = np.concatenate([one.units.sum(axis=1) for one in rows.values()])
    return pd.DataFrame(
        _by_method(rows, methods, calendar)
        | dict(zip(["observed", "predicted", "lower", "upper"], values, strict=True))
        | {"horizon": _joined(rows, "horizons").repeat(len(methods))}
        | {"units": units.repeat(len(methods))}
    )


def weights(
    rows: ByTarget, methods: Sequence[str], candidates: Sequence[str], calendar: Calendar
) -> pd.DataFrame:
    """One row per target, period, averaging method and candidate that had estimates."""
    names, parts = pd.Index(candidates, dtype="str"), []
    # Target by target, since the rows grow with the square of the regions.
    for target, one in rows.items():
        own = names.get_loc(target)
        order = np.r_[own, :own, own + 1 : len(names)] if methods else np.arange(0)
        values = one.weights[..., order]
        row, method, place = np.nonzero(~np.isnan(values))
        columns = (
            names.take(np.full(len(row), own)),
            _dates(calendar, one.periods)[row],
            pd.array(methods, dtype="str").take(method),
            names.take(order[place]),
            values[row, method, place],
        )
        parts.append(pd.DataFrame(dict(zip(WEIGHT_COLUMNS, columns, strict=True))))
    return pd.concat(parts, ignore_index=True)


def period_errors(rows: ByTarget, methods: Sequence[str], calendar: Calendar) -> pd.DataFrame:
    """One row per target, period and method. `rmse` is on the transformed scale."""
    found = measures(_joined(rows, "sums"))
    errors = {"rmse": np.sqrt(found["mspe"]), "rmse_log": found["rmse_log"]}
    return pd.DataFrame(_by_method(rows, methods, calendar) | errors)


def scores(rows: ByTarget, methods: Sequence[str], reference: str) -> pd.DataFrame:
    """One row per target and method, each tested against the `reference`."""
    if not rows:
        return pd.DataFrame(columns=SCORE_COLUMNS)
    tests = []
    for one in rows.values():
        losses = (one.sums[..., SUMS.index("squares")] / one.sums[..., SUMS.index("n")]).T
        base = losses[methods.index(reference)]
        gaps = np.where(np.abs(losses - base) < 1e-10 * base, 0, losses - base)
        tests += [diebold_mariano(series, one.horizons[0]) for series in gaps]
    table = {"target": np.repeat(list(rows), len(methods)), "method": np.tile(methods, len(rows))}
    table |= measures(np.array([one.sums.sum(axis=0) for one in rows.values()]))
    table |= dict(zip(["dm_stat", "dm_p"], np.transpose(tests), strict=True))
    index = np.tile(np.arange(len(methods)), len(rows))
    return pd.DataFrame(table, index, SCORE_COLUMNS).assign(dm_reference=reference)


def horizons(targets: Mapping[str, Scored], methods: Sequence[str]) -> pd.DataFrame:
    """One row per target, method and horizon."""
    totals = {name: one.totals.swapaxes(0, 1) for name, one in targets.items() if one.predictions}
    sums = np.array(list(totals.values()))
    levels = [list(totals), methods, range(1, sums.shape[2] + 1)]
    index = pd.MultiIndex.from_product(levels, names=HORIZON_COLUMNS[:3])
    table = pd.DataFrame(measures(sums), index).replace(np.inf, np.nan)
    return table.reset_index()[HORIZON_COLUMNS]
