"""TranSAR's fits, the only ones that need every region's rows."""

from collections.abc import Sequence
from dataclasses import replace

from .._support.notes import Note
from ..baselines.pooling import RowPool
from ..errors import FitError
from ..models.arrays import Solved
from .history import History
from .methods import POOLS
from .settle import Setup


def pool_rows(
    setup: Setup, histories: Sequence[History], origins: Sequence[int]
) -> tuple[dict[tuple[str, int, str], Solved], list[Note]]:
    """The estimates by target, origin and method."""
    recipe, options, pooled, notes = setup.recipe, setup.options, {}, []
    for origin in origins:
        dates = (histories[0].calendar.label(origin + 1),)
        pool = RowPool(options.models["2sls"], options.informative, options.seed)
        for history in histories:
            try:
                (design,) = recipe.features(history, [origin], setup.schedule)
            except FitError:  # its own fit has noted it
                continue
            try:
                pool.add(history.name, *recipe.training(design))
            except FitError as error:
                if history.name in options.targets:
                    message = f"Its rows cannot be pooled, so its own 2SLS fit stands in. {error}"
                    notes.append(Note("not-pooled", message, history.name, dates))
        for target in (name for name in options.targets if name in pool.regions):
            for name in options.pooling:
                pooled[target, origin, name], note = pool.solve(target, POOLS[name])
                if note:
                    notes.append(replace(note, region=target, periods=dates, ids=(name,)))
    return pooled, notes
