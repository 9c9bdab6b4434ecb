"""The report's verdict on what transfer did for one target, and whether that was tested.

A *target* is a region that was predicted. *Transfer* averages its own fit with the fits of other
regions, its *sources*. Throughout, `ratio` is the root mean square error with transfer over that
without, and `weights` are the target's mean averaging weights, indexed by candidate.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.text import describe_ratio, format_count, format_list, format_number
from ..forecasting import Forecast
from ..forecasting.methods import METHODS
from ..sections import Transfer
from ..summaries.borrowing import describe_weights
from ..summaries.evidence import SIGNIFICANCE, compare_errors, describe_tests, format_p_value
from ..summaries.reading import RunReader, is_transfer_method

# A smaller relative change in the error would be printed as 0.0%.
_LEAST_CHANGE = 5e-4


@dataclass(frozen=True)
class TransferVerdict:
    """A headline, and the sentences behind it."""

    headline: str
    sentences: list[str]


def _is_different(ratio: float) -> bool:
    """Tell whether a ratio of errors is visibly away from 1. NaN is not."""
    return abs(ratio - 1) >= _LEAST_CHANGE


def _compute_rmse_ratio(mspe_with: float, mspe_without: float) -> float:
    """Turn the mean squared errors with and without transfer into a ratio of their roots."""
    with np.errstate(all="ignore"):
        return np.sqrt(np.divide(mspe_with, mspe_without))


def _write_headline(target: str, ratio: float, p_value: float) -> str:
    """Say whether transfer helped or hurt, unless `p_value` leaves that to chance."""
    if not _is_different(ratio):
        return f"Transfer made no difference to {target}"
    if p_value < SIGNIFICANCE:
        effect = "helped" if ratio < 1 else "hurt"
        return f"Transfer {effect} {target}"
    return f"Transfer made no clear difference to {target}"


def _describe_significance(ratio: float, test_name: str, p_value: float) -> str:
    """Say whether a `ratio` of errors could be chance, in a sentence with a leading space.

    The text is empty if the errors are the same, or the test gave no `p_value`.
    """
    if np.isnan(p_value) or not _is_different(ratio):
        return ""
    odds = "is unlikely to" if p_value < SIGNIFICANCE else "could"
    return f" That {odds} be chance ({test_name} {format_p_value(p_value)})."


def _declare_untested(target: str, sentences: list[str]) -> TransferVerdict:
    return TransferVerdict(f"Transfer is untested for {target}", sentences)


def judge_cross_section(result: Transfer, target: str, weights: pd.Series) -> TransferVerdict:
    """Judge transfer to `target` within one cross-section, by cross-validation if that was run."""
    fit = result.results[target]
    weight_sentences = [describe_weights(weights, target)]
    if fit.pooled:
        weight_sentences.append(
            f"The candidate called {fit.weights.index[-1]} is no region: it is {target}'s own fit, "
            "drawn towards what the others have in common."
        )
    if "folds" in result.options:
        return _judge_cross_validation(result.scores, target, weight_sentences)

    own_criterion = fit.candidates["criterion"].iloc[0]
    text = (
        "With transfer the criterion, an estimate of the error on new data, is "
        f"{describe_ratio(fit.criterion / own_criterion)}. The weights were chosen to minimise "
        "it, so this is optimistic."
    )
    outcome = "borrows from others" if fit.weights.iloc[0] < 1 else "is best left alone"
    return TransferVerdict(f"{target} {outcome}", [text, *weight_sentences])


def _judge_cross_validation(
    scores: pd.DataFrame, target: str, weight_sentences: list[str]
) -> TransferVerdict:
    """Judge transfer by the errors on held-out rows.

    Parameters
    ----------
    scores : DataFrame
        Two rows per target: with transfer, then without.
    target : str
    weight_sentences : list of str
        What to say of the weights, after the scores.
    """
    averaged, alone = scores[scores["target"] == target].to_dict("records")
    if not averaged["n"]:
        text = "No fold left enough rows to fit. More folds leave more."
        return _declare_untested(target, [text, *weight_sentences])
    ratio = _compute_rmse_ratio(averaged["mspe"], alone["mspe"])
    gain = (
        f"On {format_count(averaged['n'], 'unseen row')} the error with transfer is "
        f"{describe_ratio(ratio)}."
    )
    gain += _describe_significance(ratio, "paired t test,", averaged["p"])
    accuracy = (
        f"A prediction is off by {format_number(averaged['rmse'])} (root mean square), and "
        f"the intervals held {averaged['coverage']:.0%} of the rows."
    )
    headline = _write_headline(target, ratio, averaged["p"])
    return TransferVerdict(headline, [gain, accuracy, *weight_sentences])


def _describe_absences(periods_by_source: pd.Series, scored_periods: int) -> list[str]:
    """Write sentences on the sources that missed some or all of the `scored_periods`.

    `periods_by_source` counts the scored periods in which each source took part.
    """
    sentences = []
    absent = periods_by_source.index[periods_by_source == 0]
    if len(absent):
        sentences.append(
            f"{format_list(absent)} took part in no scored period, so borrowing from there is "
            "untested. To test a file, have it fitted with an earlier --end."
        )
    partial = periods_by_source[(periods_by_source > 0) & (periods_by_source < scored_periods)]
    if len(partial):
        counts = format_list(f"{source} in {periods}" for source, periods in partial.items())
        sentences.append(
            f"Of {format_count(scored_periods, 'scored period')}, some sources took part in fewer: "
            f"{counts}."
        )
    return sentences


class RollingJudge:
    """Judges transfer for each target of a backtest or forecast, from tables indexed once."""

    def __init__(self, reader: RunReader) -> None:
        result = reader.result
        self._reader = reader
        self._is_forecast = isinstance(result, Forecast)
        backtest = result.backtest if self._is_forecast else result
        weights = backtest.weights if backtest else result.weights[:0]
        weights = weights[weights["method"] == reader.method]
        self._periods_by_pair = weights.groupby(["target", "candidate"]).size()
        self._sources_left_out = [
            note.region for note in result.notes if note.kind == "source-left-out"
        ]
        self._scores = result.all_scores.set_index(["target", "method"]).sort_index()

    def judge(self, target: str, weights: pd.Series | None) -> TransferVerdict:
        """Judge transfer to one target. `weights` is None for a method that does not average."""
        method = self._reader.method
        if not is_transfer_method(method, self._reader.naive_rules):
            return TransferVerdict("No transfer method was run", [])
        sentences = [] if weights is None else [describe_weights(weights, target)]
        if (target, method) not in self._scores.index:
            sentences.append(
                "There are no earlier predictions to score, so the panel cannot tell whether it "
                "helps."
            )
            return _declare_untested(target, sentences)

        if weights is not None and METHODS[method].averages:
            scored_periods = self._scores.loc[target].loc[method]["periods"]
            periods_by_source = self._count_scored_periods(target, weights)
            sentences += _describe_absences(periods_by_source, scored_periods)
            is_tested = periods_by_source.any()
        else:
            is_tested = len(self._reader.panel.regions) > 1
        if not is_tested:
            sentences.append(
                f"No source took part in a scored period, so the scores are {target}'s own."
            )
            return _declare_untested(target, sentences)

        headline, comparison = self._compare_with_own_fit(target)
        return TransferVerdict(headline, [*sentences, comparison])

    def _count_scored_periods(self, target: str, weights: pd.Series) -> pd.Series:
        """Count, by source, the scored periods in which it was a candidate for `target`."""
        if target in self._periods_by_pair.index:
            periods = self._periods_by_pair[target]
        else:
            periods = pd.Series(dtype=int)
        candidates = dict.fromkeys(
            [*weights.dropna().index, *periods.index, *self._sources_left_out]
        )
        return periods.reindex(candidates, fill_value=0).drop(target)

    def _compare_with_own_fit(self, target: str) -> tuple[str, str]:
        """Return a headline and a paragraph on a target's error with transfer and without."""
        reader = self._reader
        comparison = compare_errors(reader, reader.own_method, target)
        duration = reader.format_duration(comparison.horizon)
        headline = _write_headline(target, comparison.ratio, comparison.p_value)
        if self._is_forecast:
            headline += f", {duration} ahead"
        text = (
            f"Against {target}'s own model, {duration} ahead, the forecast's error is "
            f"{describe_ratio(comparison.ratio)}.{comparison.describe_chance()}"
        )
        if comparison.is_different and np.isnan(comparison.p_value):
            tests = describe_tests(comparison.periods, comparison.horizon)
            text += f" It rests on {tests}, too few to rule out chance."
        if comparison.horizon < reader.horizon:
            text += " Further ahead, transfer is untested."
        return headline, text
