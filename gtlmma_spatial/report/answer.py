"""The report's opening: did transfer help, by how much, from whom, and against what."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.text import count, listing
from ..data.results import Results
from ..forecasting import Forecast
from ..forecasting.methods import METHODS, Average, Naive, Pooled, named
from ..plots.views import pick
from ..sections import Transfer

SIGNIFICANCE = 0.05
AVERAGING, POOLING = named(Average), named(Pooled)
NAIVE = {name: method.words for name, method in METHODS.items() if isinstance(method, Naive)}


@dataclass(frozen=True)
class Answer:
    """A verdict, the sentences behind it, and the cells of its row in the overview."""

    verdict: str
    tone: str
    sentences: list[str]
    cells: dict[str, str]


def lead_method(result: Results) -> str:
    """The method that the report is about."""
    return pick(
        "method", None, [m for m in result.methods if m in AVERAGING + POOLING] or result.methods
    )


def _versus(ratio: float) -> str:
    if not np.isfinite(ratio):
        return "not comparable"
    if ratio >= 3:
        return f"{ratio:,.0f} times as large"
    return (
        "the same"
        if abs(ratio - 1) < 5e-4
        else f"{abs(ratio - 1):.1%} {'lower' if ratio < 1 else 'higher'}"
    )


def _lenders(weights: pd.Series | None, target: str) -> tuple[list[str], dict[str, str]]:
    if weights is None:
        return [], {}
    sources = weights.dropna().drop(target).sort_values(ascending=False)
    named = [f"{name} ({share:.0%})" for name, share in sources[sources >= 0.005].head(3).items()]
    text = f"{target} keeps {weights[target]:.0%} of the weight on its own fit"
    text += f", and borrows most from {', '.join(named)}." if named else "."
    return [text], {
        "own weight": f"{weights[target]:.0%}",
        "main source": named[0] if named else "none",
    }


def _periods_tested(result: Results, target: str, method: str) -> pd.Series:
    """For each of the target's sources, the scored periods in which it was on offer."""
    scored = result.backtest if isinstance(result, Forecast) and result.backtest else result
    offered, tested = (
        rows[(rows["target"] == target) & (rows["method"] == method)]["candidate"]
        for rows in (result.weights, scored.weights)
    )
    files = [n.region for n in result.notes if n.kind == "source-left-out"]
    names = [name for name in dict.fromkeys([*offered, *tested, *files]) if name != target]
    return tested.value_counts().reindex(names, fill_value=0)


def _untested(tested: pd.Series, periods: int) -> list[str]:
    sentences = []
    if len(absent := tested.index[tested == 0]):
        sentences.append(
            f"{listing(absent)} took part in no scored period, so borrowing from there is "
            "untested. To test a file, have it fitted with an earlier --end."
        )
    if len(partly := tested[(tested > 0) & (tested < periods)]):
        shares = listing(f"{name} in {number}" for name, number in partly.items())
        sentences.append(
            f"Of {count(periods, 'scored period')}, some sources took part in fewer: {shares}."
        )
    return sentences


def answer(result: Results, target: str, weights: pd.Series | None) -> Answer:
    """Read the scores for one target. `weights` are its mean weights, if it has any."""
    sentences, cells = _lenders(weights, target)
    if isinstance(result, Transfer):
        fit = result.results[target]
        change = _versus(fit.criterion / fit.candidates["criterion"].iloc[0])
        text = (
            f"With transfer the criterion, an estimate of the error on new data, is {change}. The "
            "weights were chosen to minimise it, so this is optimistic: a backtest is the real "
            "test."
        )
        verdict = (
            f"{target} {'borrows from others' if fit.weights.iloc[0] < 1 else 'is best left alone'}"
        )
        return Answer(verdict, "even", [text, *sentences], {"criterion": change, **cells})

    scores, method = result.all_scores, lead_method(result)
    if not len(scores := scores[scores["target"] == target].set_index("method")):
        text = (
            "There are no earlier predictions to score, so the panel cannot tell whether "
            "transfer helps."
        )
        return Answer(f"Transfer is untested for {target}", "even", [text, *sentences], cells)
    own, errors = scores.loc[method], np.sqrt(scores["mspe"])
    with np.errstate(all="ignore"):
        ratios = errors[method] / errors
    ratio, p = ratios[own["dm_reference"]], own["dm_p"]
    opening = (
        f"Against {target}'s own model ({own['dm_reference']}), the error of {method} is "
        f"{_versus(ratio)}."
    )
    tested = _periods_tested(result, target, method)
    if method in AVERAGING:
        sentences += _untested(tested, own["periods"])
    untested = not tested.any() if method in AVERAGING else len(result.panel.regions) == 1
    if method not in AVERAGING + POOLING:
        verdict, tone = "No transfer method was run", "even"
    elif untested:
        verdict, tone, ratio = f"Transfer is untested for {target}", "even", np.nan
        opening = f"No source took part in a scored period, so the scores are {target}'s own."
    elif not abs(ratio - 1) >= 5e-4:
        verdict, tone = f"Transfer made no difference to {target}", "even"
    elif p < SIGNIFICANCE:
        verdict, tone = (
            (f"Transfer helped {target}", "good")
            if ratio < 1
            else (f"Transfer hurt {target}", "bad")
        )
        opening += f" That is unlikely to be chance (Diebold-Mariano p = {p:.2g})."
    else:
        verdict, tone = f"Transfer may have {'helped' if ratio < 1 else 'hurt'} {target}", "even"
        too_few = f" It rests on {count(own['periods'], 'period')}, too few to rule out chance."
        opening += (
            too_few if np.isnan(p) else f" That could be chance (Diebold-Mariano p = {p:.2g})."
        )
    naive = [f"against {NAIVE[name]} it is {_versus(ratios[name])}" for name in NAIVE]
    baseline = f"{'; '.join(naive)}.".capitalize()
    if ratios[list(NAIVE)].max() > 1:
        verdict += f", {'and' if ratio > 1 else 'but'} a naive forecast did better"
        tone = "bad"
    versus = {"vs own model": "untested" if untested else _versus(ratio)} | {
        f"vs {name}": _versus(ratios[name]) for name in NAIVE
    }
    return Answer(verdict, tone, [opening, *sentences, baseline], versus | cells)
