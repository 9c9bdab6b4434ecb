"""TranSAR's fits, the only ones that need every region's rows.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *record* holds the mean absolute log
errors of a region's earlier forecasts, by horizon.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._support.arrays import split_into_batches
from ..._support.notes import Note
from ..._support.workers import Runner
from ...baselines.pooling import RowPool
from ...errors import FitError
from ...models.arrays import ArrayFit
from ..methods import POOLED_SOURCES
from ..prepare.history import History
from ..setup import Setup
from .fits import RegionFits

# Each task is sent every history, so there are few.
_N_TASKS = 16


def add_pooled_fits(
    setup: Setup,
    histories: Mapping[str, History],
    fits: Mapping[str, RegionFits[Any]],
    runner: Runner,
) -> dict[str, RegionFits[Any]]:
    """Add TranSAR's fits under their methods' names. They keep 2SLS's record of errors."""
    spans = split_into_batches(setup.origins, math.ceil(len(setup.origins) / _N_TASKS))
    tasks = [(setup, list(histories.values()), origins) for origins in spans]
    pooled: dict[tuple[str, int, str], ArrayFit] = {}
    notes: list[Note] = []
    for task_fits, task_notes in runner("Pooling rows", _pool_rows, tasks):
        pooled |= task_fits
        notes += task_notes

    extended = {}
    for name, region in fits.items():
        by_origin = {origin: dict(by_name) for origin, by_name in region.by_origin.items()}
        for (target, origin, method), solved in pooled.items():
            if target == name and origin in by_origin:
                by_2sls = by_origin[origin]["2sls"]
                by_origin[origin][method] = replace(by_2sls, solved=solved, standalone=None)
        own_notes = [note for note in notes if note.region == name]
        extended[name] = replace(region, by_origin=by_origin, notes=region.notes + own_notes)
    return extended


def _pool_rows(
    setup: Setup, histories: Sequence[History], origins: Sequence[int]
) -> tuple[dict[tuple[str, int, str], ArrayFit], list[Note]]:
    """Fit each kind of TranSAR at some origins. The fits come by target, origin and method."""
    options = setup.options
    regions = {history.name: setup.recipe.prepare_target(history) for history in histories}
    pooled = {}
    notes = []
    for origin in origins:
        dates = (histories[0].calendar.format_label(origin + 1),)
        pool = RowPool(options.models["2sls"], options.informative, options.seed)
        for name, region in regions.items():
            try:
                (snapshot,) = region.take_snapshots([origin], setup.schedule)
            except FitError:  # its own fit has noted it
                continue
            try:
                pool.add_region(name, *region.stack_training_rows(snapshot))
            except FitError as error:
                if name in options.targets:
                    message = f"Its rows cannot be pooled, so its own 2SLS fit stands in. {error}"
                    notes.append(Note("not-pooled", message, name, dates))
        for target in (name for name in options.targets if name in pool.regions):
            for method in options.pooling_methods:
                pooled[target, origin, method], note = pool.solve(target, POOLED_SOURCES[method])
                if note:
                    notes.append(replace(note, region=target, periods=dates, ids=(method,)))
    return pooled, notes
