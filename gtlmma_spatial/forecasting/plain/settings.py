"""The plain recipe's settings, and their defaults.

An *origin* is the last period whose y a forecast may use. A *file* is an `Estimates` object that
the user passed as a source.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..._support.notes import Note
from ..._support.text import check_choice, check_count
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...data.transforms import TRANSFORMS
from ..options import RunOptions

DEFAULT_LAGS = 12
DEFAULT_WINDOW = 24


class PlainSettings(NamedTuple):
    """What is regressed on what, as in `Recipe`."""

    transform: str
    lags: int
    window: int
    x_lag: int

    @property
    def first_origin(self) -> int:
        """The first period that ends a full window."""
        lost_to_growth = int(self.transform == "growth")
        return max(lost_to_growth + self.lags, self.x_lag) + self.window - 1


def choose_plain_settings(
    panel: Panel, options: RunOptions, n_periods: int, files: Sequence[Estimates] = ()
) -> tuple[PlainSettings, list[Note]]:
    """Fill in what the options leave open: as the first file has it, or to suit so many periods."""
    transform = options.transform
    lags = options.lags
    window = options.window
    x_lag = options.x_lag
    notes = panel.note_ignored_graph_options(options.graph)
    if x_lag is None and (lags, window) == (0, 1):
        x_lag = 0  # the paper's protocol
    if files:  # their coefficients are of use only under the same protocol
        timing = files[0].timing or {"lags": 0, "x_lag": 0}
        if transform is None or lags is None:
            message = "Options left open follow this source's transform and lags."
            notes.append(Note("defaults", message, files[0].name))
        transform = files[0].transform if transform is None else transform
        lags = timing["lags"] if lags is None else lags
        x_lag = timing["x_lag"] if x_lag is None else x_lag
    transform = "growth" if transform is None else transform
    x_lag = 1 if x_lag is None else x_lag
    check_choice("transform", transform, TRANSFORMS)
    check_count("x_lag", x_lag, 0)
    if not panel.x:
        x_lag = 0

    # On a short panel a quarter goes to lags, and half of the rest is kept for testing.
    n_usable = n_periods - 1 if transform == "growth" else n_periods
    shortened = []
    if lags is None:
        lags = min(DEFAULT_LAGS, max(n_usable // 4, int(n_usable >= 3)))
        if lags < DEFAULT_LAGS:
            shortened.append(f"lags from {DEFAULT_LAGS} to {lags}")
    check_count("lags", lags, 0)
    if window is None:
        window = min(DEFAULT_WINDOW, max((n_usable - max(lags, x_lag - 1)) // 2, 1))
        if window < DEFAULT_WINDOW:
            shortened.append(f"window from {DEFAULT_WINDOW} to {window}")
    check_count("window", window, 1)
    if shortened:
        message = f"The panel is short, so the defaults shrink: {' and '.join(shortened)}."
        notes.append(Note("defaults", message))
    return PlainSettings(transform, int(lags), int(window), int(x_lag)), notes
