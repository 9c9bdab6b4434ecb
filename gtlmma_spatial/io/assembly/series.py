"""Choosing one series from a table that holds several."""

import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..._support.notes import Note
from ..._support.text import as_names, count, key, listing, suggestion
from ..._support.undecided import Undecided
from ...data.subsets import spelled
from ...errors import InputError
from ..layout.composites import time_columns
from ..layout.roles import Layout
from ..open.raw import Table
from ..publishers import PROPERTY
from ..values.cells import labels, trimmed


def choose_series(table: Table, layout: Layout) -> tuple[Table, Layout, list[Note]]:
    """The rows of one series, and the layout with any better keys that they show."""
    rows, kept = _matching(table.frame, layout, table.codes)
    rows, named = _series_named(rows, layout)
    rows, usual = _headline(rows, layout)
    layout = _complete_time(rows, layout)
    return replace(table, frame=_one_property_type(rows, layout)), layout, kept + named + usual


def _form(text: str) -> str | float:
    with suppress(ValueError):
        if text[-1:].isdigit() and len(text) < 16:
            return float(text)
    return text.casefold()


def _matching(
    rows: pd.DataFrame, layout: Layout, codes: Mapping[str, pd.Series]
) -> tuple[pd.DataFrame, list[Note]]:
    """The rows in which each column has its value, or one of its list of values."""
    total, said = len(rows), list[str]()
    for name, given in layout.options.where.items():
        column = str(layout.find(str(name)))
        many = isinstance(given, Iterable) and not isinstance(given, str)
        wanted = list(map(trimmed, given if many else [given]))
        views = [rows[column], *([codes[column][rows.index]] if column in codes else [])]
        texts = [labels(view).fillna("") for view in views]
        keep = pd.Series(False, rows.index)
        for value in wanted:
            keep |= _equal(
                texts, value, f"{layout.owner} has no row with {column} = {value!r}", said
            )
        if not wanted:
            raise InputError(f"where gives no value for {column!r}. Give one, or leave it out.")
        rows = rows[keep]
        said.append(f"{column} is {' or '.join(map(repr, wanted))}")
    message = f"Kept {len(rows):,} of {count(total, 'row')}, where {' and '.join(said)}."
    return rows, [Note("where", message)] * bool(said)


def _equal(views: list[pd.Series], value: str, lack: str, earlier: list[str]) -> pd.Series:
    for texts in views:
        present = list(texts.unique())
        alike = [value] if value in present else [t for t in present if _form(t) == _form(value)]
        if alike:
            return texts.isin(alike)
    among = f" among those where {' and '.join(earlier)}" if earlier else ""
    raise InputError(f"{lack}{among}. {suggestion(value, sorted(views[0].unique()))}")


def _series_named(rows: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, list[Note]]:
    """In a wide table of several series, the rows of the one that is called as the response is."""
    if not layout.periods or not rows.duplicated(layout.roles["id"]).any():
        return rows, []
    for column in layout.label_columns:
        texts = labels(rows[column])
        alike = [text for text in texts.dropna().unique() if key(text) == key(layout.options.y)]
        if alike and not (keep := texts.isin(alike)).all():
            message = (
                f"{layout.owner} holds several series. Kept the {count(int(keep.sum()), 'row')} "
                f"where {column} is {alike[0]!r}, as --y says. Choose others with --where."
            )
            return rows[keep], [Note("where", message)]
    return rows, []


def _headline(rows: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, list[Note]]:
    """Of a publisher's several series, the one that it leads with."""
    options, notes = layout.options, list[Note]()
    chosen = [*options.where, *as_names(options.id), *[PROPERTY] * bool(options.property_type)]
    chosen = [key(part) for name in chosen for part in str(name).split(",")]
    headline = layout.publisher.headline if layout.publisher and not options.aggregate else {}
    for name, spellings in headline.items():
        if not (layout.headline and (column := layout.find(name))) or key(name) in chosen:
            continue
        texts = labels(rows[column])
        keep = texts.str.casefold().isin([text.casefold() for text in spellings])
        if keep.any() and len(others := texts[~keep].dropna().unique()):
            message = (
                f"Kept the rows where {column} is {texts[keep].iloc[0]!r}, and not "
                f"{listing(others, 3)}. Choose others as with --where "
                f"{shlex.quote(f'{column}={others[0]}')}."
            )
            rows, notes = rows[keep], [*notes, Note("where", message)]
    return rows, notes


def _complete_time(rows: pd.DataFrame, layout: Layout) -> Layout:
    """Date the rows by year and quarter (or month), if the time so far leaves units repeated.

    Unless geography or --aggregate says that a unit has one row in a period, that must be enough.
    """
    id, time = layout.roles["id"] or layout.spare_id, layout.roles["time"]
    pair, panel = time_columns(layout.names), layout.options.located or layout.options.aggregate
    if not (pair and id) or layout.periods or time not in ([], pair[:1], pair[1:]):
        return layout
    if set(pair) & set(layout.values.values()) or not rows.duplicated(id + time).any():
        return layout
    if (panel and not time) or not rows.duplicated(id + pair).any():
        return layout.with_roles(id=id, time=pair)
    return layout


def _one_property_type(rows: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The rows of one property type. Those of a unit and period are mixed only by --aggregate."""
    column, wanted = layout.find(PROPERTY), layout.options.property_type
    pooled = layout.options.aggregate
    if not column or column in layout.values.values() or column not in rows:
        if wanted:
            raise InputError(f"{layout.owner} has no {PROPERTY} column. Leave out --property-type.")
        return rows
    types = labels(rows[column])
    names = sorted(types.dropna().unique())
    if wanted:
        return rows[types == spelled("property type", wanted, names)]
    id, time = layout.roles["id"], layout.roles["time"]
    if len(names) > 1 and (
        (layout.publisher and PROPERTY in layout.publisher.marks)
        or (id and time and not pooled and rows.duplicated(id + time).any())
    ):
        raise Undecided(
            f"{layout.owner} holds several property types ({listing(names)}). Choose one with "
            "--property-type.",
            [("--property-type", name) for name in names],
        )
    return rows
