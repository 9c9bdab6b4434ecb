"""GTLMMA on one cross-section, with every region as the target in turn."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from .._support.notes import Note, merged, quietly, warn
from .._support.text import check_count, check_level
from .._support.types import PathLike
from .._support.workers import workers
from ..averaging import GTLMMA
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.region import Region
from ..data.selection import as_given, chosen_targets
from ..data.sources import gather
from ..errors import FitError, InputError
from ..models import SAR, Fit, FixedEffects, WorkingModel
from ..spatial import GraphSpec
from .result import Transfer
from .section import Section, chosen_period, explain
from .stacked import Stacked
from .tables import tables
from .unseen import unseen_features
from .validation import CrossValidation, HeldOut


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
    folds: int | None = None,
    level: float = 0.9,
    seed: int = 0,
) -> Transfer:
    """Run GTLMMA on one cross-section, with each region as the target in turn.

    A target's sources are the panel's other regions and `sources`. Rows that lack only y are
    predicted too, with intervals.

    Parameters
    ----------
    panel : Panel
    model : WorkingModel, optional
        By default ``SAR()``. A `FixedEffects` model takes all periods, as `stack` gives them.
    targets : list of str, optional
        The regions to predict; by default all.
    sources : list of Estimates or paths
        Further sources, such as files from ``gtlmma fit``.
    period, graph, k, radius
        As for `cross_section`.
    transform : {"none", "log", "zscore"}, optional
        By default that of the first source, or else none.
    jobs : int
        The number of processes, or -1 for every core.
    select, pool
        As for `GTLMMA`.
    folds : int, optional
        Score by cross-validation in this many folds. Each row is predicted as a new site, by a
        graph, a fit and weights that were made without its fold. A unit's rows share a fold, or
        for `Mixed` a group's. By default the scores are in sample.
    level : float
        The share of responses that the intervals should hold.
    seed : int
        Seeds the folds.

    Returns
    -------
    Transfer
    """
    model = model or SAR()
    panel = as_given(panel, bool(model.spatial))
    wanted = chosen_targets(panel, targets)
    _check_scoring(model, folds, level, seed)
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
                faults[name] = explain(outcome, sections[name].notes)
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
        for name, result in results.items():
            notes += unseen_features(sections[name], result)
        held_out: dict[str, HeldOut] = {}
        if folds:
            offered = {n: fit.estimates for n, fit in fits.items()}
            offered |= {str(source.name): source for source in shared}
            # Only the fit to all rows can recognise a copy of the target, so its sources serve.
            sources_of = {
                name: [offered[str(source.name)] for source in result.sources]
                for name, result in results.items()
            }
            validate = CrossValidation(averaging, sources_of, folds, seed, level)
            batches = run.batches(list(results))
            done = run("Validating", validate, [([sections[n] for n in b],) for b in batches])
            held_out = dict(zip(chain(*batches), chain(*done), strict=True))
            notes += [note for name in results for note in held_out[name].notes]
        label = model.method if isinstance(model, SAR) else model.kind
        methods = (f"gtlmma-{label}", f"target-{label}")
        found = tables(sections, results, held_out, methods, period, level)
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
    options |= {"folds": folds, "seed": seed} if folds else {}
    return Transfer(
        **found, notes=(*panel.notes, *notes), options=options, panel=panel, results=results
    )


def _check_scoring(model: WorkingModel, folds: int | None, level: float, seed: int) -> None:
    check_level(level)
    check_count("seed", seed, 0)
    if folds is not None:
        check_count("folds", folds, 2)
        if isinstance(model, FixedEffects):
            raise InputError(
                "Folds hold out whole units, and fixed effects cannot predict a unit that was not "
                "fitted. Leave out folds (--folds) or the effects."
            )


def _fit(model: WorkingModel, region: Region) -> Fit | FitError:
    with quietly():  # the fit carries its notes
        try:
            return model.fit(region)
        except FitError as error:
            return error
