"""From a table and its geography to a Panel."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from .._dates import parse_dates
from .._text import as_names, count, listing
from .._types import PathLike
from ..errors import InputError
from ..notes import Note, warn
from ..panel import Panel, subset
from ..region import check_variables
from . import neighbours as neighbour_files
from .cells import MISSING, NumberParser, labels
from .geofiles import companions
from .ids import holds_zips, respelled, tidy
from .layouts import HINTS, Layout
from .shapes import ShapeFile, coordinate_columns, one_per_id, points, with_crs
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
        Further columns that a model needs, such as a group.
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
    x, keep, owner = as_names(x), as_names(keep), name_of(table)
    check_variables(y, x)
    if isinstance(shapes, str | Path) and Path(shapes).suffix.lower() in neighbour_files.SUFFIXES:
        shapes, neighbours = None, shapes
    layout = Layout(owner, {"id": id, "region": region, "time": time}, y, [*x, *keep])
    coordinates: list[str] = []

    def select(header: Any) -> list[str]:
        coordinates[:] = coordinate_columns(header, lon, lat, owner) if shapes is None else []
        return [*layout.resolve(header), *coordinates]

    raw = read_table(
        table, [y, *x, *HINTS, *filter(None, [id, region, time])], select, encoding, sheet
    )
    rows, notes = layout.one_property_type(raw.frame, property_type), raw.notes + layout.notes()
    if not layout.roles["id"] and (layout.roles["time"] or layout.dates or shapes is not None):
        raise InputError(
            f"{owner} has no 'zipcode' column. Name the one that identifies units with --id."
        )
    keys, dropped = _keys(
        rows,
        layout,
        date_order,
        "all" if isinstance(table, pd.DataFrame) else owner.split(".")[0] or "all",
    )
    dated = "time" if "time" in keys else None
    keys = subset(keys, "region", dated, regions, *((None, None) if layout.dates else (start, end)))
    rows, notes = rows.loc[keys.index], notes + dropped

    parser = NumberParser(owner, raw.delimiter, decimal, as_names(na_values))
    located = coordinates if raw.geometry is None else []
    numeric = [layout.values[name] for name in (y, *x) if name in layout.values]
    parsed = parser.parse({name: rows[name] for name in (*numeric, *layout.dates, *located)})

    file, geometry, links = None, None, None
    if shapes is not None:
        likely = [layout.roles["id"]] if layout.kind == "plain" and id else []
        file = ShapeFile(shapes, shape_id, likely, lon=lon, lat=lat, encoding=encoding, layer=layer)  # type: ignore[arg-type]
    zips = (
        holds_zips(keys["id"].rename(layout.roles["id"]))
        or layout.zips(rows)
        or bool(file and file.zips)
    )
    ids = keys["id"] = tidy(keys["id"], zips)
    if file:
        geometry, found = file.geometry(respelled(tidy(file.ids, zips), ids), crs)
    elif located:
        geometry, found = points(parsed[located[0]], parsed[located[1]], ids, crs)
    elif raw.geometry is not None:
        geometry, found = one_per_id(raw.geometry[ids.index], ids)
        geometry, assumed = with_crs(geometry, crs, owner)
        found += assumed
    else:
        found = []
    if neighbours is not None:
        links, read = neighbour_files.read_neighbours(Path(neighbours), encoding)
        spelling = dict(zip(links, respelled(tidy(pd.Series(list(links)), zips), ids), strict=True))
        links, found = {spelling[a]: [spelling[b] for b in links[a]] for a in links}, found + read

    names = {role: layout.asked[role] or layout.roles[role] or role for role in keys}
    frame = keys.rename(columns=names)
    for name in (*x, *keep, *[y] * (not layout.dates)):
        column = layout.values[name]
        if column in parsed:
            frame[name] = parsed[column]
        elif column in layout.roles.values():
            frame[name] = keys[next(role for role in keys if layout.roles[role] == column)]
        else:
            frame[name] = _numbers_or_labels(rows[column], parser)
    if layout.dates:
        frame, names["time"] = (
            layout.stack(frame, [parsed[d] for d in layout.dates], date_order),
            "date",
        )
        frame = subset(frame, names["region"], "date", None, start, end)
    notes += parser.notes + found
    warn(notes)
    paths = [source for source in (table, shapes, neighbours) if isinstance(source, str | Path)]
    return Panel(
        frame,
        y,
        x,
        shapes=geometry,
        neighbours=links,
        id=names["id"],
        region=names["region"],
        time=names.get("time"),
        notes=notes,
        inputs=[part for path in paths for part in companions(Path(path))],
    )


def _keys(
    rows: pd.DataFrame, layout: Layout, order: str | None, whole: str
) -> tuple[pd.DataFrame, list[Note]]:
    """The id, region and time of the rows that have them all."""
    keys = pd.DataFrame(
        {role: labels(rows[name]) for role, name in layout.roles.items() if name}, rows.index
    )
    for role in {"id", "time"} & set(keys):
        keys[role] = keys[role].mask(keys[role].str.lower().isin(MISSING))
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
