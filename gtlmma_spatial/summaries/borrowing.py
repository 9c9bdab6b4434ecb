"""Sentences on whom a run borrowed from, whom it turned down, and what that gained or lost.

A *target* is a region that was predicted. Its *candidates* are its own fit and the fits of its
*sources*, and their averaging weights sum to 1.

An *error* is a root mean square: 100 times that of the log errors if the reader is `in_percent`,
and otherwise on the model's transformed scale.
"""

import pandas as pd

from .._support.text import describe_ratio
from .evidence import compare_errors
from .reading import TIE_RATIO, RunReader, is_transfer_method

# A source with less weight counts as turned down.
_LEAST_WEIGHT = 0.02
_MOST_NAMED = 3


def describe_weights(weights: pd.Series, target: str) -> str:
    """Say how much weight a target keeps, and which sources it favours and turns down.

    `weights` is indexed by candidate, and `target` labels the own fit among them.
    """
    source_weights = weights.dropna().drop(target).sort_values(ascending=False)
    favoured = source_weights[source_weights >= _LEAST_WEIGHT].head(_MOST_NAMED)
    refused = source_weights.index[source_weights < _LEAST_WEIGHT]
    text = f"{target} keeps {weights[target]:.0%} of the weight on its own fit"
    if len(favoured):
        shares = "; ".join(f"{name} ({weight:.0%})" for name, weight in favoured.items())
        text += f", and borrows most from {shares}"
    text += "."
    if len(refused):
        text += f" It turned down {_join_names(refused)}."
    return text


def describe_borrowing(reader: RunReader) -> str:
    """Say whom a whole run borrowed from and what that gained; nothing if it had no sources."""
    weights = reader.result.weights
    weights = weights[weights["method"] == reader.method]
    has_sources = weights["candidate"].nunique() > 1
    if not (has_sources and is_transfer_method(reader.method, reader.naive_rules)):
        return ""
    by_pair = weights.groupby(["target", "candidate"], observed=True)
    mean_weights = by_pair["weight"].mean().unstack()
    if len(mean_weights) == 1:
        text = describe_weights(mean_weights.iloc[0], mean_weights.index[0])
    else:
        text = _describe_weight_matrix(mean_weights)
    return f"{text} {_describe_gain(reader)}"


def _describe_weight_matrix(weights: pd.DataFrame) -> str:
    """Say how much several targets borrow, and from whom. `weights` is targets by candidates."""
    is_own_fit = weights.index.to_numpy()[:, None] == weights.columns.to_numpy()
    borrowed = weights.mask(is_own_fit)
    favoured = borrowed.mean().nlargest(_MOST_NAMED).index
    refused = borrowed.columns[borrowed.max() < _LEAST_WEIGHT]
    text = (
        f"The regions borrow {borrowed.sum(axis=1).mean():.0%} of their weight on average, "
        f"most from {_join_names(favoured)}."
    )
    if len(refused):
        text += f" All turned down {_join_names(refused)}."
    return text


def _describe_gain(reader: RunReader) -> str:
    """Set the error at the furthest horizon scored against that of the targets' own fits."""
    accuracy = reader.tabulate_accuracy()
    backtest = getattr(reader.result, "backtest", reader.result)
    if not len(accuracy) or not backtest or backtest.weights["candidate"].nunique() < 2:
        return "What borrowing gains is untested."
    comparison = compare_errors(reader, reader.own_method)
    horizon = comparison.horizon
    text = (
        f"{reader.format_duration(horizon)} ahead, the error with borrowing was "
        f"{describe_ratio(comparison.ratio)}"
    )
    errors = reader.errors.xs(horizon, level="horizon")  # targets by methods
    is_hurt = errors[reader.method] > TIE_RATIO * errors[reader.own_method]
    if len(errors) > 1 and is_hurt.any():
        text += f"; it was higher in {is_hurt.sum()} of {len(errors)} regions"
    return f"{text}.{comparison.describe_chance()}"


def _join_names(names: pd.Index) -> str:
    """List the first few names and count the rest, with semicolons since names may hold commas."""
    text = "; ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        text += f" and {len(names) - _MOST_NAMED} more"
    return text
