"""Which regions of a panel a run is about."""

from collections.abc import Iterable

from .._support.text import as_names, listing
from ..errors import InputError
from .panel import Panel
from .subsets import spelled


def _check(panel: Panel) -> None:
    if not isinstance(panel, Panel):
        raise InputError(f"Expected a Panel; got {type(panel).__name__}. Make one with read_panel.")


def as_given(panel: Panel, spatial: bool) -> Panel:
    """`Panel.as_given`, of an argument that may be no Panel."""
    _check(panel)
    return panel.as_given(spatial)


def chosen_targets(panel: Panel, targets: str | Iterable[str] | None) -> tuple[str, ...]:
    """The targets asked for, each once; by default every region."""
    _check(panel)
    names = as_names(targets) or panel.regions
    return tuple(dict.fromkeys(spelled("target", name, panel.regions) for name in names))


def only_region(panel: Panel, region: str | None) -> str:
    """The region named, or the panel's only one."""
    if len(names := chosen_targets(panel, region)) > 1:
        raise InputError(
            f"The table holds {len(names)} regions ({listing(names)}), and estimates belong to "
            "one. Choose it with --regions, or take them as one with --merge-regions "
            "(panel.merged())."
        )
    return names[0]
