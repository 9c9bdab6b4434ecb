"""A rolling run: fit every region, then predict every target."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note, merged
from .._support.text import count, listing
from .._support.types import Array
from .._support.workers import Runner
from ..data.dates import month_of
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.results import CONDITIONAL
from ..errors import FitError, InputError
from ..models import SAR
from ..models.matching import match
from . import tables
from .combination import Outlook, Roller
from .estimation import Fits, Key, fit_region, pool_regions
from .methods import AVERAGING, ESTIMATORS, NAIVE, POOLING, reference
from .plain.intervals import MEMORY
from .plain.protocol import Protocol
from .plain.steps import History
from .scores import BACKTEST_COLUMNS, score

Plan = Mapping[int, Sequence[int]]
"""The steps ahead wanted from each origin."""
_POOLING_TASKS = 16


def labelled(
    panel: Panel, history: History, origin: int, params: Array, **fields: Any
) -> Estimates:
    """A region's (beta, rho) at one origin, with all that tells whether they are comparable."""
    protocol = history.protocol
    timing = {name: getattr(protocol, name) for name in ("lags", "x_lag", "window")}
    return Estimates(
        name=history.name,
        model=SAR.kind,
        response=panel.y,
        variables=protocol.variables,
        coefficients=dict(zip(history.terms, params, strict=True)),
        transform=protocol.transform,
        graph=history.neighbourhood.scheme,
        timing={"frequency": panel.frequency, **timing, "last_period": panel.periods[origin]},
        **fields,
    )


def _roll(
    history: History, fits: Fits, shared: Any, methods: Any, plan: Plan, level: float, final: Any
) -> Any:
    roller = Roller(history, fits, shared, methods)
    return roller.roll(plan, level, final), roller.untracked, roller.carried


