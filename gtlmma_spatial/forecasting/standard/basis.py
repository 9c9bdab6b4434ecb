"""What each unit's prediction rests on."""

import numpy as np

from ..._support.notes import Note
from ..._support.text import count, listing
from ..._support.types import Array
from ..design import BASES
from .clean import CleanHistory

_REMEDIES = {
    "stale": "Add newer rows to get one.",
    "filled": "Add the missing values if you have them.",
    "short-history": "Expect wider ranges there.",
    "missing-covariate": "Add the values if you have them.",
}


def of_units(history: CleanHistory, origins: Array) -> Array:
    """By origin and unit, a place in `BASES`."""
    lags, x_lag = history.spans.lags, history.terms.x_lag
    periods = np.maximum(origins[:, None] - np.arange(lags + 1), 0)
    gaps = ((history.age[periods] > 0) & (periods[..., None] > history.born)).any(axis=1)
    gaps |= np.array([history.lacks_covariates([t + 1 - x_lag]) for t in origins.tolist()])
    cases = [  # the first that holds is taken
        (history.age[origins] > 0, "filled"),
        (~history.placed, "no shape"),
        (origins[:, None] - history.born < lags, "short history"),
        (gaps, "filled"),
    ]
    places = [np.int8(BASES.index(name)) for _, name in cases]
    return np.select([case for case, _ in cases], places, np.int8(BASES.index("full")))


def remarks(history: CleanHistory, origin: int, units: Array, basis: Array) -> list[Note]:
    """Notes that name the units of a forecast whose basis is not full."""
    spans, bases = history.spans, np.array(BASES)[basis]
    lacking = (
        np.isnan(history.covariates(origin + min(1 - history.terms.x_lag, 0))) & units[:, None]
    )
    names = np.array(history.terms.covariates)[lacking.any(axis=0)]
    groups = {
        "stale": (
            ~units,
            f"no value in the last {count(spans.stale + 1, 'period')}, so no forecast",
        ),
        "filled": (units & (bases == "filled"), "recent gaps, which the model filled in"),
        "short-history": (
            units & (bases == "short history"),
            f"under {count(spans.lags + 1, 'period')} of history, too few for some lags",
        ),
        "missing-covariate": (
            lacking.any(axis=1),
            f"no latest value of {listing(names)}, so an earlier one or the mean stands in",
        ),
    }
    return [
        Note(
            kind,
            f"{count(len(ids), 'unit')} with {words}: {listing(ids)}. {_REMEDIES[kind]}",
            ids=ids,
        )
        for kind, (marked, words) in groups.items()
        if (ids := history.named(marked))
    ]
