"""Fitting each region at each origin, once."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from .._support.notes import Note
from ..baselines.pooling import RowPool
from ..errors import FitError, UnstableFitError
from ..models import WorkingModel
from .history import History
from .methods import MODEL
from .options import Options
from .recipe import AbsentError, Fitted, Recipe


@dataclass
class Fits:
    """One region's fits, by origin and estimator. `lent` has its last ones after its data end."""

    solved: dict[int, dict[str, Fitted]] = field(default_factory=dict)
    lent: dict[int, dict[str, Fitted]] = field(default_factory=dict)
    diagnostics: list[dict[str, Any]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def fit_region(
    recipe: Recipe, history: History, origins: Sequence[int], models: Mapping[str, WorkingModel]
) -> Fits:
    """Fit every model at every origin."""
    fits, steps = Fits(), recipe.steps(history)

    @cache
    def at(origin: int) -> dict[str, Fitted]:
        with suppress(FitError):
            step = steps(origin, False)
            return {name: step.solve(model) for name, model in models.items()}
        return {}

    for origin in origins:
        date = history.calendar.label(origin + 1)
        try:
            step = steps(origin, False)
            fits.solved[origin] = {name: step.solve(model) for name, model in models.items()}
        except FitError as error:
            if isinstance(error, AbsentError) and error.last is not None:
                fits.lent[origin] = at(error.last)
            if isinstance(error, AbsentError) and origin != origins[-1]:
                continue
            cause = str(error).removeprefix("The region cannot be fitted. ")
            fits.notes.append(Note("not-fitted", f"Not fitted. {cause}", history.name, (date,)))
            continue
        except UnstableFitError as error:
            raise UnstableFitError(f"Region {history.name!r}, predicting {date}: {error}") from None
        notes = list(step.notes)
        for name, solved in fits.solved[origin].items():
            if name != "ols":  # only a yardstick, whose notes would repeat SAR's
                label = solved.estimates.model if name == MODEL else name
                where = {"region": history.name, "time": date, "estimator": label}
                fits.diagnostics.append(where | solved.diagnostics)
                notes += solved.notes
        fits.notes += [replace(note, region=history.name, periods=(date,)) for note in notes]
    return fits


def pool_regions(
    recipe: Recipe, histories: Sequence[History], origins: Sequence[int], options: Options
) -> dict[str, Fits]:
    """Each target's TranSAR estimates, under the name of their choice of sources."""
    pooled = {target: Fits() for target in options.targets}
    steps = {history.name: recipe.steps(history) for history in histories}
    for origin in origins:
        date = histories[0].calendar.label(origin + 1)
        pool = RowPool(options.models["2sls"], options.informative, options.seed)
        for history in histories:
            try:
                step = steps[history.name](origin, False)
            except FitError:  # fit_region has noted it
                continue
            try:
                pool.add(history.name, *step.training())
            except FitError as error:
                if history.name in pooled:
                    message = f"Its rows cannot be pooled, so its own 2SLS fit stands in. {error}"
                    pooled[history.name].notes.append(
                        Note("not-pooled", message, history.name, (date,))
                    )
        for target in pooled.keys() & pool.regions:
            for name, method in options.pooling.items():
                solved, note = pool.solve(target, method.sources)
                pooled[target].solved.setdefault(origin, {})[method.sources] = solved
                if note:
                    pooled[target].notes.append(
                        replace(note, region=target, periods=(date,), ids=(name,))
                    )
    return pooled
