"""The paper's simulation study and its check of weight consistency.

A *replication* is one draw of a target region and its sources. A source is *informative* if its
parameters are near the target's. MSE_delta is the squared error of the estimated parameters, and
MSE_mu the mean squared error of the predicted mean at new covariates.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import silence_warnings
from .._support.text import Summary, as_names, check_choice, check_count
from .._support.types import Progress
from .._support.workers import open_runner
from ..averaging import GTLMMA
from ..baselines import KTranSAR, OracleTranSAR, TargetSAR, TranSAR
from ..data.region import Region
from ..errors import InputError
from ..models import SAR
from . import charts, design
from .experiment import Experiment

METHODS = (
    "gtlmma-mle",
    "gtlmma-2sls",
    "transar",
    "k-transar",
    "oracle-transar",
    "target-sar",
    "target-mle",
    "target-lasso",
    "gtlmma-sparse",
    "target-sparse",
)
_OUR_METHODS = "gtlmma-sparse and target-sparse are ours, not the paper's: MLE with select='bic'."

# The simulation study.
_SOURCE_COUNT = 20
_TARGET_UNITS = 256
_SOURCE_UNITS = 100

# The check of consistency.
SIZES = (100, 225, 400, 625, 900, 1024, 1225)
_LEAST_SIZE = 49
_ALIKE_SOURCES = 3
_UNLIKE_SOURCES = 3
_UNLIKE_SHIFT = 0.2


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

    Parameters
    ----------
    scenarios : list of int
        In scenario 1 every model is right, in 2 half the sources have the wrong graph, and in 3
        the target has too.
    informative : list of int
        The numbers of sources, from 0 to 20, that resemble the target.
    replications : int
        The draws for each scenario and number of informative sources.
    methods : list of str
        By default all.
    seed : int
        A replication depends only on this, and on its own scenario, count and number.
    jobs, scheduler, progress
        As for `backtest`.

    Returns
    -------
    Experiment
        Its table "simulation" has each replication's errors, and "summary" their averages.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> study = gs.reproduce.simulation(
    ...     scenarios=[1], informative=[5], replications=1, methods=["target-mle"]
    ... )
    >>> list(study.tables)
    ['simulation', 'summary']
    """
    scenarios = _check_distinct("scenario", scenarios, (1, 2, 3))
    informative = _check_distinct("informative", informative, range(_SOURCE_COUNT + 1))
    methods = _check_distinct("method", as_names(methods), METHODS)
    check_count("replications", replications, 1)
    check_count("seed", seed, 0)

    draws = itertools.product(scenarios, informative, range(1, replications + 1))
    with open_runner(jobs, scheduler, progress) as run:
        records = run("Simulating", _run_replication, [(*draw, methods, seed) for draw in draws])
    rows = pd.DataFrame(itertools.chain(*records))
    errors = rows.drop(columns=["exact", "refits"])
    summary = _summarise_replications(rows)

    medians = summary.set_index(["scenario", "method", "informative"])["median_mse_mu"]
    medians = medians.unstack(sort=False).round(3)
    caption = (
        f"Median MSE_mu over {replications} replications, by the number of informative sources."
    )
    if any(method.endswith("-sparse") for method in methods):
        caption += f" {_OUR_METHODS}"
    options = {
        "command": "reproduce simulation",
        "scenarios": scenarios,
        "informative": informative,
        "replications": replications,
        "methods": methods,
        "seed": seed,
    }
    return Experiment(
        tables={"simulation": errors, "summary": summary},
        options=options,
        _summary=Summary.from_parts("Simulation study (simulated data)", [caption, medians]),
        _draw=partial(charts.draw_box_plots, errors),
    )


def _check_distinct(argument: str, values: Iterable[Any], options: Any) -> list[Any]:
    """Return the `values` given for an `argument` without repeats; refuse any outside `options`."""
    distinct = list(dict.fromkeys(values))
    check_count(f"the number of {argument} values", len(distinct), 1)
    for value in distinct:
        check_choice(argument, value, options)
    return distinct


def _fit_method(
    method: str, target: Region, sources: Sequence[Region], informative_names: list[str], seed: int
) -> Any:
    """Fit one of `METHODS` to the target, and return its GTLMMAResult or TranSARResult.

    Only the oracle is told the `informative_names`, and only TranSAR's variants use the `seed`.
    """
    family, _, estimator = method.partition("-")
    if estimator in ("mle", "2sls", "sparse"):
        model = SAR("2sls" if estimator == "2sls" else "mle", "sparse", intercept=False)
        averaging = GTLMMA(model, "bic" if estimator == "sparse" else None)
        return averaging.fit(target, sources if family == "gtlmma" else ())
    baselines: dict[str, Any] = {
        "transar": TranSAR,
        "k-transar": KTranSAR,
        "oracle-transar": partial(OracleTranSAR, informative_names),
        "target-sar": TargetSAR,
        "target-lasso": partial(TargetSAR, lasso=True),
    }
    return baselines[method](intercept=False, seed=seed).fit(target, sources)


def _simulate_sources(scenario: int, informative: int, rng: np.random.Generator) -> list[Region]:
    """Simulate the sources "1" to "20", of which the first `informative` resemble the target.

    In scenarios 2 and 3, those with even numbers are misspecified.
    """
    sources = []
    for number in range(1, _SOURCE_COUNT + 1):
        delta = design.draw_source_delta(number <= informative, rng)
        misspecified = scenario > 1 and number % 2 == 0
        sources.append(design.simulate_region(str(number), _SOURCE_UNITS, delta, misspecified, rng))
    return sources


