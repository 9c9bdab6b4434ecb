"""GTLMMA on one cross-section, with every region as the target in turn."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._support.notes import Note, merged, quietly, warn
from .._support.text import check_level
from .._support.types import PathLike
from .._support.workers import workers
from ..averaging import GTLMMA, GTLMMAResult
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.region import Region
from ..data.results import COLUMNS, WEIGHT_COLUMNS, accuracy
from ..data.selection import chosen_targets
from ..data.sources import gather
from ..errors import FitError, InputError
from ..models import SAR, Fit, FixedEffects, WorkingModel
from ..spatial import GraphSpec
from .result import Transfer
from .section import Section, chosen_period
from .stacked import Stacked


def transfer(
    panel: Panel,
    model: WorkingModel | None = None,
    *,
    targets: Iterable[str] | None = None,
    sources: Iterable[Estimates | PathLike] = (),
    period: Any = None,
    transform: str | None = None,
    graph: str = "knn",
    k: int = 5,
    jobs: int = 1,
    radius: float | None = None,
    select: str | None = None,
    pool: bool = False,
    level: float = 0.9,
) -> Transfer:
    """Run GTLMMA on one cross-section, for each target in turn.

    A target's sources are the panel's other regions and `sources`. Rows that lack only y are
    predicted too, with intervals at this `level`.
    `model` defaults to ``SAR()``, and `transform` to that of the first source or
    else to none. `jobs` is the number of processes, or -1 for every core. `select` is as for
    `GTLMMA`, and the other options are those of `cross_section`. A `FixedEffects` model takes
    all periods, as `stack` gives them.
    """
    model, wanted = model or SAR(), chosen_targets(panel, targets)
    check_level(level)
    averaging = GTLMMA(model, select, pool)
    spec = GraphSpec(graph, k, radius) if model.spatial else None
    shared, files, notes = gather(sources, panel.regions)
    for source in shared:
        if source.timing and (
            source.timing["lags"] or source.timing["x_lag"] or source.transform == "growth"
        ):
            raise InputError(
                f"Source {source.name!r} was fitted for forecasting. Pass it to 'gtlmma forecast', "
                "or fit one cross-section with 'gtlmma fit --period DATE'."
            )
    transform = transform or (shared[0].transform if shared else "none")
    stacked = isinstance(model, FixedEffects)
    period, chosen = chosen_period(panel, period, bool(spec) and not stacked)
    notes += panel.graph_notes(spec) + chosen
    if len(panel.regions) == 1 and not shared:
        notes.append(
            Note("one-region", "There is one region and no source, so the fit is target-only.")
        )

    sections: dict[str, Section] = {}
    fits: dict[str, Fit] = {}
    faults: dict[str, FitError] = {}
    with quietly(), workers(jobs, None, None) as run:
        for name in panel.regions:
            try:
                sections[name] = (Stacked if stacked else Section)(
                    panel, name, period, transform, spec
                )
            except FitError as error:
                faults[name] = error
        done = run("Fitting", _fit, [(model, section.region) for section in sections.values()])
        for name, outcome in zip(sections, done, strict=True):
            if isinstance(outcome, FitError):
                faults[name] = outcome
            else:
                fits[name] = outcome
        notes += [Note("not-fitted", f"Left out. {faults[n]}", n) for n in sorted(faults)]
        failures = [str(faults[name]) for name in sorted(faults) if name in wanted]
        if len(failures) == len(wanted):
            raise FitError("\n".join(failures[:3]))
        results = {
            name: averaging.fit(fits[name], [*(fits[n] for n in fits if n != name), *shared])
            for name in wanted
            if name in fits
        }
        label = model.method if isinstance(model, SAR) else model.kind
        methods = (f"gtlmma-{label}", f"target-{label}")
        tables = _tables(panel, sections, results, methods, period, level)
    notes += [note for section in sections.values() for note in section.notes]
    notes = merged(notes + [note for result in results.values() for note in result.notes])
    warn(notes)
    scheme = next(iter(fits.values())).region.scheme
    options: dict[str, Any] = {
        "model": repr(model),
        "methods": methods,
        "targets": wanted,
        "sources": files,
    }
    options |= {"period": period, "transform": transform, "graph": scheme, "level": level}
    options |= {"select": select} if select else {}
    options |= {"pool": True} if pool else {}
    return Transfer(
        **tables, notes=(*panel.notes, *notes), options=options, panel=panel, results=results
    )


def _fit(model: WorkingModel, region: Region) -> Fit | FitError:
    with quietly():  # the fit carries its notes
        try:
            return model.fit(region)
        except FitError as error:
            return error


def _tables(
    panel: Panel,
    sections: dict[str, Section],
    results: dict[str, GTLMMAResult],
    methods: tuple[str, str],
    period: str | None,
    level: float,
) -> dict[str, pd.DataFrame]:
    predictions, scores, weights, candidates = [], [], [], []
    for target, result in results.items():
        section = sections[target]
        rows, seen = section.rows, section.seen
        observed = rows[panel.y].to_numpy()
        keys = {
            "target": target,
            "id": rows.index.get_level_values(0),
            "time": rows[panel.time].to_numpy() if panel.time else pd.NaT,
        }
        fits: list[Fit | GTLMMAResult] = [result, result.target]
        for method, fitted in zip(methods, fits, strict=True):
            predicted, lower, upper = section.predict(fitted, level).T
            values = {"predicted": predicted, "lower": lower, "upper": upper}
            predictions.append(
                pd.DataFrame(keys | {"method": method, "observed": observed} | values)
            )
            errors = section.scale.errors(observed[seen], predicted[seen])
            scores.append(
                {"target": target, "method": method}
                | accuracy(observed[seen], predicted[seen], errors)
            )
        weights += [
            (target, pd.Timestamp(period), methods[0], *pair) for pair in result.weights.items()
        ]
        candidates.append(result.candidates)
    table = pd.DataFrame(scores, columns=COLUMNS)
    return {
        "predictions": pd.concat(predictions, ignore_index=True),
        "weights": pd.DataFrame(weights, columns=WEIGHT_COLUMNS),
        "scores": table,
        "all_scores": table,
        "diagnostics": pd.concat(candidates, keys=list(results), names=["target"]).reset_index(),
    }
