"""Setting a negative penalty to 0.

A fit's *penalty* is tr(d mu / d y' Omega), with mu its fitted mean and Omega the covariance of y.
An average charges it for having seen the y that it is judged on. It is a derivative at the data
in hand, so where the estimates swing with y, as in a small region or near a bound, it can come
out below zero, and would reward a fit for being unstable.
"""

from dataclasses import replace

from .._support.notes import Note, warn
from .base import Fit

_NEGATIVE_PENALTY = Note(
    "negative-penalty",
    "The penalty came out negative and was set to 0: this fit is unstable, and may get too much "
    "weight. Use a simpler model or more rows.",
)


def floor_penalty(penalty: float) -> tuple[float, list[Note]]:
    """Raise a negative penalty to 0. Return the penalty, and a note if it was changed."""
    if penalty < 0:
        return 0.0, [_NEGATIVE_PENALTY]
    return penalty, []


def charge_penalty(fit: Fit, penalty: float) -> float:
    """Return `penalty`, or 0 if it is negative. In that case, warn and add a note to `fit`."""
    penalty, notes = floor_penalty(penalty)
    notes = [replace(note, region=fit.region.name) for note in notes]
    fit.notes += tuple(notes)
    warn(notes)
    return penalty
