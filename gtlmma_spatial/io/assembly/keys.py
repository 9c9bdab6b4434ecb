"""Read each row's keys: its id, its region and its date.

`keys` is always a DataFrame indexed like the table's rows, with the columns "id", "region" and, in
a long table with dates, "time". Those three words are the *roles* of a `TableLayout`.
"""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from ..._support.notes import Note
from ..._support.text import as_names, format_count, format_list
from ...data.subsets import select_rows
from ...dates.forms import has_nested_spans, is_average, parse_span_in_any_order
from ...dates.parsing import read_dates
from ...errors import InputError
from ..layout.compound_keys import compose_date_texts, list_id_spellings
from ..layout.table_layout import TableLayout
from ..open.raw_table import RawTable
from ..values.cells import MISSING_WORDS, is_formula_error, to_labels
from ..values.ids import find_spelling_variants, note_spelling_variants, replace_spellings

NO_REGION = "(none)"  # the region of a unit outside every metro, until it is given one


def read_keys(table: RawTable, layout: TableLayout) -> tuple[pd.DataFrame, list[Note]]:
    """Read the keys of the rows that have them all.

    Without a column of ids each row is a unit, and without one of regions the table is one region.
    """
    rows = table.frame
    options = layout.options
    texts_by_role = {}
    for role, columns in layout.roles.items():
        if columns:
            texts = (
                compose_date_texts(rows, columns)
                if role == "time"
                else list_id_spellings(rows, columns)[0]
            )
            texts_by_role[role] = _mask_missing_words(texts, role)
    keys = _mark_units_without_region(pd.DataFrame(texts_by_role, rows.index), layout)
    keys, notes = _drop_incomplete_keys(keys, rows, layout)

    if "id" not in keys:
        keys["id"] = keys.index.astype(str)
    if "region" not in keys:
        file_stem = (
            "" if isinstance(options.table, pd.DataFrame) else layout.table_name.split(".")[0]
        )
        keys["region"] = file_stem or "all"
    if respellings := find_spelling_variants(keys["region"]):
        keys["region"] = replace_spellings(keys["region"], respellings)
        notes.append(note_spelling_variants(layout.format_role("region"), respellings))
    if "time" in keys:
        keys, step_notes = _drop_longer_periods(keys)
        date_texts = keys["time"].rename(layout.format_role("time"))
        keys["time"], date_notes = read_dates(date_texts, options.date_order, table.epoch)
        notes += step_notes + date_notes
    return keys, notes


def _mask_missing_words(texts: pd.Series, role: str) -> pd.Series:
    """Make missing those of a key's texts that say so, such as "n/a" and "#REF!"."""
    words = (
        MISSING_WORDS - {"na"} if role == "region" else MISSING_WORDS
    )  # a region may really be called NA
    missing = [
        text for text in texts.dropna().unique() if text.lower() in words or is_formula_error(text)
    ]
    return texts.mask(texts.isin(missing)) if missing else texts


def _mark_units_without_region(keys: pd.DataFrame, layout: TableLayout) -> pd.DataFrame:
    """Put in `NO_REGION` the units of a panel that lie outside every metro, so that they stay."""
    has_dates = "time" in keys or layout.periods
    if not ("id" in keys and "region" in keys and has_dates):
        return keys
    blank = keys["region"].isna()
    regions_are_metros = layout.roles["region"][0] in layout.list_descriptive_columns("metro")
    if (
        not (regions_are_metros or layout.list_descriptive_columns("state"))
        or not blank.any()
        or blank.all()
    ):
        return keys
    if not layout.periods:  # a few empty cells of a unit that has a region are a fault
        blank &= ~keys["id"].isin(keys["id"][~blank].unique())
    return keys.assign(region=keys["region"].mask(blank, NO_REGION))


def _drop_incomplete_keys(
    keys: pd.DataFrame, rows: pd.DataFrame, layout: TableLayout
) -> tuple[pd.DataFrame, list[Note]]:
    """Drop the keys of the `rows` that lack one, and note each row under the first that it lacks.

    A row that is wholly empty needs no note.
    """
    incomplete = keys.isna().any(axis=1)
    if incomplete.all():
        needed = format_list(repr(name) for names in layout.roles.values() for name in names)
        raise InputError(
            f"No row of {layout.table_name} has all of {needed}. Check --id, --region and --time."
        )
    has_content = rows[incomplete].apply(to_labels).notna().any(axis=1)
    unreported = keys.loc[has_content.index[has_content]]
    notes = []
    for role in keys:
        dropped = unreported[unreported[role].isna()]
        if len(dropped):
            ids = tuple(dropped["id"].dropna().unique()) if "id" in keys else ()
            message = (
                f"Dropped {format_count(len(dropped), 'row')} with no "
                f"{layout.format_role(role)!r}: rows {format_list(dropped.index)}."
            )
            notes.append(Note("no-key", message, ids=ids))
            unreported = unreported[unreported[role].notna()]
    return keys[~incomplete], notes


