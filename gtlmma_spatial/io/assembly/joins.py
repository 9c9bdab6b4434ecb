"""A covariate from another table, laid beside a panel's rows once their places are matched."""

from dataclasses import dataclass

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ...dates.period_ends import Dating
from ...errors import InputError
from .join_periods import (
    Timeline,
    average_by_period,
    describe_matching,
    match_periods,
    split_by_step,
)


@dataclass(frozen=True)
class JoinSide:
    """One of the two tables of a join.

    Attributes
    ----------
    rows : DataFrame
        With the columns id, value and, if the table has dates, time.
    datings : set of Dating
        How the table dates its periods.
    owner : str
        How messages refer to the table.
    """

    rows: pd.DataFrame
    datings: set[Dating]
    owner: str


def join_values(
    ours: JoinSide, theirs: JoinSide, their_ids: pd.Series, name: str, matched_by: str
) -> tuple[pd.Series, Note]:
    """Find the covariate for each of our rows, with a note on how much of it matched.

    Parameters
    ----------
    ours, theirs : JoinSide
        The first table, and the joined one without its missing values.
    their_ids : Series
        By our id, the id of the place whose values the unit gets.
    name : str
        The covariate's name.
    matched_by : str
        How the places were matched, for the note.
    """
    places = ours.rows["id"].map(their_ids)
    remarks: list[str] = []
    if "time" not in theirs.rows:
        values = places.map(_find_single_values(theirs, name))
    elif "time" not in ours.rows:
        values = places.map(theirs.rows.sort_values("time").groupby("id")["value"].last())
        remarks = ["The table has no dates, so each unit has its latest value."]
    else:
        values, remarks = _look_up_by_period(ours, theirs, places)

    covered = values.notna() & ours.rows["value"].notna()
    if not covered.any():
        raise _explain_no_overlap(ours, theirs, name)
    opening = f"Joined {name!r} from {theirs.owner} by {matched_by}"
    return values, _describe_coverage(ours.rows, covered, opening, remarks)


def _find_single_values(theirs: JoinSide, name: str) -> pd.Series:
    """Find each place's value in a table without dates. Several may be periods, so are refused."""
    distinct = theirs.rows.drop_duplicates(["id", "value"])
    repeated = distinct["id"][distinct["id"].duplicated()].unique()
    if len(repeated):
        places = format_list(filter(None, repeated), 3) or "the whole table"
        raise InputError(
            f"--join {name}: {theirs.owner} has several values for {places}, and no column of "
            "dates. Call that column 'date', or keep one row for each unit."
        )
    return distinct.set_index("id")["value"]


def _look_up_by_period(
    ours: JoinSide, theirs: JoinSide, places: pd.Series
) -> tuple[pd.Series, list[str]]:
    """Look up each of our rows' values, given the id of its place in their table."""
    our_timeline = Timeline.from_rows(ours.rows, ours.datings)
    means_by_step = []
    remarks = []
    for their_rows in split_by_step(theirs.rows):
        their_timeline = Timeline.from_rows(their_rows, theirs.datings)
        matches = match_periods(our_timeline, their_timeline)
        their_values = their_rows.groupby(["time", "id"])["value"].mean().unstack()
        step_means = average_by_period(their_values.to_numpy(float), matches)
        means_by_step.append(pd.DataFrame(step_means, columns=their_values.columns))
        step_remarks = describe_matching(our_timeline, their_timeline, matches)
        if len(their_rows) < len(theirs.rows) and step_remarks:
            remarks.append(f"For {format_list(their_values.columns, 3)}:")
        remarks += step_remarks
    means = pd.concat(means_by_step, axis=1)  # (our dates, their units)

    rows = our_timeline.dates.searchsorted(ours.rows["time"].to_numpy("datetime64[D]"))
    columns = means.columns.get_indexer(pd.Index(places))  # -1 for a unit without a place
    values = pd.Series(means.to_numpy()[rows, columns], ours.rows.index).where(columns >= 0)
    return values, remarks


def _explain_no_overlap(ours: JoinSide, theirs: JoinSide, name: str) -> InputError:
    message = f"No value in {theirs.owner} matches a unit and period of the table"
    if "time" in ours.rows and "time" in theirs.rows:
        their_span = _describe_span(theirs.rows["time"], "%Y-%m-%d")
        our_span = _describe_span(ours.rows["time"], "%Y-%m-%d")
        message += f": it runs from {their_span}, and the table from {our_span}"
    return InputError(f"{message}. Join a file that overlaps it, or leave out --join {name}.")


def _describe_span(dates: pd.Series, form: str) -> str:
    return f"{dates.min():{form}} to {dates.max():{form}}"


def _describe_coverage(
    rows: pd.DataFrame, covered: pd.Series, opening: str, remarks: list[str]
) -> Note:
    units = pd.Index(rows["id"].unique())
    lacking = tuple(units.difference(rows["id"][covered].unique(), sort=False))
    share = covered.sum() / rows["value"].notna().sum()
    coverage = (
        f"{opening}: it covers {len(units) - len(lacking):,} of "
        f"{format_count(len(units), 'unit')}, and {share:.0%} of the rows"
    )
    if "time" in rows:
        coverage += f", from {_describe_span(rows['time'][covered], '%Y-%m')}"
    sentences = [f"{coverage}.", *remarks]
    if lacking:
        sentences.append(f"It has nothing for {format_list(lacking)}.")
    return Note("joined", " ".join(sentences), ids=lacking)
