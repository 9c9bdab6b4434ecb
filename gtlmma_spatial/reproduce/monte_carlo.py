"""The paper's simulation study and its check of weight consistency."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import quietly
from .._support.text import Summary, as_names, check_choice, check_count
from .._support.types import Progress
from .._support.workers import workers
from ..averaging import GTLMMA
from ..baselines import KTranSAR, OracleTranSAR, TargetSAR, TranSAR
from ..data.region import Region
from ..errors import InputError
from ..models import SAR
from . import charts, design
from .experiment import Experiment

METHODS = (
    *("gtlmma-mle", "gtlmma-2sls", "transar", "k-transar", "oracle-transar", "target-sar"),
    *("target-mle", "target-lasso"),
    *("gtlmma-sparse", "target-sparse"),
)
_OURS = "gtlmma-sparse and target-sparse are ours, not the paper's: MLE with select='bic'."
SIZES = (100, 225, 400, 625, 900, 1024, 1225)
SOURCES, TARGET_SIZE, SOURCE_SIZE = 20, 256, 100


def _fit(
    method: str, target: Region, sources: Sequence[Region], helpful: list[str], seed: int
) -> Any:
    family, estimator = method.partition("-")[::2]
    if estimator in ("mle", "2sls", "sparse"):
        model = SAR("2sls" if estimator == "2sls" else "mle", "sparse", intercept=False)
        averaging = GTLMMA(model, "bic" if estimator == "sparse" else None)
        return averaging.fit(target, sources if family == "gtlmma" else ())
    baselines: dict[str, Any] = {
        "transar": TranSAR,
        "k-transar": KTranSAR,
        "oracle-transar": partial(OracleTranSAR, helpful),
        "target-sar": TargetSAR,
        "target-lasso": partial(TargetSAR, lasso=True),
    }
    return baselines[method](intercept=False, seed=seed).fit(target, sources)


def _replicate(
    scenario: int, informative: int, number: int, methods: Sequence[str], seed: int
) -> list[dict[str, Any]]:
    rng, wrong = np.random.default_rng([seed, scenario, informative, number]), scenario == 3
    target = design.region("target", TARGET_SIZE, design.TRUTH, wrong, rng)
    sources = []
    for k in range(1, SOURCES + 1):
        delta = design.source_parameters(k <= informative, rng)
        sources.append(design.region(str(k), SOURCE_SIZE, delta, scenario > 1 and k % 2 == 0, rng))
    new, helpful = design.covariates(TARGET_SIZE, rng), [str(k + 1) for k in range(informative)]
    mean, own_seed, rows = design.response(new, design.TRUTH, wrong), int(rng.integers(2**31)), []
    with quietly():
        for method in methods:
            fit = _fit(method, target, sources, helpful, own_seed)
            rows.append(
                {
                    "scenario": scenario,
                    "informative": informative,
                    "replication": number,
                    "method": method,
                }
                | {
                    "mse_delta": np.nan
                    if wrong
                    else np.sum((fit.params.to_numpy() - design.TRUTH) ** 2)
                }
                | {"mse_mu": np.mean((fit.predict(new).to_numpy() - mean) ** 2)}
                | {"exact": method == "transar" and list(fit.selected) == helpful}
                | {"refits": sum(note.kind == "refitted" for note in fit.notes)}
            )
    return rows


def _distinct(what: str, values: Iterable[Any], options: Any) -> list[Any]:
    chosen = list(dict.fromkeys(values))
    check_count(f"the number of {what} values", len(chosen), 1)
    for value in chosen:
        check_choice(what, value, options)
    return chosen


def simulation(
    *,
    scenarios: Iterable[int] = (1, 2, 3),
    informative: Iterable[int] = (0, 5, 10, 15, 20),
    replications: int = 100,
    methods: Iterable[str] = METHODS,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Experiment:
    """Run the simulation study: a target of 256 units and 20 sources of 100.

    In scenario 1 every model is right, in 2 half the sources have the wrong graph, and in 3 the
    target has too. `informative` counts the sources that resemble the target. A replication's
    numbers depend only on the seed and on its own scenario, count and number.
    """
    scenarios = _distinct("scenario", scenarios, (1, 2, 3))
    informative = _distinct("informative", informative, range(SOURCES + 1))
    methods = _distinct("method", as_names(methods), METHODS)
    check_count("replications", replications, 1)
    check_count("seed", seed, 0)
    cells = itertools.product(scenarios, informative, range(1, replications + 1))
    with workers(jobs, scheduler, progress) as run:
        parts = run("Simulating", _replicate, [(*cell, methods, seed) for cell in cells])
    rows = pd.DataFrame(itertools.chain(*parts))
    groups = rows.groupby(["scenario", "informative", "method"], sort=False)
    summary = groups.agg(
        **{
            f"{how}_{what}": (what, how)
            for what in ("mse_delta", "mse_mu")
            for how in ("median", "mean")
        },
        exact_selection=("exact", "mean"),
        refits=("refits", "sum"),
    ).reset_index()
    summary["exact_selection"] = summary["exact_selection"].where(summary["method"] == "transar")
    medians = summary.set_index(["scenario", "method", "informative"])["median_mse_mu"].unstack(
        sort=False
    )
    caption = (
        f"Median MSE_mu over {replications} replications, by the number of informative sources."
    )
    if any(method.endswith("-sparse") for method in methods):
        caption += f" {_OURS}"
    table = rows.drop(columns=["exact", "refits"])
    options = {
        "command": "reproduce simulation",
        "scenarios": scenarios,
        "informative": informative,
    }
    return Experiment(
        {"simulation": table, "summary": summary},
        options | {"replications": replications, "methods": methods, "seed": seed},
        Summary.of("Simulation study (simulated data)", [caption, medians.round(3)]),
        partial(charts.box_plots, table),
    )


def _informative_weight(n: int, number: int, seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, n, number])
    target, *sources = [
        design.region(str(k), n, design.TRUTH + 0.2 * (k > 3), False, rng) for k in range(7)
    ]
    with quietly():
        return [
            {"n": n, "replication": number, "method": method}
            | {"nu": _fit(method, target, sources, [], 0).weights.iloc[:4].sum()}
            for method in METHODS[:2]
        ]


def consistency(
    *,
    sizes: Iterable[int] = SIZES,
    replications: int = 100,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Experiment:
    """Estimate Pr(nu > 0.9), where nu is the weight on the target and on the sources like it.

    Three of six sources have the target's parameters, and the rest are 0.2 above in each.
    Every region has n units, for each n in `sizes`.
    """
    sizes = list(dict.fromkeys(sizes))
    check_count("replications", replications, 1)
    check_count("seed", seed, 0)
    if not sizes or any(n < 49 or math.isqrt(n) ** 2 != n for n in sizes):
        raise InputError(f"sizes must be square numbers of at least 49, such as 100; got {sizes}.")
    with workers(jobs, scheduler, progress) as run:
        cells = itertools.product(sizes, range(1, replications + 1))
        parts = run("Simulating", _informative_weight, [(*cell, seed) for cell in cells])
    rows = pd.DataFrame(itertools.chain(*parts))
    shares = (
        (rows["nu"] > 0.9)
        .groupby([rows["n"], rows["method"]], sort=False)
        .mean()
        .rename("probability")
    )
    caption = f"Pr(nu > 0.9) over {replications} replications."
    return Experiment(
        {"consistency": shares.reset_index(), "replications": rows},
        {
            "command": "reproduce consistency",
            "sizes": sizes,
            "replications": replications,
            "seed": seed,
        },
        Summary.of("Weight consistency (simulated data)", [caption, shares.unstack(sort=False)]),
        partial(charts.consistency_curve, shares.unstack(sort=False).sort_index()),
    )
