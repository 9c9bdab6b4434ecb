"""GTLMMA on one cross-section, with every region as the target in turn.

The *target* is the region being predicted. Its *sources* are the estimates of the panel's other
regions, and any *shared* estimates that come from outside the panel. A *section* holds one region's
rows, ready to fit.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from .._support.notes import Note, merge_periods, silence_warnings, warn
from .._support.text import check_count, check_level
from .._support.types import PathLike
from .._support.workers import Runner, open_runner
from ..averaging import GTLMMA, GTLMMAResult
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.region import Region
from ..data.sources import load_sources
from ..data.targets import check_panel, choose_targets
from ..errors import FitError, InputError
from ..models import SAR, Fit, FixedEffects, WorkingModel
from ..spatial import GraphSpec
from .result import Transfer
from .section import Section, add_gaps_to_error, choose_period
from .stacked import StackedSection
from .tables import build_tables
from .unseen import note_unseen_features
from .validation import CrossValidation, HeldOut

# When no target can be fitted, the error gives the reasons of this many.
_MAX_REASONS = 3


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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> run = gs.transfer(gs.datasets.load_baltimore(), gs.Linear(), targets=["City"])
    >>> run.weights["candidate"].tolist()
    ['City', 'County']
    >>> run.scores["method"].tolist()
    ['gtlmma-linear', 'target-linear']
    """
    model = model or SAR()
    check_panel(panel)
    panel = panel.as_given(spatial=bool(model.spatial))
    target_names = choose_targets(panel, targets)
    _check_scoring(model, folds, level, seed)
    averaging = GTLMMA(model, select, pool)
    spec = GraphSpec(graph, k, radius) if model.spatial else None
    shared, source_paths, notes = load_sources(sources, panel.regions)
    _refuse_forecasting_sources(shared)
    transform = transform or (shared[0].transform if shared else "none")
    needs_one_period = bool(spec) and not isinstance(model, FixedEffects)
    period, period_notes = choose_period(panel, period, needs_one_period)
    notes += panel.note_ignored_graph_options(spec) + period_notes
    if len(panel.regions) == 1 and not shared:
        message = "There is one region and no source, so the fit is target-only."
        notes.append(Note("one-region", message))
    label = model.method if isinstance(model, SAR) else model.kind
    methods = (f"gtlmma-{label}", f"target-{label}")

    with silence_warnings(), open_runner(jobs, None, None) as run:
        sections, fits, errors = _fit_regions(panel, model, period, transform, spec, run)
        notes += [Note("not-fitted", f"Left out. {errors[name]}", name) for name in sorted(errors)]
        if all(name in errors for name in target_names):
            reasons = [str(errors[name]) for name in sorted(target_names)]
            raise FitError("\n".join(reasons[:_MAX_REASONS]))

        results = {}
        for name in target_names:
            if name in fits:
                other_fits = [fit for other, fit in fits.items() if other != name]
                results[name] = averaging.fit(fits[name], [*other_fits, *shared])
                notes += note_unseen_features(sections[name], results[name])

        held_out: dict[str, HeldOut] = {}
        if folds:
            sources_by_target = _list_sources_weighed(results, fits, shared)
            validation = CrossValidation(averaging, sources_by_target, folds, seed, level)
            held_out = _cross_validate(validation, [sections[name] for name in results], run)
            for name in results:
                notes += held_out[name].notes
        tables = build_tables(sections, results, held_out, methods, period, level)

    for section in sections.values():
        notes += section.notes
    for result in results.values():
        notes += result.notes
    notes = merge_periods(notes)
    warn(notes)

    first_fit = next(iter(fits.values()))
    options: dict[str, Any] = {
        "model": repr(model),
        "methods": methods,
        "targets": target_names,
        "sources": source_paths,
        "period": period,
        "transform": transform,
        "graph": first_fit.region.scheme,
        "level": level,
    }
    if select:
        options["select"] = select
    if pool:
        options["pool"] = True
    if folds:
        options["folds"] = folds
        options["seed"] = seed
    return Transfer(
        **tables, notes=(*panel.notes, *notes), options=options, panel=panel, results=results
    )


