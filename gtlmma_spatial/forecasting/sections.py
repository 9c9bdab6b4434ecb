"""One cross-section of a panel: as a Region, and with every region as the target in turn."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note, merged, quietly, warn
from .._support.text import as_names, check_choice, count, listing
from .._support.types import PathLike
from ..averaging import GTLMMA, GTLMMAResult
from ..data.dates import month_of, months
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.region import Region
from ..errors import FitError, InputError
from ..models import SAR, Fit, WorkingModel
from ..spatial import GraphSpec
from .results import Transfer
from .scores import COLUMNS, accuracy
from .sources import gather
from .tables import WEIGHT_COLUMNS
from .transforms import Scale, check_positive, modelled, moments


def chosen_targets(panel: Panel, targets: str | Iterable[str] | None) -> tuple[str, ...]:
    """The targets asked for, each once; by default every region."""
    if not isinstance(panel, Panel):
        raise InputError(f"Expected a Panel; got {type(panel).__name__}. Make one with read_panel.")
    names = tuple(dict.fromkeys(as_names(targets) or panel.regions))
    for name in names:
        check_choice("target", name, panel.regions)
    return names


def only_region(panel: Panel, region: str | None) -> str:
    """The region named, or the panel's only one."""
    if len(names := chosen_targets(panel, region)) > 1:
        raise InputError(
            f"The table holds {len(names)} regions ({listing(names)}), and estimates belong to "
            "one. Choose it with --regions."
        )
    return names[0]


def _period(panel: Panel, period: Any, spatial: bool) -> tuple[str | None, list[Note]]:
    """The one period to use, or None for all rows."""
    if period is not None:
        if not panel.time:
            raise InputError("The table has no dates to select by. Name their column with --time.")
        low, high = month_of(period, "period"), month_of(period, "period", last=True)
        found = [date for date in panel.periods if low <= month_of(date, "period") <= high]
        if len(found) != 1:
            raise InputError(
                f"period {period!r} matches {count(len(found), 'period')}. Give one from "
                f"{panel.periods[0]} to {panel.periods[-1]}."
            )
        return found[0], []
    if len(panel.periods) <= 1 or not spatial:
        return (panel.periods[0] if len(panel.periods) == 1 else None), []
    rows = panel.frame.dropna(subset=panel.y)
    latest = panel.periods[panel._periods(rows).max(initial=0)]
    return latest, [
        Note("period", f"Using the latest period, {latest}. Choose another with --period.")
    ]


class Section:
    """One region's transformed rows: those to fit, and those that only lack y."""

    def __init__(
        self, panel: Panel, name: str, period: str | None, transform: str, spec: GraphSpec | None
    ) -> None:
        check_choice("transform for a cross-section", transform, ("none", "log", "zscore"))
        rows = panel._of(name).sort_values([panel.id, *as_names(panel.time)], kind="stable")
        if period:
            rows = rows[months(rows[panel.time]) == month_of(period, "period")]
        check_positive(panel, rows, transform)
        self.panel, self.spec, self.notes, x = panel, spec, [], list(panel.x)
        gaps = rows[[*x, *panel.keep]].isna().any(axis=1).to_numpy()
        if ids := tuple(rows[panel.id][gaps].unique()):
            message = (
                f"Left out {count(int(gaps.sum()), 'row')} with missing covariates: {listing(ids)}."
            )
            self.notes.append(Note("incomplete", message, name, ids=ids))
        self.rows = rows[~gaps].set_axis(pd.Index(rows[panel.id][~gaps]).rename(None))
        self.seen = seen = self.rows[panel.y].notna().to_numpy()
        if not seen.any():
            raise FitError(f"Region {name!r} has no complete row in {period or 'the table'}.")
        if ids := tuple(self.rows.index[~seen].unique()):
            message = (
                f"{count(int((~seen).sum()), 'row')} with no {panel.y} took no part in the fit: "
                f"{listing(ids)}."
            )
            self.notes.append(Note("unobserved", message, name, ids=ids))

        values = modelled(self.rows[panel.y].to_numpy(), transform)
        self.scale = Scale.fit(transform, values[seen])
        self.frame = self.rows.assign(**{panel.y: self.scale.standardise(values)})
        if transform == "zscore" and x:
            centre, spread = moments(self.rows[x].to_numpy()[seen])
            self.frame[x] = (self.rows[x] - centre) / spread
        graph = self._graph(self.rows.index[seen], name) if spec else None
        self.region = Region(self.frame[seen], panel.y, x, graph, name, transform=transform)
        if panel.time:
            used = np.unique(panel._periods(self.rows[seen]))
            timing = {"frequency": panel.frequency, "lags": 0, "x_lag": 0, "window": len(used)}
            vars(self.region).update(_timing=timing | {"last_period": panel.periods[used[-1]]})

    def _graph(self, ids: pd.Index, name: str | None) -> Any:
        assert self.spec
        try:
            graph, notes = self.panel._neighbourhood(ids, self.spec).graph()
        except FitError as error:
            raise FitError(f"Region {name!r} cannot be fitted. {error}") from None
        self.notes += [replace(note, region=name) for note in notes]
        return graph

    def predict(self, fitted: Any) -> Any:
        """Every row's prediction, in the response's units, from a fit or an average."""
        if not self.spec:
            return self.scale.levels(fitted.predict(self.frame).to_numpy())
        values = np.empty(len(self.frame))
        values[self.seen] = fitted.predict()
        if not self.seen.all():
            graph = self._graph(self.rows.index, self.region.name)
            values[~self.seen] = fitted.predict_new(self.frame[~self.seen], graph)
        return self.scale.levels(values)


