"""A rolling run: fit every region, then predict every target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._support.notes import Note
from .._support.text import listing
from .._support.workers import Runner
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..errors import InputError
from . import sharing
from .estimation import Fits, fit_region, pool_regions
from .history import History
from .options import Options
from .outlook import Outlook, Walk
from .recipe import MEMORY, Plan, Recipe
from .rolling import Roller, Schedule

_POOLING_TASKS = 16


@dataclass(frozen=True)
class Setup:
    """All that is settled before any fit. `files` are the paths among the sources."""

    panel: Panel
    recipe: Recipe
    options: Options
    sources: Sequence[Estimates]
    files: Sequence[str]
    histories: Mapping[str, History]
    notes: Sequence[Note]

    def __post_init__(self) -> None:
        if self.sources and self.options.pooling:
            raise InputError(
                f"{listing(self.options.pooling)} pools the sources' rows, and "
                f"{self.sources[0].name!r} has only estimates. Leave out that method or --source."
            )

    @property
    def names(self) -> list[str]:
        """Every candidate: the regions, then the files."""
        return [*self.histories, *(str(source.name) for source in self.sources)]


@dataclass(frozen=True)
class Outcome:
    """Each region's diagnostics, each target's outlooks, and what was noted on the way."""

    fits: Mapping[str, Fits]
    walks: Mapping[str, Walk]
    notes: Sequence[Note]

    @property
    def outlooks(self) -> dict[str, list[Outlook]]:
        """By target."""
        return {name: walk.outlooks for name, walk in self.walks.items()}


def execute(setup: Setup, schedule: Schedule, run: Runner) -> Outcome:
    """Carry out the schedule."""
    recipe, options, histories = setup.recipe, setup.options, setup.histories
    # Intervals and tracked weights look back, so start where a longer run could not differ.
    start = min(
        min(schedule.shown) - recipe.lead(options.horizon), *schedule.judged, *schedule.shown
    )
    start -= MEMORY * any(method.memory for method in options.averaging.values())
    origins = range(max(start, recipe.earliest), max(schedule.shown) + 1)
    tasks = [(recipe, history, origins, options.models) for history in histories.values()]
    fits = dict(zip(histories, run("Fitting regions", fit_region, tasks), strict=True))
    if options.pooling:
        _pool(setup, fits, origins, run)
    notes = [note for region in fits.values() for note in region.notes]

    files, caveats = _files(setup, fits, origins, schedule.shown, schedule.final)
    offers = sharing.offers(fits, files, origins, recipe, options)
    roller = Roller(recipe, options, schedule, offers, setup.names)
    targets = sorted(options.targets, key=lambda name: -len(histories[name].ids))
    batches = run.batches([(histories[name], fits[name]) for name in targets])
    parts = run("Predicting targets", roller.roll_each, [(batch,) for batch in batches])
    rolled = {name: walk for part in parts for name, walk in part.items()}
    walks = {name: rolled[name] for name in options.targets}
    for region in fits.values():
        region.solved.clear()  # the tables need the room
    return Outcome(
        fits, walks, notes + caveats + [n for walk in walks.values() for n in walk.notes]
    )


def _pool(setup: Setup, fits: Mapping[str, Fits], origins: range, run: Runner) -> None:
    """Add the estimates of the methods that pool rows to the targets' fits."""
    everyone, size = list(setup.histories.values()), -(-len(origins) // _POOLING_TASKS)
    tasks = [
        (setup.recipe, everyone, origins[start : start + size], setup.options)
        for start in range(0, len(origins), size)
    ]
    for part in run("Pooling rows", pool_regions, tasks):
        for target, pooled in part.items():
            fits[target].notes += pooled.notes
            for origin in pooled.solved.keys() & fits[target].solved.keys():
                fits[target].solved[origin] |= pooled.solved[origin]


def _files(
    setup: Setup, fits: Mapping[str, Fits], origins: range, plan: Plan, final: int | None
) -> tuple[list[tuple[dict[str, Estimates], set[int]]], list[Note]]:
    """Each file in the targets' terms, with the origins at which it may be used."""
    # A model's parameters are known only once it has been fitted.
    name = next((name for name in setup.options.targets if fits[name].solved), None)
    if name is None:
        return [], []
    history, latest = setup.histories[name], fits[name].solved[max(fits[name].solved)]
    own = {key: latest[key].estimates for key in setup.options.shared or setup.options.models}
    files, notes = sharing.matched(setup.sources, setup.recipe, history, own, setup.options)
    when = [sharing.usable(s, history.calendar, origins, plan, final) for s in setup.sources]
    notes += [note for _, caveats in when for note in caveats]
    return [(file, allowed) for file, (allowed, _) in zip(files, when, strict=True)], notes
