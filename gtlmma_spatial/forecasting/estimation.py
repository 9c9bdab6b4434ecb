"""Fitting each region at each origin, once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from ..baselines.estimators import unstable
from ..baselines.transar import Sample, detect, pool_and_correct
from ..errors import FitError, UnstableFitError
from ..models import SAR
from ..models.sar import Solution, inference
from .plain.steps import History, Step

Key = tuple[str, int]
"""An estimator or pooling method, and an origin."""


@dataclass
class Fits:
    """One region's estimates: (beta, rho) and the penalty by estimator and origin."""

    params: dict[Key, Array] = field(default_factory=dict)
    penalties: dict[Key, float] = field(default_factory=dict)
    diagnostics: list[dict[str, Any]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def _diagnostics(solution: Solution) -> dict[str, Any]:
    return {
        "n": solution.problem.n,
        "rho": solution.rho,
        "sigma2": solution.sigma2,
        "penalty": solution.penalty,
        "morans_i": inference.morans_i(solution),
        "first_stage_f": solution.first_stage_f,
        "refitted": solution.refitted,
        "at_bound": solution.at_bound,
    }


def fit_region(history: History, origins: Mapping[int, str], models: Sequence[SAR]) -> Fits:
    """Fit every model at every origin. `origins` gives the date that each one predicts."""
    fits = Fits()
    for origin, date in origins.items():
        try:
            step = Step(history, origin)
            problem, notes = step.problem, step.notes
            solutions = {model.method: model.estimate(problem) for model in models}
        except FitError as error:
            fits.notes.append(Note("not-fitted", f"Not fitted. {error}", history.name, (date,)))
            continue
        except UnstableFitError as error:
            raise UnstableFitError(f"Region {history.name!r}, predicting {date}: {error}") from None
        fits.params["ols", origin] = np.append(problem.design.coefficients(step.y), 0)
        for name, solution in solutions.items():
            fits.params[name, origin], fits.penalties[name, origin] = (
                solution.params,
                solution.penalty,
            )
            where = {"region": history.name, "time": date, "estimator": name}
            fits.diagnostics.append(where | _diagnostics(solution))
            notes += solution.notes
        fits.notes += [replace(note, region=history.name, periods=(date,)) for note in notes]
    return fits


def pool_regions(
    histories: Sequence[History],
    origins: Mapping[int, str],
    starts: Mapping[str, Mapping[Key, Array]],
    methods: Sequence[str],
    informative: Sequence[str],
    seed: int,
) -> dict[str, Fits]:
    """The TranSAR estimates of each target in `starts`, which holds its own estimates."""
    pooled = {target: Fits() for target in starts}
    for origin, date in origins.items():
        samples = {}
        for history in histories:
            try:
                samples[history.name] = Sample(Step(history, origin).problem)
            except FitError:  # fit_region has noted it
                continue
        for target in starts.keys() & samples.keys():
            own, fits = samples[target], pooled[target]
            others = {name: sample for name, sample in samples.items() if name != target}
            for method in methods:
                chosen = [
                    others[n] for n in others if method != "oracle-transar" or n in informative
                ]
                if method == "transar":
                    kept = detect(own, starts[target]["2sls", origin], chosen, seed)
                    chosen = [sample for sample, keep in zip(chosen, kept, strict=True) if keep]
                theta = pool_and_correct(own, chosen, seed)
                if note := unstable(theta):
                    fits.notes.append(replace(note, region=target, periods=(date,), ids=(method,)))
                    theta = starts[target]["mle", origin]
                fits.params[method, origin] = theta
    return pooled