def cross_section(
    panel: Panel,
    region: str | None = None,
    *,
    period: Any = None,
    transform: str = "none",
    graph: str | None = "knn",
    k: int = 5,
) -> Region:
    """One region's complete rows as a Region, with a graph built on exactly those.

    Parameters
    ----------
    panel : Panel
    region : str, optional
        Needed if the panel has several.
    period : str, optional
        Such as ``"2023-06"``. By default the latest; or, without a graph, all periods together.
    transform : {"none", "log", "zscore"}
    graph : {"knn", "queen", "rook"} or None
        None suits the models that are not spatial.
    k : int
    """
    name, spec = only_region(panel, region), GraphSpec(graph, k) if graph else None
    period, notes = _period(panel, period, bool(spec))
    section = Section(panel, name, period, transform, spec)
    warn(panel.graph_notes(spec) + notes + section.notes)
    return section.region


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
) -> Transfer:
    """Run GTLMMA on one cross-section, for each target in turn.

    A target's sources are the panel's other regions and `sources`. Rows that lack only y are
    predicted too. `model` defaults to ``SAR()``, and `transform` to that of the first source or
    else to none. The other options are those of `cross_section`.
    """
    model, wanted = model or SAR(), chosen_targets(panel, targets)
    averaging = GTLMMA(model)
    spec = GraphSpec(graph, k) if isinstance(model, SAR) else None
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
    period, chosen = _period(panel, period, bool(spec))
    notes += panel.graph_notes(spec) + chosen
    if len(panel.regions) == 1 and not shared:
        notes.append(
            Note("one-region", "There is one region and no source, so the fit is target-only.")
        )

    sections: dict[str, Section] = {}
    fits: dict[str, Fit] = {}
    failures = []
    with quietly():
        for name in panel.regions:
            try:
                sections[name] = Section(panel, name, period, transform, spec)
                fits[name] = model.fit(sections[name].region)
            except FitError as error:
                failures += [str(error)] * (name in wanted)
                notes.append(Note("not-fitted", f"Left out. {error}", name))
        if len(failures) == len(wanted):
            raise FitError("\n".join(failures[:3]))
        results = {
            name: averaging.fit(fits[name], [*(fits[n] for n in fits if n != name), *shared])
            for name in wanted
            if name in fits
        }
        label = model.method if isinstance(model, SAR) else model.kind
        methods = (f"gtlmma-{label}", f"target-{label}")
        tables = _tables(panel, sections, results, methods, period)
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
    options |= {"period": period, "transform": transform, "graph": scheme}
    return Transfer(
        **tables, notes=(*panel.notes, *notes), options=options, panel=panel, results=results
    )


def _tables(
    panel: Panel,
    sections: dict[str, Section],
    results: dict[str, GTLMMAResult],
    methods: tuple[str, str],
    period: str | None,
) -> dict[str, pd.DataFrame]:
    predictions, scores, weights, candidates = [], [], [], []
    for target, result in results.items():
        section = sections[target]
        rows, seen = section.rows, section.seen
        observed = rows[panel.y].to_numpy()
        keys = {
            "target": target,
            "id": rows.index,
            "time": rows[panel.time].to_numpy() if panel.time else pd.NaT,
        }
        for method, fitted in zip(methods, (result, result.target), strict=True):
            predicted = section.predict(fitted)
            predictions.append(
                pd.DataFrame(
                    keys | {"method": method, "observed": observed, "predicted": predicted}
                )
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
        "_all_scores": table,
        "diagnostics": pd.concat(candidates, keys=list(results), names=["target"]).reset_index(),
    }
