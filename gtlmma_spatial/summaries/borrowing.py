"""Whom a run borrowed from, whom it turned down, and what that gained or lost."""

import pandas as pd

from .._support.text import versus
from .reading import Reading, borrows

# A source with less weight counts as turned down.
_NONE = 0.02


def lenders(weights: pd.Series | None, target: str) -> list[str]:
    """From one target's weights by candidate."""
    if weights is None:
        return []
    sources = weights.dropna().drop(target).sort_values(ascending=False)
    most = [f"{name} ({share:.0%})" for name, share in sources[sources >= _NONE].head(3).items()]
    text = f"{target} keeps {weights[target]:.0%} of the weight on its own fit"
    text += f", and borrows most from {'; '.join(most)}." if most else "."
    if len(refused := sources.index[sources < _NONE]):
        text += f" It turned down {_names(refused)}."
    return [text]


def _names(names: pd.Index) -> str:
    """Names that may hold commas, the first three of many."""
    return "; ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def borrowing(reading: Reading) -> list[str]:
    """For the whole run. A run without sources has nothing to say."""
    weights = reading.result.weights
    weights = weights[(weights["method"] == reading.method).to_numpy()]
    if not borrows(reading.method, reading.naive) or weights["candidate"].nunique() < 2:
        return []
    means = weights.groupby(["target", "candidate"], observed=True)["weight"].mean().unstack()
    if len(means) == 1:
        return lenders(means.iloc[0], means.index[0]) + _gain(reading)
    lent = means.mask(means.index.to_numpy()[:, None] == means.columns.to_numpy())
    text = f"The regions borrow {lent.sum(axis=1).mean():.0%} of their weight on average"
    text += f", most from {_names(lent.mean().nlargest(3).index)}."
    if len(refused := lent.columns[lent.max() < _NONE]):
        text += f" All turned down {_names(refused)}."
    return [text, *_gain(reading)]


def _gain(reading: Reading) -> list[str]:
    """Against the regions' own forecasts, at the furthest horizon scored."""
    result, table = reading.result, reading.accuracy()
    scored = getattr(result, "backtest", result)
    if not len(table) or not scored or scored.weights["candidate"].nunique() < 2:
        return ["What borrowing gains is untested."]
    horizon, row = table.index[-1], table.iloc[-1]
    text = (
        f"{reading.span(horizon)} ahead, the error with borrowing was "
        f"{versus(row['error'] / row['own'] if row['own'] else float('nan'))}"
    )
    errors = reading.errors.xs(horizon, level="horizon")
    own = errors[result.all_scores["dm_reference"].iloc[0]]
    hurt = errors.index[errors[reading.method] > 1.0005 * own]
    if len(errors) > 1 and len(hurt):
        text += f"; it was higher in {len(hurt)} of {len(errors)} regions"
    return [f"{text}."]
