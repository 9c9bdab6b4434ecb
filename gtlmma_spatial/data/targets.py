"""Which regions of a panel a run is about. A *target* is a region to be predicted."""

from collections.abc import Iterable

from .._support.text import as_names, format_list
from ..errors import InputError
from .panel import Panel


def check_panel(panel: object) -> None:
    """Refuse an argument that is not a Panel."""
    if not isinstance(panel, Panel):
        raise InputError(f"Expected a Panel; got {type(panel).__name__}. Make one with read_panel.")


def choose_targets(panel: Panel, targets: str | Iterable[str] | None) -> tuple[str, ...]:
    """List the regions named in `targets`, each once and as the panel spells it; by default all."""
    check_panel(panel)
    requested = as_names(targets) or panel.regions
    names = [panel.find_target(name) for name in requested]
    return tuple(dict.fromkeys(names))


def choose_single_region(panel: Panel, region: str | None) -> str:
    """Get the panel's spelling of `region`. If that is None, the panel must have just one."""
    names = choose_targets(panel, region)
    if len(names) > 1:
        raise InputError(
            f"The table holds {len(names)} regions ({format_list(names)}), and estimates belong to "
            "one. Choose it with --regions, or take them as one with --merge-regions "
            "(panel.merged())."
        )
    return names[0]
