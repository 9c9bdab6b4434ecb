"""What becomes of a negative penalty.

The penalty is a derivative at the data in hand. Where the estimates swing with y, as in a small
region or near a bound, it can come out below zero, and would reward a fit for being unstable.
"""

from dataclasses import replace

from .._support.notes import Note, warn
from .base import Fit

_NEGATIVE = Note(
    "negative-penalty",
    "The penalty came out negative and was set to 0: this fit is unstable, and may get too much "
    "weight. Use a simpler model or more rows.",
)


def floored(penalty: float) -> tuple[float, list[Note]]:
    """The penalty to charge, and a note if that is not the one computed."""
    return (0.0, [_NEGATIVE]) if penalty < 0 else (penalty, [])


def charged(fit: Fit, penalty: float) -> float:
    """The same for a fit, which issues the note and keeps it."""
    penalty, notes = floored(penalty)
    notes = [replace(note, region=fit.region.name) for note in notes]
    fit.notes += tuple(notes)
    warn(notes)
    return penalty
