"""Which regions of a panel a run is about."""

from collections.abc import Iterable

from .._support.text import as_names, check_choice, listing
from ..errors import InputError
from .panel import Panel


def chosen_targets(panel: Panel, targets: str | Iterable[str] | None) -> tuple[str, ...]:
    """The targets asked for, each once; by default every region."""
    if not isinstance(panel, Panel):
        raise InputError(f"Expected a Panel; got {type(panel).__name__}. Make one with read_panel.")
    names = tuple(dict.fromkeys(as_names(targets) or panel.regions))
    for name in names:
        check_choice("target", name, panel.regions)
    return names


def only_region(panel: Panel, region: str | None) -> str:
    """The region named, or the panel's only one."""
    if len(names := chosen_targets(panel, region)) > 1:
        raise InputError(
            f"The table holds {len(names)} regions ({listing(names)}), and estimates belong to "
            "one. Choose it with --regions."
        )
    return names[0]