def _check_scoring(model: WorkingModel, folds: int | None, level: float, seed: int) -> None:
    """Refuse values of these arguments of `transfer` with which the model cannot be scored."""
    check_level(level)
    check_count("seed", seed, 0)
    if folds is not None:
        check_count("folds", folds, 2)
        if isinstance(model, FixedEffects):
            raise InputError(
                "Folds hold out whole units, and fixed effects cannot predict a unit that was not "
                "fitted. Leave out folds (--folds) or the effects."
            )


def _refuse_forecasting_sources(sources: Iterable[Estimates]) -> None:
    """Refuse estimates with lags or a growth transform, which do not describe a cross-section."""
    for source in sources:
        timing = source.timing
        if timing and (timing["lags"] or timing["x_lag"] or source.transform == "growth"):
            raise InputError(
                f"Source {source.name!r} was fitted for forecasting. Pass it to 'gtlmma forecast', "
                "or fit one cross-section with 'gtlmma fit --period DATE'."
            )


class _RegionFits(NamedTuple):
    """By region: its section if one could be cut, and either its fit or why it has none."""

    sections: dict[str, Section]
    fits: dict[str, Fit]
    errors: dict[str, FitError]


def _fit_regions(
    panel: Panel,
    model: WorkingModel,
    period: str | None,
    transform: str,
    spec: GraphSpec | None,
    run: Runner,
) -> _RegionFits:
    """Cut every region's section from the panel, and fit the model to it.

    Parameters
    ----------
    panel : Panel
    model : WorkingModel
        Fixed effects get all periods, stacked.
    period, transform, spec
        As for `Section`.
    run : Runner
        It calls a function on each tuple of arguments, perhaps in other processes.
    """
    section_class = StackedSection if isinstance(model, FixedEffects) else Section
    sections: dict[str, Section] = {}
    errors: dict[str, FitError] = {}
    for name in panel.regions:
        try:
            sections[name] = section_class(panel, name, period, transform, spec)
        except FitError as error:
            errors[name] = error

    fits: dict[str, Fit] = {}
    tasks = [(model, section.region) for section in sections.values()]
    for name, outcome in zip(sections, run("Fitting", _try_to_fit, tasks), strict=True):
        if isinstance(outcome, FitError):
            errors[name] = add_gaps_to_error(outcome, sections[name].notes)
        else:
            fits[name] = outcome
    return _RegionFits(sections, fits, errors)


def _try_to_fit(model: WorkingModel, region: Region) -> Fit | FitError:
    """Fit the model to a region. A FitError is returned, so that the other regions go on."""
    with silence_warnings():  # the fit carries its notes
        try:
            return model.fit(region)
        except FitError as error:
            return error


def _list_sources_weighed(
    results: Mapping[str, GTLMMAResult], fits: Mapping[str, Fit], shared: Sequence[Estimates]
) -> dict[str, list[Estimates]]:
    """List for each target the sources that it weighed, as they were before any adjustment.

    The folds must use just these, since only the fit to all rows can recognise a copy of itself.

    Parameters
    ----------
    results : mapping
        Each target's average, on all its rows.
    fits : mapping
        Each region's own fit.
    shared : list of Estimates
        The sources from outside the panel.
    """
    originals = {name: fit.estimates for name, fit in fits.items()}
    originals |= {str(source.name): source for source in shared}
    sources_by_target = {}
    for target, result in results.items():
        sources_by_target[target] = [originals[str(source.name)] for source in result.sources]
    return sources_by_target


def _cross_validate(
    validation: CrossValidation, sections: Sequence[Section], run: Runner
) -> dict[str, HeldOut]:
    """Predict each target's rows out of sample, and return the predictions by target.

    Parameters
    ----------
    validation : CrossValidation
    sections : list of Section
        The targets'.
    run : Runner
        It shares batches of sections among the processes.
    """
    batches = run.deal_into_batches(list(sections))
    outcomes = run("Validating", validation, [(batch,) for batch in batches])
    names = [section.name for section in chain.from_iterable(batches)]
    return dict(zip(names, chain.from_iterable(outcomes), strict=True))
