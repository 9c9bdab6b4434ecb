"""From a table and its geography to a Panel."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, count, listing
from .._support.types import PathLike
from ..data.dates import parse_dates
from ..data.panel import Panel
from ..data.region import check_variables
from ..data.subsets import subset
from ..errors import InputError
from .cells import MISSING, labels
from .formats import companions, holds_neighbours
from .headers import Wanted
from .ids import holds_zips, respelled, tidy
from .layouts import HINTS, Layout
from .neighbours import NeighbourFile
from .numbers import NumberParser
from .shapes import ShapeFile, cleaned, coordinate_columns, points
from .tables import name_of, read_table


def read_panel(
    table: PathLike | pd.DataFrame,
    shapes: Any = None,
    *,
    y: str = "price",
    x: str | Iterable[str] = (),
    id: str | None = None,
    region: str | None = None,
    time: str | None = None,
    keep: str | Iterable[str] = (),
    regions: Iterable[str] | None = None,
    start: Any = None,
    end: Any = None,
    shape_id: str | None = None,
    neighbours: PathLike | None = None,
    lon: str | None = None,
    lat: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    na_values: str | Iterable[Any] = (),
    date_order: str | None = None,
    property_type: str | None = None,
    groups: str | Iterable[str] = (),
) -> Panel:
    """Read a table and its geography. Whatever is dropped or assumed is in the panel's notes.

    Parameters
    ----------
    table : path or DataFrame
        CSV or TSV (also .gz and .zip), Parquet, xlsx, Stata, or a geographic file. It may be long,
        or have one column per period as Zillow's files do.
    shapes : path or GeoDataFrame, optional
        Anything that `read_shapes` takes, or a GAL or GWT file. By default the table's own
        geometry or coordinates, if it has any.
    y, x : str and list of str
        The response and covariates. Names match in any letter case.
    id, region, time : str, optional
        By default zipcode, city and date, or their counterparts in Zillow's and Redfin's layouts.
    keep : list of str
        Further columns that a model needs.
    groups : list of str
        Such columns that hold labels, to which numeric missing codes do not apply.
    regions, start, end
        Read only these regions, and these dates (inclusive).
    shape_id : str, optional
        The shapes' id field, where it is not recognised.
    neighbours : path, optional
        A GAL or GWT file that replaces the graph built from the shapes.
    lon, lat : str, optional
        The coordinates' columns, in the shapes if those are a table, or else in `table`.
    crs : str, optional
        The coordinates' CRS, or ``"planar"``. It overrides the file's.
    layer, sheet : str, optional
        The part of the shapes' file, and of the table's, where there are several.
    encoding : str, optional
        By default UTF-8 or UTF-16, falling back on Windows-1252.
    decimal : {".", ","}, optional
    na_values : list
        Further spellings or codes of a missing number.
    date_order : {"mdy", "dmy", "ymd"}, optional
        Needed where dates such as 1/2/2023 fit both readings.
    property_type : str, optional
        Which rows of a Redfin file to use.
    """
    x, groups, owner = as_names(x), as_names(groups), name_of(table)
    keep = tuple(dict.fromkeys([*as_names(keep), *groups]))
    check_variables(y, x)
    if isinstance(shapes, str | Path) and holds_neighbours(Path(shapes)):
        if neighbours is not None and Path(neighbours) != Path(shapes):
            warn([Note("ignored-option", f"{shapes} is the graph, so {neighbours} is ignored.")])
        shapes, neighbours = None, shapes
    listed = NeighbourFile(Path(neighbours), encoding) if neighbours is not None else None
    asked = {"id": id, "region": region, "time": time}
    layout = Layout(owner, asked, y, x, keep, listed.field if listed else None)
    located: list[str] = []

    def select(head: Any) -> list[str]:
        header = head.names
        located[:] = coordinate_columns(header, lon, lat, owner) if shapes is None else []
        return [*layout.resolve(header), *located]

    raw = read_table(
        table,
        Wanted(select, [y, *x, *HINTS, *filter(None, asked.values())], as_names(na_values)),
        encoding,
        sheet,
    )
    rows, notes = layout.one_property_type(raw.frame, property_type), raw.notes + layout.notes()
    if not layout.roles["id"] and (layout.roles["time"] or layout.dates or shapes is not None):
        raise InputError(
            f"{owner} has no 'zipcode' column. Name the one that identifies units with --id."
        )
    whole = "all" if isinstance(table, pd.DataFrame) else owner.split(".")[0] or "all"
    keys, dropped = _keys(rows, layout, date_order, whole)
    span = (None, None) if layout.dates else (start, end)
    keys = subset(keys, "id", "region", "time" if "time" in keys else None, regions, *span)
    rows = rows.loc[keys.index]

    parser = NumberParser(owner, raw.delimiter, decimal, as_names(na_values))
    if raw.geometry is not None:
        located.clear()
    numeric = [layout.values[name] for name in (y, *x) if name in layout.values]
    parsed = parser.parse({name: rows[name] for name in (*numeric, *layout.dates, *located)})

    file = None
    if shapes is not None:
        likely = [id] if id and layout.kind == "plain" else []
        file = ShapeFile(shapes, shape_id, likely, lon=lon, lat=lat, encoding=encoding, layer=layer)
    zips = (
        holds_zips(keys["id"].rename(layout.roles["id"]))
        or layout.zips(rows)
        or bool(file and file.zips)
    )
    ids = keys["id"] = tidy(keys["id"], zips)
    found: list[Note] = []
    geometry = None
    if file:
        geometry, found = file.geometry(respelled(tidy(file.ids, zips), ids), crs)
    elif located:
        geometry, found = points(parsed[located[0]], parsed[located[1]], ids, crs)
    elif raw.geometry is not None:
        geometry, found = cleaned(raw.geometry[ids.index], ids, crs, owner)

    frame, names = _assemble(keys, rows, parsed, layout, parser, groups)
    if layout.dates:
        frame, names["time"] = (
            layout.stack(frame, [parsed[d] for d in layout.dates], date_order),
            "date",
        )
        frame = subset(frame, names["id"], names["region"], "date", None, start, end)
    notes += dropped + parser.notes + found + (listed.notes if listed else [])
    warn(notes)
    paths = [source for source in (table, shapes, neighbours) if isinstance(source, str | Path)]
    return Panel(
        frame,
        y,
        x,
        shapes=geometry,
        neighbours=listed.keyed_like(ids, zips) if listed else None,
        id=names["id"],
        region=names["region"],
        time=names.get("time"),
        keep=keep,
        notes=notes,
        inputs=[part for path in paths for part in companions(Path(path))],
    )


def _assemble(
    keys: pd.DataFrame,
    rows: pd.DataFrame,
    parsed: dict[str, pd.Series],
    layout: Layout,
    parser: NumberParser,
    groups: Collection[str],
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The keys and values under the user's spellings, and the name of each key's column."""
    spare = {role: f"{role} (added)" if role in layout.values else role for role in keys}
    names = {role: layout.asked[role] or layout.roles[role] or spare[role] for role in keys}
    frame, roles = (
        keys.rename(columns=names),
        {column: role for role, column in layout.roles.items()},
    )
    for name, column in layout.values.items():
        if column in parsed:
            frame[name] = parsed[column]
        elif column in roles:
            frame[name] = keys[roles[column]]
        else:
            frame[name] = _numbers_or_labels(
                rows[column], parser.for_labels() if name in groups else parser
            )
    return frame, names


