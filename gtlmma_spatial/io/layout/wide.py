"""Wide tables, which have a column for each period or for each unit.

The first half finds the columns that periods name. The second reshapes such tables, in the end
to a long one with a row for each unit and period. Throughout, `header` is a table's column names.
"""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_list, normalise_name
from ...dates.forms import (
    has_nested_spans,
    parse_span_in_any_order,
    strip_footnote_mark,
    to_plain_text,
)
from ...dates.habits import respell_dates
from ...dates.parsing import read_dates
from ...errors import InputError

Periods = dict[str, str]
"""For each of some columns, the period that it names, as text: {"price_2020": "2020"}."""

_NUMERIC_PERIOD = re.compile(r"(fy ?)?[0-9][0-9 ./\u2013-]*")
_YEAR_IN_NAME = re.compile(r"(?<![0-9])(19|20)?[0-9]{2}(?![0-9])")
_SHORTEST_STEP_IN_DAYS = 7  # consecutive numbers are more likely to be codes than days
_MAX_STEP_RATIO = 1.2  # of the median step to the shortest, as months differ in length


def find_period_columns(header: Iterable[str]) -> Periods:
    """Find the columns that a period alone names, as 2020-01 does, if there are several."""
    return _keep_periods({name: name for name in header})


def find_variable_period_columns(variable: str, header: Iterable[str]) -> Periods:
    """Find the columns that `variable` and a period name, as price_2020 or price20 does."""
    header = list(header)
    words = re.split(r"[\s_.]+", variable)
    stem = r"[\s_.]*".join(re.escape(word) for word in words)
    pattern = re.compile(rf"{stem}[\s_.:,-]*(?P<after>.+)|(?P<before>.+?)[\s_.:,-]*{stem}", re.I)
    candidates = {}
    for name in header:
        if match := pattern.fullmatch(name):
            candidates[name] = (match["after"] or match["before"]).strip("()")
    if periods := _keep_periods(candidates):
        return periods
    for name, years in group_yearly_columns(header).items():
        if normalise_name(name) == normalise_name(variable):
            return years
    return {}


def group_yearly_columns(header: Iterable[str]) -> dict[str, Periods]:
    """Group the columns whose names differ only in a year, by the name without it.

    fmr21_2, fmr22_2 and fmr23_2 are the years 2021 to 2023 of "fmr_2". A group needs three years in
    a row. Numbers that count from the start, as in q01, q02 and q03, are no years.
    """
    years_by_stem: dict[str, dict[str, int]] = defaultdict(dict)
    for name in header:
        for match in _YEAR_IN_NAME.finditer(name):
            stem = (name[: match.start()] + name[match.end() :]).strip(" _.-")
            year_format = "%y" if len(match[0]) == 2 else "%Y"
            years_by_stem[stem][name] = dt.datetime.strptime(match[0], year_format).year
    groups = {}
    for stem, year_of_column in years_by_stem.items():
        years = set(year_of_column.values())
        has_run = any({year + 1, year + 2} <= years for year in years)
        first_column = min(year_of_column, key=year_of_column.__getitem__)
        is_count = min(years) in (2000, 2001) and str(min(years)) not in first_column
        if stem and has_run and not is_count:
            groups[stem] = {name: str(year) for name, year in year_of_column.items()}
    return groups


def find_year_part_columns(header: Iterable[str]) -> Periods:
    """Find the columns that are named as Jan or Q1 are. Each gets its period in the year 2000."""
    return _keep_periods({name: f"2000 {name}" for name in header if name[:1].isalpha()})


def _keep_periods(candidates: Mapping[str, str]) -> Periods:
    """Keep the columns whose text is a period, or none if fewer than two are.

    `candidates` maps each column to the part of its name that might be a period.
    """
    numeric_texts = [
        text
        for text in candidates.values()
        if _NUMERIC_PERIOD.fullmatch(strip_footnote_mark(to_plain_text(text)))
    ]
    texts_in_run = set()
    if not all(map(parse_span_in_any_order, numeric_texts)) and _form_run_of_periods(numeric_texts):
        texts_in_run = set(numeric_texts)
    periods = {
        name: text
        for name, text in candidates.items()
        if text in texts_in_run or parse_span_in_any_order(text)
    }
    return periods if len(periods) > 1 else {}


def _form_run_of_periods(texts: Sequence[str]) -> bool:
    """Tell whether texts such as 44927 or 2019/20, no dates singly, are evenly spaced periods."""
    if len(texts) < 3:
        return False
    respelling = respell_dates([strip_footnote_mark(to_plain_text(text)) for text in texts])
    if not respelling:
        return False
    spans = [parse_span_in_any_order(text) for text in respelling[0]]
    first_days = sorted(span.start.toordinal() for span in spans if span)
    if len(first_days) != len(texts):
        return False
    steps = pd.Series(first_days).diff()
    return steps.min() >= _SHORTEST_STEP_IN_DAYS and steps.median() <= _MAX_STEP_RATIO * steps.min()


def keep_usual_step(periods: Periods) -> Periods:
    """Reduce overlapping periods to those of the commonest length, such as months among years.

    A marked copy of another period, as "2020 (p)" is of "2020", is dropped too. Periods that do
    not overlap are returned as they are.
    """
    spans = {}
    for name, text in periods.items():
        if span := parse_span_in_any_order(text):
            spans[name] = span
    starts = {span.start for span in spans.values()}
    if len(starts) == len(spans) and not has_nested_spans(spans):
        return periods

    length_counts = Counter(span.months for span in spans.values())
    usual_months, _ = length_counts.most_common(1)[0]
    texts = {
        name: to_plain_text(periods[name])
        for name, span in spans.items()
        if span.months == usual_months
    }
    usual_periods = {}
    for name, text in texts.items():
        is_marked_copy = (
            text != strip_footnote_mark(text) and strip_footnote_mark(text) in texts.values()
        )
        if not is_marked_copy:
            usual_periods[name] = periods[name]
    return usual_periods


