"""The plain recipe's defaults."""

from collections.abc import Sequence
from typing import Any

from ..._support.notes import Note
from ..._support.text import check_choice, check_count
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...data.transforms import TRANSFORMS
from ..options import Options

TRANSFORM, LAGS, WINDOW = "growth", 12, 24


def plain_settings(
    panel: Panel, options: Options, periods: int, sources: Sequence[Estimates] = ()
) -> tuple[dict[str, Any], list[Note]]:
    """A `Recipe`'s fields. What was left open follows the sources, or suits `periods` of data."""
    transform, lags, window, x_lag = options.transform, options.lags, options.window, options.x_lag
    notes = panel.graph_notes(options.graph)
    if x_lag is None and (lags, window) == (0, 1):
        x_lag = 0  # the paper's protocol
    if sources:  # their coefficients are of use only under the same protocol
        timing = sources[0].timing or {"lags": 0, "x_lag": 0}
        if transform is None or lags is None:
            message = "Options left open follow this source's transform and lags."
            notes.append(Note("defaults", message, sources[0].name))
        transform = sources[0].transform if transform is None else transform
        lags = timing["lags"] if lags is None else lags
        x_lag = timing["x_lag"] if x_lag is None else x_lag
    transform = TRANSFORM if transform is None else transform
    x_lag = 1 if x_lag is None else x_lag
    check_choice("transform", transform, TRANSFORMS)
    check_count("x_lag", x_lag, 0)
    x_lag = x_lag if panel.x else 0

    # On a short panel a quarter goes to lags, and half of the rest is kept for testing.
    shrunk, usable = [], periods - (transform == "growth")
    if lags is None:
        lags = min(LAGS, max(usable // 4, int(usable >= 3)))
        shrunk += [f"lags from {LAGS} to {lags}"] * (lags < LAGS)
    check_count("lags", lags, 0)
    if window is None:
        window = min(WINDOW, max((usable - max(lags, x_lag - 1)) // 2, 1))
        shrunk += [f"window from {WINDOW} to {window}"] * (window < WINDOW)
    check_count("window", window, 1)
    if shrunk:
        message = f"The panel is short, so the defaults shrink: {' and '.join(shrunk)}."
        notes.append(Note("defaults", message))
    settings = {"transform": transform, "lags": int(lags), "window": int(window)}
    first = int(max((transform == "growth") + lags, x_lag) + window - 1)  # it ends a full window
    settings |= {"x_lag": int(x_lag), "first_origin": first}
    return {**settings, "covariates": panel.x, "graph": options.graph}, notes
