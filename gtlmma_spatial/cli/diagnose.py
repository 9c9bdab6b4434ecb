"""What 'gtlmma diagnose' prints."""

from collections.abc import Callable
from typing import Any

import gtlmma_spatial as gs

from ..errors import FitError
from . import console


def report(panel: Any, cut: Callable[..., Any], settings: dict[str, Any]) -> None:
    """Each region's tests and advice. One that cannot be fitted is named, and the rest go on."""
    failures, effects = [], f" --effects {settings['effects']}" if "effects" in settings else ""
    for name in panel.regions:
        try:
            region = cut(panel, name)
            tests = gs.diagnose(region, **settings)
        except FitError as error:
            failures.append(str(error))
            continue
        console.say(f"{repr(region)[1:-1]}\n\n{tests!r}")
        console.say(
            f"To fit that here, pass --model {tests.model.lower()}{effects} to fit or transfer.\n"
        )
    if len(failures) == len(panel.regions):
        raise FitError("\n".join(failures[:3]))
    for failure in failures:
        console.complain(failure, "Note")