def spread_years(
    rows: pd.DataFrame, unit: pd.Series, years: pd.Series, values: Mapping[str, pd.Series]
) -> tuple[pd.DataFrame, Periods]:
    """Reshape a row for each unit and year to a row for each unit, with a column for each period.

    Parameters
    ----------
    rows : DataFrame
        The table, with years down and their parts (Jan, Feb or Q1, Q2) across.
    unit, years : Series
        Each row's unit and year, indexed as `rows`.
    values : mapping of str to Series
        The numbers in each part's column, indexed as `rows`.

    Returns
    -------
    rows : DataFrame
        Each unit's first row, with further columns such as "2020 Jan".
    periods : Periods
        The further columns.
    """
    numbers = pd.DataFrame(values).dropna(how="all")
    keys = pd.DataFrame({"unit": unit, "year": years}).loc[numbers.index]
    is_faulty = keys.isna().any(axis=1) | keys.duplicated(keep=False)
    if is_faulty.any() or not len(keys):
        raise InputError(
            f"A unit and its {years.name!r} are missing or repeated in rows "
            f"{format_list(keys.index[is_faulty])}. Keep one row for each, or choose a series with "
            "--where."
        )
    numbers = numbers.set_axis(pd.MultiIndex.from_frame(keys))
    by_unit = numbers.unstack().dropna(axis=1, how="all")
    by_unit.columns = pd.Index([f"{year} {part}" for part, year in by_unit.columns])
    unit_by_first_row = keys["unit"].drop_duplicates()
    by_first_row = by_unit.loc[unit_by_first_row].set_axis(unit_by_first_row.index)
    first_rows = rows.loc[unit_by_first_row.index]
    return first_rows.join(by_first_row), {name: name for name in by_first_row}


def transpose_units(
    dates: pd.Series, values: Mapping[str, pd.Series], owner: str
) -> tuple[pd.DataFrame, Periods]:
    """Reshape a column for each unit to a row for each unit, with a column for each date.

    Parameters
    ----------
    dates : Series of str
        Each row's date.
    values : mapping of str to Series
        Each unit's numbers, indexed as `dates`.
    owner : str
        How messages refer to the table.

    Returns
    -------
    rows : DataFrame
        A row for each unit, numbered from 1, with the unit's name in the column "id".
    periods : Periods
        The dates' columns.
    """
    by_date = pd.DataFrame(values)
    lacks_date = dates.isna() & by_date.notna().any(axis=1)
    is_faulty = lacks_date | dates.dropna().duplicated(keep=False)
    if is_faulty.any():
        raise InputError(
            f"{owner} has one column per unit, but the date is missing or repeated in rows "
            f"{format_list(dates.index[is_faulty])}. Keep one row for each date."
        )
    by_unit = by_date[dates.notna()].set_axis(dates.dropna()).T
    rows = by_unit.assign(id=list(values)).set_axis(pd.RangeIndex(1, len(by_unit) + 1))
    return rows, {date: date for date in by_unit}


def stack_periods(
    keys: pd.DataFrame,
    time: str,
    variables: Mapping[str, Periods],
    values: Mapping[str, pd.Series],
    order: str | None,
    epoch: dt.date,
) -> tuple[pd.DataFrame, list[Note]]:
    """Reshape a column for each period to a row for each unit and period.

    Parameters
    ----------
    keys : DataFrame
        A row for each unit, with the columns to repeat in every period.
    time : str
        The name to give the column of dates.
    variables : mapping of str to Periods
        Each variable's columns.
    values : mapping of str to Series
        The numbers in each of those columns, in the order of `keys`.
    order : {"mdy", "dmy", "ymd"} or None
        How to read a date such as 1/2/2023.
    epoch : date
        The day from which a spreadsheet's serial dates count.

    Returns
    -------
    frame : DataFrame
        The keys, the date and a column for each variable. All units of a period are together.
    notes : list of Note
        What was assumed in reading the dates.
    """
    texts: list[str] = []
    for periods in variables.values():
        texts += periods.values()
    texts = list(dict.fromkeys(texts))
    # The index and name let an error say that a bad date is in row 1, the header.
    header_cells = pd.Series(texts, index=["1"] * len(texts), name="the header")
    dates, notes = read_dates(header_cells, order, epoch)
    date_of_text = dict(zip(texts, dates, strict=True))
    all_dates = pd.Index(dates.unique())

    unit_positions = list(range(len(keys))) * len(all_dates)
    frame = keys.iloc[unit_positions].assign(**{time: all_dates.repeat(len(keys))})
    for variable, periods in variables.items():
        by_unit = pd.DataFrame({name: values[name] for name in periods})  # (units, periods)
        by_unit.columns = pd.Index([date_of_text[text] for text in periods.values()])
        is_repeated = by_unit.columns.duplicated(keep=False)
        if is_repeated.any():
            names = format_list(map(repr, pd.Index(list(periods))[is_repeated]))
            raise InputError(f"The columns {names} name the same periods. Keep one for each.")
        frame[variable] = by_unit.reindex(columns=all_dates).to_numpy().ravel("F")
    return frame, notes
