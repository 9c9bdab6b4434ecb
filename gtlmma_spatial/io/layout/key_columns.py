"""Finding the columns that play the three *roles* of a row's keys: "id", "region" and "time".

`candidates` are the columns that are still free to take a role, in the table's order.
"""

from collections.abc import Sequence

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.text import as_names, format_list, normalise_name
from ..values.annotations import is_number_or_date
from ..values.ids import ID_FIELDS, find_further_id_columns
from .columns import find_column, require_columns
from .header import Header
from .table_layout import TableLayout

ROLES = ("id", "region", "time")
USUAL_NAMES = {"id": ["zipcode", *ID_FIELDS], "region": ["city"], "time": ["date"]}
"""For each role, the names that are tried if the user gives none, likeliest first."""


def find_role_columns(
    layout: TableLayout, role: str, candidates: Sequence[str], likely_name: str | None = None
) -> list[str]:
    """Find the columns that the user named for a role, or else the usual one, or else none.

    Parameters
    ----------
    layout : TableLayout
        What is known of the table so far.
    role : {"id", "region", "time"}
    candidates : sequence of str
        The columns among which the publisher's name or the usual names are looked for.
    likely_name : str, optional
        A name to try before those.
    """
    if (role == "time" and layout.periods) or (role == "region" and layout.has_automatic_regions):
        return []
    requested = getattr(layout.options, role)
    if requested:
        return _find_requested_columns(layout, role, requested)

    if role != "id":  # a column that the user gave another role is not this one's by default
        claimed_keys: set[str] = set()
        for other_role in ROLES:
            claimed_keys.update(map(normalise_name, as_names(getattr(layout.options, other_role))))
        candidates = [name for name in candidates if normalise_name(name) not in claimed_keys]
    publishers_name = getattr(layout.publisher, role, None)
    names = [publishers_name] if publishers_name else USUAL_NAMES[role]
    if likely_name:
        names = [likely_name, *names]
    column = find_column(candidates, names, layout.table_name)
    return [] if column is None else [column]


def _find_requested_columns(
    layout: TableLayout, role: str, requested: str | Sequence[str]
) -> list[str]:
    """Find the columns that the user `requested` for a role, or raise an error.

    A packed column such as "unit,geo" stands for the part that is named as an id, or its last.
    """
    for packed_column, parts in layout.packed.items():
        if normalise_name(packed_column) == normalise_name(",".join(as_names(requested))):
            return find_further_id_columns(parts)[:1] or parts[-1:]
    return require_columns(layout.names, requested, layout.table_name, f"--{role}")


def find_fallback_id(layout: TableLayout, candidates: Sequence[str]) -> list[str]:
    """Find the id's columns in a table that needs an id and has none of the usual names.

    In order of preference, they are the shapes' id field, FIPS codes, another name for an id, and
    the one column that labels a wide table's rows. Failing those, the error lists the choices.
    """
    taken = {
        layout.year_column,
        *layout.period_columns,
        *layout.roles["region"],
        *layout.roles["time"],
    }
    candidates = [name for name in candidates if name not in taken]
    shape_id_keys = set(map(normalise_name, as_names(layout.options.shape_id)))
    shared_with_shapes = [name for name in candidates if normalise_name(name) in shape_id_keys]
    id_columns = shared_with_shapes or layout.fips or find_further_id_columns(candidates)[:1]
    if not id_columns and layout.periods:
        id_columns = _find_row_label_column(layout, candidates)
    if id_columns:
        return id_columns

    header = layout.header
    plausible_ids = [
        name for name in candidates if name in header.names and not _holds_quantities(header, name)
    ]
    raise AmbiguousInputError(
        f"{layout.table_name} has no 'zipcode' column. Name the one that identifies units with "
        f"--id, from {format_list(candidates, 16)}.",
        [("--id", name) for name in plausible_ids or candidates],
    )


def _find_row_label_column(layout: TableLayout, candidates: list[str]) -> list[str]:
    """Find the column that labels the rows of a table with periods across, or [] if it is unclear.

    That is the only candidate to the left of the periods, or the only one there that holds words,
    provided that they vary, or else the only one that is called a name.
    """
    header = layout.header
    first_period = min(layout.names.index(name) for name in layout.period_columns)
    leading = [name for name in candidates if layout.names.index(name) < first_period]
    leading = leading or candidates
    if len(leading) == 1:
        return leading
    word_columns = [
        name
        for name in leading
        if name in header.names and not all(map(is_number_or_date, header.sample(name)))
    ]
    if len(word_columns) == 1 and len(set(header.sample(word_columns[0]))) > 1:
        return word_columns
    name_columns = [name for name in layout.list_descriptive_columns("name") if name in leading]
    return name_columns if len(name_columns) == 1 else []


def _holds_quantities(header: Header, column: str) -> bool:
    """Tell whether a column's first cells include a number or date that is more than digits."""
    return any(is_number_or_date(text) and not text.isdigit() for text in header.sample(column))
