"""A table's values as numbers, and the long frame that they make with its keys."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..._support.notes import Note
from ..._support.text import listing
from ...data.subsets import subset
from ...data.units import check_roles
from ...errors import InputError
from ..layout import wide
from ..layout.composites import id_spellings, time_columns, time_texts
from ..layout.roles import Layout
from ..open.raw import Table
from ..values.cells import labels
from ..values.numbers import NumberParser

Columns = dict[str, pd.Series]


def _parser(table: Table, layout: Layout) -> NumberParser:
    options = layout.options
    return NumberParser(layout.owner, table.delimiter, options.decimal, options.na_values)


def unpacked(table: Table, layout: Layout) -> Table:
    """The table with a column for each part of a packed one."""
    frame = table.frame
    for name, parts in layout.packed.items():
        if name in frame:
            cells = labels(frame[name]).str.split(",", n=len(parts) - 1)
            frame = frame.assign(**{part: cells.str[n] for n, part in enumerate(parts)})
    return replace(table, frame=frame)


def years_filled(table: Table, layout: Layout) -> tuple[Table, list[Note]]:
    """The table with each year repeated, where it stands once beside its quarters or months."""
    pair, frame = time_columns(layout.names), table.frame
    if not (pair and set(pair) <= set(frame)):
        return table, []
    years = labels(frame[pair[0]])
    if not (years.isna().mean() >= 0.5 and years[:1].notna().all()):
        return table, []
    filled = years.fillna(years.ffill().where(labels(frame[pair[1]]).notna()))
    message = f"Each {pair[0]!r} was taken to hold for the empty cells below it."
    return replace(table, frame=frame.assign(**{pair[0]: filled})), [Note("dates", message)]


def turned(table: Table, layout: Layout) -> tuple[Table, Layout, list[Note]]:
    """A table with dates or years down, as one with a row for each unit and periods across."""
    if not (layout.units or layout.year):
        return table, layout, []
    rows, columns = table.frame, layout.units or layout.period_columns
    values, notes = _parser(table, layout).parse({name: rows[name] for name in columns})
    if layout.year:
        unit = id_spellings(rows, layout.roles["id"])[0]
        rows, periods = wide.spread_years(rows, unit, labels(rows[layout.year]), values)
    else:
        rows, periods = wide.transpose(time_texts(rows, layout.roles["time"]), values, layout.owner)
        every, periods = periods, wide.one_step(periods)
        if others := [date for date in every if date not in periods]:
            message = f"The steps of time are mixed. Dropped the rows for {listing(others)}."
            notes.append(Note("longer-periods", message))
        layout = layout.with_roles(id=["id"], time=[])
        rows = rows.assign(alias=rows["id"].map(table.header.aliases))
    return replace(table, frame=rows), replace(layout, periods={layout.options.y: periods}), notes


def _unlabelled(table: Table, name: str, parser: NumberParser) -> tuple[pd.Series, list[Note]]:
    """A column's cells; or Stata's numbers, unless the labels are the real values."""
    cells = table.frame[name]
    if name not in table.codes:
        return cells, []
    with suppress(InputError):
        parser.for_labels().parse({name: cells})
        return cells, []
    codes = table.codes[name][cells.index]
    pairs = dict(zip(labels(codes.dropna()), cells[codes.notna()], strict=True))
    shown = listing((f"{label!r} is {code}" for code, label in pairs.items() if code != label), 3)
    message = f"In {name!r}, labelled values were read as their numbers: {shown}."
    return codes, [Note("numbers", message)]


def read_values(table: Table, layout: Layout) -> tuple[Columns, list[Note]]:
    """The variables and coordinates as numbers, and a model's other columns as what they hold."""
    options, parser = layout.options, _parser(table, layout)
    variables = [layout.values[name] for name in (options.y, *options.x) if name in layout.values]
    coordinates = layout.coordinates if table.geometry is None else []
    cells, notes = {}, []
    for name in (*variables, *layout.period_columns, *coordinates):
        cells[name], said = _unlabelled(table, name, parser)
        notes += said
    values, said = parser.parse(cells)
    notes += said
    for name, column in layout.values.items():
        if column in values or [column] in layout.roles.values():
            continue
        try:
            if name in options.groups:
                values |= parser.for_labels().parse({column: table.frame[column]})[0]
            else:
                raw, labelled = _unlabelled(table, column, parser)
                found, said = parser.parse({column: raw})
                values, notes = values | found, notes + labelled + said
        except InputError:
            values[column] = labels(table.frame[column])
    return values, notes


def _name(layout: Layout, role: str) -> str:
    asked, columns = getattr(layout.options, role), layout.roles[role]
    if len(columns) == 1 and not layout.packed:
        return asked if isinstance(asked, str) else columns[0]
    if len(columns) == 1:
        return columns[0]
    usual = "date" if role == "time" else role
    others = [_name(layout, r) for r, own in layout.roles.items() if len(own) == 1]
    taken = usual in (*layout.values, *layout.periods, *others)
    return f"{usual} (added)" if taken else usual


def long_frame(
    table: Table, keys: pd.DataFrame, values: Columns, layout: Layout
) -> tuple[pd.DataFrame, dict[str, str], list[Note]]:
    """The keys and values under the user's spellings, and the name of each key's column."""
    options = layout.options
    names = {role: _name(layout, role) for role in [*keys, *["time"] * bool(layout.periods)]}
    check_roles(list(names.values()), options.y, options.x)
    frame = keys.rename(columns=names)
    roles = {columns[0]: role for role, columns in layout.roles.items() if len(columns) == 1}
    for name, column in layout.values.items():
        frame[name] = values[column] if column in values else keys[roles[column]]
    if not layout.periods:
        return frame, names, []
    id, region, time = names["id"], names["region"], names["time"]
    frame, notes = wide.stack(frame, time, layout.periods, values, options.date_order, table.epoch)
    return subset(frame, id, region, time, None, options.start, options.end), names, notes