class Run:
    """The state of one backtest or forecast."""

    def __init__(
        self,
        panel: Panel,
        protocol: Protocol,
        sources: Sequence[Estimates],
        options: Mapping[str, Any],
    ) -> None:
        assert panel.calendar
        self.panel, self.calendar, self.protocol, self.options = (
            panel,
            panel.calendar,
            protocol,
            options,
        )
        self.asked, self.targets = options["methods"], options["targets"]
        self.reference = reference(self.asked)
        self.methods = tuple(dict.fromkeys([*self.asked, self.reference, *NAIVE]))
        self.pooling = [method for method in self.asked if method in POOLING]
        self.sharing = sorted({str(ESTIMATORS[m]) for m in self.asked if m in AVERAGING})
        self.notes = [Note("conditional", CONDITIONAL)] * protocol.conditional
        regions = panel.regions if self.sharing or self.pooling else self.targets
        self.histories = {name: History(panel, name, protocol) for name in regions}
        self.sources = self._matched(sources)
        self.candidates = {
            target: [target, *(n for n in regions if n != target), *(str(s.name) for s in sources)]
            for target in self.targets
        }
        if len(panel.regions) == 1 and not sources:
            message = "There is one region and no source, so every method is target-only."
            self.notes.append(Note("one-region", message))
        self.fits: dict[str, Fits] = {}

    def _matched(self, sources: Sequence[Estimates]) -> list[Estimates]:
        if sources and self.pooling:
            raise InputError(
                f"{listing(self.pooling)} pools the sources' rows, and {sources[0].name!r} has "
                "only estimates. Leave out that method or --source."
            )
        history = self.histories[self.targets[0]]
        ours = labelled(self.panel, history, 0, np.zeros(len(history.terms)), n=1, sigma2=0.0)
        pairs = [match(source, ours) for source in sources]
        self.notes += [note for _, notes in pairs for note in notes]
        return [source for source, _ in pairs]

    def execute(
        self, plan: Plan, run: Runner, final: int | None = None
    ) -> dict[str, list[Outlook]]:
        """Each target's outlooks. At `final`, a forecast's origin, every source counts."""
        # Intervals and tracked weights look back, so start where a longer run could not differ.
        horizon = max(max(wanted) for wanted in plan.values())
        lead = MEMORY + horizon - 1 + MEMORY * ("tracked" in self.methods)
        origins = range(max(min(plan) - lead, self.protocol.first_origin), max(plan) + 1)
        dates = {origin: self.calendar.label(origin + 1) for origin in origins}

        needed = {ESTIMATORS[method] for method in self.methods} | (
            {"mle"} if self.pooling else set()
        )
        engine = "sparse" if self.options["engine"] == "auto" else self.options["engine"]
        model = SAR(engine=engine, on_unstable=self.options["on_unstable"])
        models = [replace(model, method=method) for method in ("mle", "2sls") if method in needed]
        tasks = [(history, dates, models) for history in self.histories.values()]
        self.fits = dict(
            zip(self.histories, run("Fitting regions", fit_region, tasks), strict=True)
        )
        if self.pooling:
            self._pool(dates, run)
        self.notes += [note for fits in self.fits.values() for note in fits.notes]

        shared, whole = self._shared(origins, plan, final), {o: plan.get(o, ()) for o in origins}
        place = {
            name: n for n, name in enumerate([*self.histories, *(s.name for s in self.sources)])
        }
        jobs = []
        for target, names in self.candidates.items():
            order = [place[name] for name in names]
            own = {key: rows[order] for key, rows in shared.items()}
            jobs.append(
                (
                    self.histories[target],
                    self.fits[target],
                    own,
                    self.methods,
                    whole,
                    self.options["level"],
                    final,
                )
            )
        outlooks = {}
        for target, (some, untracked, carried) in zip(
            self.targets, run("Predicting targets", _roll, jobs), strict=True
        ):
            outlooks[target] = some
            for origin in plan:
                if ids := carried.get(origin):
                    message = (
                        f"Some covariates ahead are not given for {count(len(ids), 'unit')} "
                        f"({listing(ids)}), and keep their last values."
                    )
                    self.notes.append(Note("carried-forward", message, target, ids=ids))
                if names := tuple(self.candidates[target][k] for k in untracked.get(origin, ())):
                    message = (
                        "There are no past errors yet, so tracked uses GTLMMA's weights."
                        if target in names
                        else f"tracked gives no weight to {listing(names)}, for lack of past "
                        "errors. To build a record, fit a source with an earlier --end."
                    )
                    self.notes.append(Note("untracked", message, target, (dates[origin],)))
        return outlooks

    def _pool(self, dates: Mapping[int, str], run: Runner) -> None:
        starts = {target: self.fits[target].params for target in self.targets}
        settings = starts, self.pooling, self.options["informative"], self.options["seed"]
        chunks = np.array_split(list(dates), min(len(dates), _POOLING_TASKS))
        everyone = list(self.histories.values())
        tasks = [(everyone, {o: dates[o] for o in chunk.tolist()}, *settings) for chunk in chunks]
        for pooled in run("Pooling rows", pool_regions, tasks):
            for target, fits in pooled.items():
                self.fits[target].params |= fits.params
                self.fits[target].notes += fits.notes

    def _shared(self, origins: range, plan: Plan, final: int | None) -> dict[Key, Array]:
        """Every region's and source's (beta, rho) by estimator and origin."""
        terms = self.histories[self.targets[0]].terms
        blank = np.full(len(terms), np.nan)
        files = [
            (
                np.array([source.coefficients[term] for term in terms]),
                self._usable(source, origins, plan, final),
            )
            for source in self.sources
        ]
        return {
            (estimator, origin): np.array(
                [fits.params.get((estimator, origin), blank) for fits in self.fits.values()]
                + [params if origin in usable else blank for params, usable in files]
            )
            for estimator in self.sharing
            for origin in origins
        }

    def _usable(self, source: Estimates, origins: range, plan: Plan, final: int | None) -> set[int]:
        """The origins at which a shared file may be used."""
        if not source.timing:
            message = "Its estimates have no date, so they may have seen the periods predicted."
            self.notes.append(Note("source-differs", message, source.name))
            return set(origins)
        last, step = source.timing["last_period"], self.calendar.step
        seen = month_of(last, "last_period") // step
        usable = {origin for origin in origins if seen <= self.calendar.month(origin) // step}
        if final is not None and final not in usable:
            message = (
                f"Its estimates use data up to {last}, newer than the panel's. The forecast uses "
                "them."
            )
            self.notes.append(Note("source-differs", message, source.name))
            usable.add(final)
        if late := tuple(
            self.calendar.label(origin + 1) for origin in plan if origin not in usable
        ):
            message = (
                f"Its estimates use data up to {last}, so they play no part in scoring periods up "
                "to then. To test it, fit it with an earlier --end."
            )
            self.notes.append(Note("source-left-out", message, source.name, late))
        return usable

    def observed(self, outlooks: Mapping[str, Sequence[Outlook]]) -> dict[str, list[Outlook]]:
        """The outlooks, cut to the units whose outcome is known."""
        kept: dict[str, list[Outlook]] = {}
        for target, some in outlooks.items():
            for one in some:
                if (unseen := np.isnan(one.observed)).any():
                    ids = tuple(self.histories[target].ids[one.units[unseen]])
                    message = (
                        f"Could not score {count(len(ids), 'unit')} with no outcome: "
                        f"{listing(ids)}."
                    )
                    self.notes.append(
                        Note("not-scored", message, target, (self.calendar.label(one.period),), ids)
                    )
                    arrays: dict[str, Any] = {
                        k: v[..., ~unseen]
                        for k, v in vars(one).items()
                        if isinstance(v, np.ndarray)
                    }
                    one = replace(one, **arrays)
                if len(one.units):
                    kept.setdefault(target, []).append(one)
        return kept

    def check_targets(self, outlooks: Mapping[str, Sequence[Outlook]], *advice: str) -> None:
        """Note the targets that got no prediction, and fail if none got any."""
        notes = []
        for target in self.targets:
            if not outlooks.get(target):
                causes = [n.message for n in self.fits[target].notes if n.kind == "not-fitted"]
                cause = (
                    causes[-1].removeprefix("Not fitted. ")
                    if causes
                    else "No predicted period has an outcome to compare."
                )
                notes.append(Note("target-left-out", f"No prediction. {cause}", target))
        if len(notes) == len(self.targets):
            raise FitError("\n".join([*map(str, notes[:3]), *advice]))
        self.notes += notes

    def fields(
        self, outlooks: Mapping[str, Sequence[Outlook]], scored: Mapping[str, Sequence[Outlook]]
    ) -> dict[str, Any]:
        """The fields of a result that shows `outlooks` and takes its scores from `scored`."""
        parts = [
            score(target, some, self.methods, self.reference) for target, some in scored.items()
        ]
        scores = pd.concat(parts) if parts else pd.DataFrame(columns=BACKTEST_COLUMNS)
        scores = scores.assign(conditional=self.protocol.conditional)
        ids = {target: self.histories[target].ids for target in outlooks}
        predictions = tables.predictions(outlooks, ids, self.asked, self.calendar)
        diagnostics = pd.DataFrame([row for fits in self.fits.values() for row in fits.diagnostics])
        return {
            "predictions": predictions.assign(conditional=self.protocol.conditional),
            "weights": tables.weights(outlooks, self.candidates, self.calendar),
            "scores": scores[scores["method"].isin(self.asked)].reset_index(drop=True),
            "diagnostics": diagnostics.astype({"time": "datetime64[s]"}),
            "notes": (*self.panel.notes, *merged(self.notes)),
            "options": {**self.protocol.options(), **self.options}
            | {"graph": self.histories[self.targets[0]].neighbourhood.scheme},
            "panel": self.panel,
            "all_scores": scores,
        }