def _keys(
    rows: pd.DataFrame, layout: Layout, order: str | None, whole: str
) -> tuple[pd.DataFrame, list[Note]]:
    """The id, region and time of the rows that have them all."""
    keys = pd.DataFrame(
        {role: labels(rows[name]) for role, name in layout.roles.items() if name}, rows.index
    )
    for role in keys:  # a region may really be called NA
        keys[role] = keys[role].mask(
            keys[role].str.lower().isin(MISSING - ({"na"} if role == "region" else set()))
        )
    blank, notes = keys.isna().any(axis=1), []
    used = rows[blank].apply(labels).notna().any(axis=1)  # the rest are empty rows
    for role in keys if used.any() else ():
        if len(lost := used.index[used & keys[role][blank].isna()]):
            ids = tuple(keys["id"][lost].dropna().unique()) if "id" in keys else ()
            message = (
                f"Dropped {count(len(lost), 'row')} with no {layout.roles[role]!r}: rows "
                f"{listing(lost)}."
            )
            notes.append(Note("no-key", message, ids=ids))
            used[lost] = False
    if not len(keys := keys[~blank]):
        needed = listing(repr(name) for name in layout.roles.values() if name)
        raise InputError(
            f"No row of {layout.owner} has all of {needed}. Check --id, --region and --time."
        )
    if "id" not in keys:
        keys["id"] = keys.index.astype(str)
    if "region" not in keys:
        keys["region"] = whole
    spellings = pd.Series(keys["region"].unique())
    if (alike := spellings.str.casefold().duplicated(keep=False)).any():
        raise InputError(
            f"Column {layout.roles['region']!r} spells a region in several ways "
            f"({listing(sorted(spellings[alike], key=str.casefold))}). Use one spelling for each."
        )
    if "time" in keys:
        keys["time"] = parse_dates(keys["time"].rename(layout.roles["time"]), order)
    return keys, notes


def _numbers_or_labels(values: pd.Series, parser: NumberParser) -> pd.Series:
    with suppress(InputError):
        return parser.parse({"": values})[""]
    return labels(values)
