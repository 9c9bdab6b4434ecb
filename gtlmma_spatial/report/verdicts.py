"""What borrowing did for one target: from whom, by how much, and whether that was tested."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.text import count, listing, number, versus
from ..forecasting import Forecast
from ..forecasting.methods import METHODS
from ..sections import Transfer
from ..summaries.borrowing import describe_weights
from ..summaries.reading import RunReader, is_transfer_method

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Answer:
    """A verdict, and the sentences behind it."""

    verdict: str
    sentences: list[str]


def _judged(target: str, ratio: float, p: float) -> str:
    """The verdict on an error with transfer over that without, and its test."""
    if not abs(ratio - 1) >= 5e-4:
        return f"Transfer made no difference to {target}"
    effect = "helped" if ratio < 1 else "hurt"
    return f"Transfer {effect if p < SIGNIFICANCE else 'may have ' + effect} {target}"


def _chance(ratio: float, test: str, p: float) -> str:
    if np.isnan(p) or not abs(ratio - 1) >= 5e-4:
        return ""
    odds = "is unlikely to" if p < SIGNIFICANCE else "could"
    return f" That {odds} be chance ({test} p {'< 0.001' if p < 0.001 else f'= {p:.2g}'})."


def _validated(result: Transfer, target: str, lent: list[str]) -> Answer:
    averaged, alone = result.scores[result.scores["target"] == target].to_dict("records")
    if not averaged["n"]:
        text = "No fold left enough rows to fit. More folds leave more."
        return Answer(f"Transfer is untested for {target}", [text, *lent])
    with np.errstate(all="ignore"):
        ratio, p = np.sqrt(np.divide(averaged["mspe"], alone["mspe"])), averaged["p"]
    sentences = [
        f"On {count(averaged['n'], 'unseen row')} the error with transfer is {versus(ratio)}."
        + _chance(ratio, "paired t test,", p),
        f"A prediction is off by {number(averaged['rmse'])} (root mean square), and "
        f"the intervals held {averaged['coverage']:.0%} of the rows.",
    ]
    return Answer(_judged(target, ratio, p), sentences + lent)


def transferred(result: Transfer, target: str, weights: pd.Series) -> Answer:
    """Within one cross-section."""
    fit, lent = (
        result.results[target],
        ([] if weights is None else [describe_weights(weights, target)]),
    )
    if fit.pooled:
        lent.append(
            f"The candidate called {fit.weights.index[-1]} is no region: it is {target}'s own fit, "
            "drawn towards what the others have in common."
        )
    if "folds" in result.options:
        return _validated(result, target, lent)
    change = versus(fit.criterion / fit.candidates["criterion"].iloc[0])
    text = (
        f"With transfer the criterion, an estimate of the error on new data, is {change}. The "
        "weights were chosen to minimise it, so this is optimistic."
    )
    verdict = (
        f"{target} {'borrows from others' if fit.weights.iloc[0] < 1 else 'is best left alone'}"
    )
    return Answer(verdict, [text, *lent])


class Borrowing:
    """The answers of a backtest or forecast."""

    def __init__(self, reading: RunReader) -> None:
        self.reading, result, method = reading, reading.result, reading.method
        scored = result.backtest if isinstance(result, Forecast) else result
        weights = scored.weights if scored else result.weights[:0]
        self._offered = weights[weights["method"] == method].groupby(["target", "candidate"]).size()
        self._files = [note.region for note in result.notes if note.kind == "source-left-out"]
        self._scores = result.all_scores.set_index(["target", "method"]).sort_index()

    def _untested(self, target: str, weights: pd.Series, periods: int) -> tuple[list[str], bool]:
        """Sentences on the sources that missed scored periods, and whether all missed all."""
        offered = self._offered[target] if target in self._offered.index else pd.Series(dtype=int)
        names = dict.fromkeys([*weights.dropna().index, *offered.index, *self._files])
        tested, sentences = offered.reindex(names, fill_value=0).drop(target), []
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
        return sentences, not tested.any()

    def answer(self, target: str, weights: pd.Series | None) -> Answer:
        """Read the scores for one target. `weights` are its mean weights, if it has any."""
        reading, method, sentences = (
            self.reading,
            self.reading.method,
            ([] if weights is None else [describe_weights(weights, target)]),
        )
        if not is_transfer_method(method, reading.naive_rules):
            return Answer("No transfer method was run", [])
        if (target, method) not in self._scores.index:
            text = (
                "There are no earlier predictions to score, so the panel "
                "cannot tell whether it helps."
            )
            return Answer(f"Transfer is untested for {target}", [*sentences, text])
        scores, untested = self._scores.loc[target], len(reading.panel.regions) == 1
        own = scores.loc[method]
        if weights is not None and METHODS[method].averages:
            more, untested = self._untested(target, weights, own["periods"])
            sentences += more
        if untested:
            text = f"No source took part in a scored period, so the scores are {target}'s own."
            return Answer(f"Transfer is untested for {target}", [*sentences, text])

        with np.errstate(all="ignore"):
            ratio, p = np.sqrt(own["mspe"] / scores["mspe"][own["dm_reference"]]), own["dm_p"]
        ahead, table = isinstance(reading.result, Forecast), reading.tabulate_accuracy(target)
        span = reading.format_duration(1 if ahead else reading.result.options["horizon"])
        text = (
            f"Against {target}'s own model, {span} ahead, the forecast's error is {versus(ratio)}."
        )
        verdict, text = _judged(target, ratio, p), text + _chance(ratio, "Diebold-Mariano", p)
        if np.isnan(p) and abs(ratio - 1) >= 5e-4:
            text += f" It rests on {count(own['periods'], 'period')}, too few to rule out chance."
        if ahead and len(table) and table.index[-1] > 1 and table["own"].iloc[-1] > 0:
            far = versus(table["error"].iloc[-1] / table["own"].iloc[-1])
            text += f" {reading.format_duration(table.index[-1])} ahead it is {far}."
        return Answer(verdict + f", {span} ahead" * ahead, [*sentences, text])
