"""Long tables from the arrays of a rolling run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Array
from ..data.periods import Calendar
from ..data.results import WEIGHT_COLUMNS
from .outlook import Outlook
from .recipe import BASES

Outlooks = Mapping[str, Sequence[Outlook]]


def _dates(calendar: Calendar, periods: Sequence[int]) -> Array:
    return np.array([calendar.label(period) for period in periods], dtype="datetime64[s]")


def predictions(
    outlooks: Outlooks,
    ids: Mapping[str, pd.Index],
    methods: Sequence[str],
    calendar: Calendar,
    conditional: bool,
) -> pd.DataFrame:
    """One row per target, period, method and unit. `methods` are the first of those computed."""
    flat = [(number, one) for number, some in enumerate(outlooks.values()) for one in some]
    sizes, m = [len(methods) * len(one.units) for _, one in flat], len(methods)
    offsets = np.cumsum([0, *(len(ids[target]) for target in outlooks)])
    labels = np.concatenate([ids[target] for target in outlooks])
    units = np.concatenate([np.tile(offsets[number] + one.units, m) for number, one in flat])
    which = np.concatenate([np.repeat(np.arange(m), len(one.units)) for _, one in flat])
    columns: dict[str, Any] = {
        "target": pd.Categorical.from_codes(np.repeat([n for n, _ in flat], sizes), list(outlooks)),
        "id": pd.Categorical.from_codes(units, labels),
        "time": np.repeat(_dates(calendar, [one.period for _, one in flat]), sizes),
        "method": pd.Categorical.from_codes(which, methods),
        "observed": np.concatenate([np.tile(one.observed, m) for _, one in flat]),
    }
    for name in ("predicted", "lower", "upper"):
        columns[name] = np.concatenate([getattr(one, name)[:m].ravel() for _, one in flat])
    columns["horizon"] = np.repeat(np.array([one.ahead for _, one in flat], dtype=np.int32), sizes)
    columns["conditional"] = conditional
    bases = np.concatenate([np.tile(one.basis, m) for _, one in flat])
    return pd.DataFrame(columns | {"basis": pd.Categorical.from_codes(bases, BASES)}, copy=False)


def growth(outlooks: Outlooks, methods: Sequence[str], calendar: Calendar) -> pd.DataFrame:
    """One row per target, period and method: the region's mean growth since the origin."""
    rows = [
        (target, calendar.label(one.period), method, *values, one.ahead, len(one.units))
        for target, some in outlooks.items()
        for one in some
        for method, values in zip(methods, one.growth.tolist(), strict=False)
    ]
    columns = [
        "target",
        "time",
        "method",
        "observed",
        "predicted",
        "lower",
        "upper",
        "horizon",
        "units",
    ]
    return pd.DataFrame(rows, columns=columns).astype({"time": "datetime64[s]"})


def weights(outlooks: Outlooks, candidates: Sequence[str], calendar: Calendar) -> pd.DataFrame:
    """One row per target, period, averaging method and candidate that was on offer."""
    names = pd.Index(candidates, dtype="str")
    # Target by target, since the rows grow with the square of the regions.
    parts = [_weights(some, names, name, calendar) for name, some in outlooks.items() if some]
    return pd.concat(parts, ignore_index=True)


def _weights(
    outlooks: Sequence[Outlook], names: pd.Index, target: str, calendar: Calendar
) -> pd.DataFrame:
    methods, own = list(outlooks[0].weights), names.get_loc(target)
    values = np.array([[one.weights[method] for method in methods] for one in outlooks])
    values = values.reshape(len(outlooks), len(methods), len(names))
    rows, which, places = np.nonzero(~np.isnan(values))
    columns = (
        names.take(np.full(len(rows), own)),
        _dates(calendar, [one.period for one in outlooks])[rows],
        pd.array(methods, dtype="str").take(which),
        names.take(np.where(places == 0, own, places - (places <= own))),  # the target comes first
        values[rows, which, places],
    )
    return pd.DataFrame(dict(zip(WEIGHT_COLUMNS, columns, strict=True)))


def period_errors(outlooks: Outlooks, methods: Sequence[str], calendar: Calendar) -> pd.DataFrame:
    """One row per target, period and method, over outlooks whose every unit was observed."""
    flat = [(target, one) for target, some in outlooks.items() for one in some]
    with np.errstate(all="ignore"):
        logs = [np.mean(np.log(one.predicted / one.observed) ** 2, axis=1) for _, one in flat]
    return pd.DataFrame(
        {
            "target": np.repeat([target for target, _ in flat], len(methods)),
            "time": np.repeat(_dates(calendar, [one.period for _, one in flat]), len(methods)),
            "method": np.tile(methods, len(flat)),
            "rmse": np.sqrt([np.mean(one.errors**2, axis=1) for _, one in flat]).ravel(),
            "rmse_log": 100 * np.sqrt(logs).ravel(),
        }
    )
