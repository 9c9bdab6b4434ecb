"""Sentences on what changed since the previous forecast, and on how that forecast did."""

import numpy as np
import pandas as pd

from .._support.text import format_count, format_number, format_percent
from ..results.revisions import Revisions, compute_percent_change

_MOST_NAMED = 3
_INVISIBLE_CHANGE = 0.005  # in percent; it would be printed as 0.00%


def describe_revisions(revisions: Revisions) -> list[str]:
    """Write a paragraph each on the previous forecast's errors, the revisions and the data."""
    paragraphs = [_describe_outcome(revisions), _describe_new_outlook(revisions)]
    if revisions.restated is None:
        paragraphs.append(_describe_unknown_history(revisions))
    elif not len(revisions.restated):
        paragraphs.append("No past value was revised.")
    return paragraphs + [note.message for note in revisions.notes]


def _describe_unknown_history(revisions: Revisions) -> str:
    """Say that revised history cannot be told apart, and how large it seems to be on average."""
    text = (
        "The previous folder does not hold the data that it used, so any history that the "
        "publisher has revised since counts as surprise, and as that forecast's error."
    )
    if abs(revisions.mean_restated) > _INVISIBLE_CHANGE:
        origin = revisions.calendar.name_period(revisions.previous_origin)
        text += (
            f" The values for {origin} now differ by {format_change(revisions.mean_restated)} on "
            "average from the levels that it started from."
        )
    return text


def _describe_outcome(revisions: Revisions) -> str:
    """Say how the previous forecast did in the last of its periods that is now known."""
    name_period = revisions.calendar.name_period
    subject = f"The previous forecast, from {name_period(revisions.previous_origin)},"
    rows = revisions.last_observed.set_index("id")
    if not len(rows):
        return f"{subject} cannot be checked yet: none of its periods has been observed."
    date = name_period(rows["time"].iloc[0])
    units = format_count(len(rows), "unit")
    start = revisions.starting_levels.reindex(rows.index)

    # Had it known the restated history, its path would have started so much higher or lower.
    rebased = rows["previous"] / 100 * (100 + rows["restated"].fillna(0))
    is_positive = (rows[["previous", "observed"]] > 0).all(axis=None)
    if not is_positive or not (start > 0).any():
        error = format_number(_compute_root_mean_square(rows["previous"] - rows["observed"]))
        text = f"{subject} erred by {error} in {date}, over {units}."
        return text + _describe_coverage(rows, revisions.previous_level)

    expected = compute_percent_change(start, rebased).mean()
    if not np.isnan(revisions.mean_restated):  # which the rows could not be rebased by
        expected = (100 + expected) * (1 + revisions.mean_restated / 100) - 100
    actual = compute_percent_change(start, rows["observed"]).mean()
    text = (
        f"{subject} expected {format_change(expected)} by {date} on average over {units}, "
        f"and the outcome was {format_change(actual)}. It erred by "
        f"{_format_error(rows['previous'], rows['observed'])} in the typical unit"
    )
    if rows["restated"].abs().max() > _INVISIBLE_CHANGE:
        text += f", or {_format_error(rebased, rows['observed'])} net of revised history"
    text += f", against {_format_error(start, rows['observed'])} for assuming no change."
    return text + _describe_coverage(rows, revisions.previous_level)


def _describe_coverage(rows: pd.DataFrame, level: float) -> str:
    """Say how many of the outcomes in some rows of the revisions fell in their ranges."""
    rows = rows.dropna(subset=["previous_lower", "previous_upper"])
    if not len(rows):
        return ""
    held = rows["observed"].between(rows["previous_lower"], rows["previous_upper"]).sum()
    return f" Its {100 * level:g}% ranges held {held:,} of {format_count(len(rows), 'outcome')}."


def _describe_new_outlook(revisions: Revisions) -> str:
    """Say how the last period that both forecasts predict was revised, why, and where most."""
    rows = revisions.furthest
    if not len(rows):
        return "The two forecasts share no period. To see revisions, use a longer --horizon."
    date = revisions.calendar.name_period(rows["time"].iloc[0])
    rows = rows.dropna(subset="rest")
    if not len(rows):
        return f"The revisions for {date} cannot be put in percent."
    if rows["revision"].abs().max() < _INVISIBLE_CHANGE:
        return f"The forecast for {date} is unchanged."

    means = rows[["revision", "surprise", "restated"]].mean().round(2)
    rest = means["revision"] - means["surprise"]  # so that the figures add up as they are printed
    surprise = f"{format_change(means['surprise'])} from the surprise in the new data"
    if abs(means["restated"]) > _INVISIBLE_CHANGE:
        surprise += f" (of which revised history is {format_change(means['restated'])})"
    largest = [
        f"{row.name} {format_change(row.revision)}" for row in rows.head(_MOST_NAMED).itertuples()
    ]
    return (
        f"The forecast for {date} is revised by {format_change(means['revision'])} on average: "
        f"{surprise}, and {format_change(rest)} from a changed outlook for growth. "
        f"Largest revisions: {'; '.join(largest)}."
    )


def format_change(percent: float) -> str:
    """Write a change to two decimals, since a month's is small."""
    return f"{round(percent, 2) + 0.0:+,.2f}%"  # adding 0.0 turns -0.0 into 0.0


def _format_error(predicted: pd.Series, observed: pd.Series) -> str:
    """Write the root mean square of 100 log(predicted / observed), as the scores have it."""
    log_errors = 100 * np.log(predicted.where(predicted > 0) / observed)
    return format_percent(_compute_root_mean_square(log_errors))


def _compute_root_mean_square(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))