def _drop_longer_periods(keys: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Drop the rows for whole years or quarters that stand among a unit's shorter periods.

    The times are still text, such as "2023" and "2023Q1".
    """
    spans = {}
    for text in keys["time"].unique():
        if span := parse_span_in_any_order(text):
            spans[text] = span
    if not has_nested_spans(spans):
        return keys, []
    months = keys["time"].map({text: span.months for text, span in spans.items()})
    longer = months > months.groupby(keys["id"]).transform("min")
    longer |= keys["time"].isin(list(filter(is_average, spans)))
    if not longer.any():
        return keys, []
    # Going backwards leaves the first example of each step.
    examples = {spans[text].unit: text for text in keys["time"][longer].unique()[::-1]}
    steps = " or ".join(f"{step} (as {text})" for step, text in examples.items())
    message = (
        f"The steps of time are mixed. Dropped {format_count(int(longer.sum()), 'row')} for a "
        f"whole {steps}, since the table has shorter periods too: rows "
        f"{format_list(keys.index[longer])}."
    )
    return keys[~longer], [Note("longer-periods", message)]


def select_regions_and_dates(
    table: RawTable, keys: pd.DataFrame, layout: TableLayout
) -> tuple[RawTable, pd.DataFrame]:
    """Keep the rows and keys that --regions asks for and, in a long table, --start and --end."""
    options = layout.options
    date_range = (None, None) if layout.periods else (options.start, options.end)
    regions = None if _asks_for_later_regions(keys, layout) else options.regions
    time = "time" if "time" in keys else None
    keys = select_rows(keys, "id", "region", time, regions, *date_range)
    if len(keys) < len(table.frame):
        table = replace(table, frame=table.frame.loc[keys.index])
    return table, keys


def _asks_for_later_regions(keys: pd.DataFrame, layout: TableLayout) -> bool:
    """Tell whether --regions may name regions that are yet to be worked out."""
    present = {name.casefold() for name in keys["region"].unique()}
    requested = {str(name).casefold() for name in as_names(layout.options.regions)}
    if not requested:
        return False
    return layout.has_automatic_regions or (NO_REGION in present and not requested <= present)


def replace_shared_ids(
    rows: pd.DataFrame, keys: pd.DataFrame, layout: TableLayout
) -> tuple[pd.DataFrame, TableLayout, list[Note]]:
    """Replace an id that several units share, as counties of different states do, by a full one.

    Returns the keys with the new ids from the table's `rows`, and the layout with their columns.
    """
    full_columns = _find_full_id_columns(rows, keys, layout)
    if not full_columns:
        return keys, layout, []
    full_ids = list_id_spellings(rows, full_columns)[0]
    if full_ids.isna().any():
        return keys, layout, []
    units_per_id = full_ids.groupby(keys["id"]).nunique()
    shared_ids = units_per_id.index[units_per_id > 1]
    if not len(shared_ids):
        return keys, layout, []
    message = (
        f"Several units have the same {layout.roles['id'][0]!r} ({format_list(shared_ids, 3)}), so "
        f"{' with '.join(map(repr, full_columns))} is the id."
    )
    layout = replace(
        layout.replace_roles(id=full_columns), options=replace(layout.options, id=None)
    )
    return keys.assign(id=full_ids), layout, [Note("ids", message)]


def _find_full_id_columns(rows: pd.DataFrame, keys: pd.DataFrame, layout: TableLayout) -> list[str]:
    """List the columns, if any, that together would tell apart units with the same id."""
    id_columns = layout.roles["id"]
    if len(id_columns) == 1 and id_columns[0] in layout.fips[1:]:  # a code within a state or county
        return layout.fips[: layout.fips.index(id_columns[0]) + 1]
    serial_column = layout.find_publisher_column("serial")
    if serial_column and not layout.options.id:
        return layout.fips or [serial_column]
    is_joined_table = layout.options.is_joined
    if is_joined_table and not keys["id"].str.isdecimal().all():
        # No option can name the id of a joined table, so its two Portlands are told apart here.
        state_columns = [
            name for name in layout.list_descriptive_columns("state") if name not in id_columns
        ]
        if len(id_columns) == 1 and state_columns:
            return [*id_columns, state_columns[0]]
    if layout.periods and not (layout.options.id or layout.options.aggregate):
        return [*id_columns, *find_separating_places(rows, keys["id"], layout)]
    return []


def find_separating_places(rows: pd.DataFrame, groups: pd.Series, layout: TableLayout) -> list[str]:
    """List the fewest columns of places that tell namesakes apart, as cities do two Downtowns.

    `groups` has the same value for the `rows` that share an id and period. The list is empty if no
    rows do, or if their places do not tell them all apart. Codes have no namesakes.
    """
    id_columns = layout.roles["id"]
    header = layout.header
    ids = [text for name in id_columns if name in header.names for text in header.sample(name)]
    if not groups.duplicated().any() or all(map(str.isdecimal, ids)):
        return []
    places = {
        name: to_labels(rows[name])
        for name in layout.list_descriptive_columns("state", "city", "county", "metro", "country")
        if name in rows and name not in id_columns
    }
    complete = [name for name, texts in places.items() if texts.notna().all()]
    for n_columns in range(1, len(complete) + 1):
        for columns in combinations(complete, n_columns):
            full_keys = pd.concat([groups, *(places[name] for name in columns)], axis=1)
            if not full_keys.duplicated().any():
                return list(columns)
    return []
