"""Series that are not prices: shares, which have a ceiling, and counts that stay at 0."""

import re

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ..._support.types import Array
from .history import History

# Values alone cannot tell a percentage from an index that has not yet reached 100.
_PERCENTAGE_NAME = re.compile(r"%|percent(?!ile)|pct|share|occupan|vacan|proportion", re.IGNORECASE)


def find_ceiling(y: Array, response: str) -> Array:
    """Find, for each period, what a series of shape (periods, units) cannot pass.

    That is 1 if its values so far are fractions, and 100 if they could be percentages and the
    response's name says so. Otherwise it is infinity.
    """
    largest = np.fmax.accumulate(np.fmax.reduce(y, axis=1))
    has_fractions = np.logical_or.accumulate(((y > 0) & (y < 1)).any(axis=1))
    ceiling = np.where((largest <= 1) & has_fractions, 1, np.inf)
    if _PERCENTAGE_NAME.search(response):
        ceiling[(largest > 1) & (largest <= 100)] = 100
    return ceiling


def bound_levels(history: History, origins: Array, levels: Array) -> Array:
    """Hold predicted levels under the ceiling, and at 0 for a unit that has long been 0.

    Parameters
    ----------
    history : History
    origins : ndarray of shape (origins,)
    levels : ndarray of shape (..., origins, horizons, units)
    """
    levels = np.minimum(levels, history.ceiling[origins, None, None])
    if not history.has_zeros:
        return levels
    # A year of zeros holds every season, and a week of daily zeros says too little.
    recent = origins[:, None, None] - np.arange(max(history.periods_in_year, 4))[:, None]
    stays_at_zero = np.fmax.reduce(history.get_y(recent), axis=1) == 0
    return np.where(stays_at_zero[:, None], 0, levels)


def note_ceiling(history: History, origin: int, upper: Array) -> list[Note]:
    """Name the units whose `upper` bounds, by horizon and unit, reach an origin's ceiling."""
    ceiling = history.ceiling[origin]
    ids = history.get_ids((upper >= ceiling).any(axis=0)) if np.isfinite(ceiling) else ()
    if not ids:
        return []
    message = (
        f"{history.response!r} has never passed {ceiling:g}, so it is taken for a share, and the "
        f"forecasts and ranges of {format_count(len(ids), 'unit')} stop there: {format_list(ids)}. "
        "If it is no share, multiply it by 1,000."
    )
    return [Note("ceiling", message, history.name, ids=ids)]
