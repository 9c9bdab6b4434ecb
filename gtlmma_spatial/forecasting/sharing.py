"""What is on offer to the targets at each origin: the regions' estimates, and those in files."""

from collections.abc import Collection, Mapping, Sequence

from .._support.notes import Note
from ..data.estimates import Estimates
from ..data.periods import Calendar
from .estimation import Fits
from .history import History
from .options import Options
from .recipe import Plan, Recipe
from .shelf import Shelf

Offers = dict[int, dict[str, Shelf]]
"""By origin and estimator, each region's and then each file's estimates."""


def matched(
    sources: Sequence[Estimates],
    recipe: Recipe,
    history: History,
    own: Mapping[str, Estimates],
    options: Options,
) -> tuple[list[dict[str, Estimates]], list[Note]]:
    """Each file by the estimators that it can stand beside. One that suits none is an error."""
    files, notes = [], []
    for source in sources:
        suited = [name for name in own if own[name].model == source.model] or list(own)[:1]
        pairs = {
            name: recipe.match(source, history, own[name], options.models[name]) for name in suited
        }
        files.append({name: estimates for name, (estimates, _) in pairs.items()})
        notes += [note for _, caveats in pairs.values() for note in caveats]
    return files, notes


def usable(
    source: Estimates, calendar: Calendar, origins: Collection[int], plan: Plan, final: int | None
) -> tuple[set[int], list[Note]]:
    """The origins at which a file may be used. At `final`, a forecast's origin, it always may."""
    if not source.timing:
        message = "Its estimates have no date, so they may have seen the periods predicted."
        return set(origins), [Note("source-differs", message, source.name)]
    last, notes = source.timing["last_period"], []
    seen = calendar.place(last)
    allowed = {origin for origin in origins if seen <= origin}
    if final is not None and final not in allowed:
        message = (
            f"Its estimates use data up to {last}, newer than the panel's. The forecast uses them."
        )
        notes.append(Note("source-differs", message, source.name))
        allowed.add(final)
    if late := tuple(calendar.label(origin + 1) for origin in plan if origin not in allowed):
        message = (
            f"Its estimates use data up to {last}, so they play no part in scoring periods up "
            "to then. To test it, fit it with an earlier --end."
        )
        notes.append(Note("source-left-out", message, source.name, late))
    return allowed, notes


def offers(
    fits: Mapping[str, Fits],
    files: Sequence[tuple[Mapping[str, Estimates], Collection[int]]],
    origins: Sequence[int],
    recipe: Recipe,
    options: Options,
) -> Offers:
    """Put them together. `files` pairs each matched file with its usable origins."""
    ready = [
        ({name: recipe.offer(one, options.models[name]) for name, one in file.items()}, when)
        for file, when in files
    ]

    def at(origin: int, name: str) -> Shelf:
        solved = (region.solved.get(origin) or region.lent.get(origin) for region in fits.values())
        regions = [recipe.lend(one[name]) if one else None for one in solved]
        return Shelf(regions + [file.get(name) if origin in when else None for file, when in ready])

    return {origin: {name: at(origin, name) for name in options.shared} for origin in origins}
