"""What each unit's prediction rests on: a full history, a short one, filled gaps, or no shape.

An *origin* is the last period whose y a forecast may use. A unit is *active* if its latest value is
recent enough to forecast from. A unit's *age* is the number of periods since its latest value.
"""

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ..._support.types import Array
from .clean_history import CleanHistory
from .snapshot import BASES


def classify_units(history: CleanHistory, origins: Array) -> Array:
    """Give each unit its position in `BASES`, in an array of shape (origins, units)."""
    n_lags = history.spans.lags
    recent = np.maximum(origins[:, None] - np.arange(n_lags + 1), 0)  # (origins, periods)
    missing = (history.age[recent] > 0) & (recent[..., None] > history.first_periods)
    x_periods = origins + 1 - history.terms.x_lag
    lacks_x = np.array([history.lacks_covariates([period]) for period in x_periods.tolist()])
    cases = [  # the first that holds is taken
        (history.age[origins] > 0, "filled"),
        (~history.has_shape, "no shape"),
        (origins[:, None] - history.first_periods < n_lags, "short history"),
        (missing.any(axis=1) | lacks_x, "filled"),
    ]
    conditions = [condition for condition, _ in cases]
    positions = [np.int8(BASES.index(name)) for _, name in cases]
    return np.select(conditions, positions, np.int8(BASES.index("full")))


def note_weak_units(history: CleanHistory, origin: int, active: Array) -> list[Note]:
    """Name the units that get no forecast from an origin, or one on less than a full history.

    `active` marks the units that get one.
    """
    spans = history.spans
    bases = np.array(BASES)[classify_units(history, np.array([origin]))[0]]
    latest_x = history.get_x(origin + min(1 - history.terms.x_lag, 0))
    lacks_x = np.isnan(latest_x) & active[:, None]  # (units, covariates)
    lacking_names = np.array(history.terms.covariates)[lacks_x.any(axis=0)]
    groups = [
        (
            "stale",
            ~active,
            f"no value in the last {format_count(spans.longest_gap + 1, 'period')}, so no forecast",
            "Add newer rows to get one.",
        ),
        (
            "filled",
            active & (bases == "filled"),
            "recent gaps, which the model filled in",
            "Add the missing values if you have them.",
        ),
        (
            "short-history",
            active & (bases == "short history"),
            f"under {format_count(spans.lags + 1, 'period')} of history, too few for some lags",
            "Expect wider ranges there.",
        ),
        (
            "missing-covariate",
            lacks_x.any(axis=1),
            f"no latest value of {format_list(lacking_names)}, so an earlier one or the mean "
            "stands in",
            "Add the values if you have them.",
        ),
    ]
    notes = []
    for kind, units, weakness, remedy in groups:
        if ids := history.get_ids(units):
            message = (
                f"{format_count(len(ids), 'unit')} with {weakness}: {format_list(ids)}. {remedy}"
            )
            notes.append(Note(kind, message, ids=ids))
    return notes