def _run_replication(
    scenario: int, informative: int, replication: int, methods: Sequence[str], seed: int
) -> list[dict[str, Any]]:
    """Draw the data of one numbered `replication`, and return a row of errors for each method.

    `informative` counts the sources that resemble the target. In a row, `exact` says whether
    TranSAR chose just those, and `refits` counts the unstable fits that MLE replaced.
    """
    rng = np.random.default_rng([seed, scenario, informative, replication])
    true_delta = design.TARGET_DELTA
    misspecified = scenario == 3
    target = design.simulate_region("target", _TARGET_UNITS, true_delta, misspecified, rng)
    sources = _simulate_sources(scenario, informative, rng)
    informative_names = [str(number) for number in range(1, informative + 1)]
    new_covariates = design.draw_covariates(_TARGET_UNITS, rng)
    true_mean = design.compute_response(new_covariates, true_delta, misspecified)
    method_seed = int(rng.integers(2**31))

    rows = []
    with silence_warnings():
        for method in methods:
            fit = _fit_method(method, target, sources, informative_names, method_seed)
            # A misspecified model has no true parameters.
            mse_delta = (
                np.nan if misspecified else np.sum((fit.params.to_numpy() - true_delta) ** 2)
            )
            mse_mu = np.mean((fit.predict(new_covariates).to_numpy() - true_mean) ** 2)
            rows.append(
                {
                    "scenario": scenario,
                    "informative": informative,
                    "replication": replication,
                    "method": method,
                    "mse_delta": mse_delta,
                    "mse_mu": mse_mu,
                    "exact": method == "transar" and list(fit.selected) == informative_names,
                    "refits": sum(note.kind == "refitted" for note in fit.notes),
                }
            )
    return rows


def _summarise_replications(rows: pd.DataFrame) -> pd.DataFrame:
    """Reduce the replications to a row per scenario, count of informative sources and method."""
    groups = rows.groupby(["scenario", "informative", "method"], sort=False)
    summary = groups.agg(
        median_mse_delta=("mse_delta", "median"),
        mean_mse_delta=("mse_delta", "mean"),
        median_mse_mu=("mse_mu", "median"),
        mean_mse_mu=("mse_mu", "mean"),
        exact_selection=("exact", "mean"),
        refits=("refits", "sum"),
    ).reset_index()
    summary["exact_selection"] = summary["exact_selection"].where(summary["method"] == "transar")
    return summary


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

    Parameters
    ----------
    sizes : list of int
        The numbers of units in every region: square numbers of at least 49.
    replications : int
        The draws for each size.
    seed : int
        A replication depends only on this, and on its own size and number.
    jobs, scheduler, progress
        As for `backtest`.

    Returns
    -------
    Experiment
        Its table "consistency" has the probabilities, and "replications" every nu.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> check = gs.reproduce.consistency(sizes=[49], replications=1)
    >>> list(check.tables["consistency"].columns)
    ['n', 'method', 'probability']
    """
    sizes = list(dict.fromkeys(sizes))
    check_count("replications", replications, 1)
    check_count("seed", seed, 0)
    if not sizes or any(size < _LEAST_SIZE or math.isqrt(size) ** 2 != size for size in sizes):
        raise InputError(
            f"sizes must be square numbers of at least {_LEAST_SIZE}, such as 100; got {sizes}."
        )

    draws = itertools.product(sizes, range(1, replications + 1))
    with open_runner(jobs, scheduler, progress) as run:
        records = run("Simulating", _measure_informative_weight, [(*draw, seed) for draw in draws])
    rows = pd.DataFrame(itertools.chain(*records))
    is_concentrated = (rows["nu"] > 0.9).rename("probability")
    probabilities = is_concentrated.groupby([rows["n"], rows["method"]], sort=False).mean()
    sizes_by_methods = probabilities.unstack(sort=False)

    caption = f"Pr(nu > 0.9) over {replications} replications."
    options = {
        "command": "reproduce consistency",
        "sizes": sizes,
        "replications": replications,
        "seed": seed,
    }
    return Experiment(
        tables={"consistency": probabilities.reset_index(), "replications": rows},
        options=options,
        _summary=Summary.from_parts(
            "Weight consistency (simulated data)", [caption, sizes_by_methods]
        ),
        _draw=partial(charts.draw_consistency_curve, sizes_by_methods.sort_index()),
    )


def _measure_informative_weight(units: int, replication: int, seed: int) -> list[dict[str, Any]]:
    """Draw one numbered `replication` with regions of `units` units, and return a row per method.

    A row's `nu` is the weight on the target and on the sources that share its parameters.
    """
    rng = np.random.default_rng([seed, units, replication])
    regions = []
    for number in range(1 + _ALIKE_SOURCES + _UNLIKE_SOURCES):
        shift = _UNLIKE_SHIFT if number > _ALIKE_SOURCES else 0.0
        delta = design.TARGET_DELTA + shift
        regions.append(design.simulate_region(str(number), units, delta, False, rng))
    target, *sources = regions

    rows = []
    with silence_warnings():
        for method in ("gtlmma-mle", "gtlmma-2sls"):
            fit = _fit_method(method, target, sources, informative_names=[], seed=0)
            nu = fit.weights.iloc[: 1 + _ALIKE_SOURCES].sum()
            rows.append({"n": units, "replication": replication, "method": method, "nu": nu})
    return rows
