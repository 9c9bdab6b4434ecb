"""From a table and its geography to a Panel."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names
from .._support.types import PathLike
from ..data.panel import Panel
from ..data.region import check_variables
from ..data.units import repeats_note
from ..errors import InputError
from .assembly.aggregation import aggregated, check_aggregation
from .assembly.records import Reading, Records
from .assembly.repeats import clash
from .geography.units import Geography
from .layout.roles import Layout
from .open.formats import companions, holds_neighbours
from .open.tables import name_of


def read_panel(
    table: PathLike | pd.DataFrame,
    shapes: Any = None,
    *,
    y: str = "price",
    x: str | Iterable[str] = (),
    id: str | Sequence[str] | None = None,
    region: str | None = None,
    time: str | Sequence[str] | None = None,
    keep: str | Iterable[str] = (),
    regions: Iterable[str] | None = None,
    start: Any = None,
    end: Any = None,
    shape_id: str | Sequence[str] | None = None,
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
    where: Mapping[str, Any] | None = None,
    aggregate: str | None = None,
    per: str | None = None,
    neighbour_ids: str | None = None,
) -> Panel:
    """Read a table and its geography. Whatever is dropped or assumed is in the panel's notes.

    Parameters
    ----------
    table : path or DataFrame
        CSV or TSV, Parquet, xlsx, Stata, or a geographic file, compressed or not. It may be long,
        or have one column per period as Zillow's files do, or one column per unit.
    shapes : path or GeoDataFrame, optional
        Anything that `read_shapes` takes, or a GAL, GWT or KWT file. By default the table's own
        geometry or coordinates, if it has any.
    y, x : str and list of str
        The response and covariates. Names match in any letter case.
    id, region, time : str, optional
        By default zipcode, city and date, or their counterparts in Zillow's and Redfin's layouts.
        `id` and `time` may be lists, such as state and county, or year and quarter.
    keep : list of str
        Further columns that a model needs.
    groups : list of str
        Such columns that hold labels, to which numeric missing codes do not apply.
    regions, start, end
        Read only these regions, and these dates (inclusive).
    shape_id : str or list of str, optional
        The shapes' id field, where it is not recognised.
    neighbours : path, optional
        A GAL, GWT or KWT file that replaces the graph built from the shapes.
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
    where : mapping, optional
        Read only the rows in which each column has this value, or one of a list of values.
    aggregate : {"median", "mean", "sum", "min", "max"}, optional
        Combine the rows of each unit and period, as for a table of single sales.
    per : {"week", "month", "quarter", "half-year", "year"}, optional
        The period of `aggregate`. By default the dates' own step, or else the month.
    neighbour_ids : {"rows", "ids"}, optional
        What the numbers in a neighbour file are, where they could be either.
    """
    x, groups, where = as_names(x), as_names(groups), {} if where is None else where
    keep = tuple(dict.fromkeys([*as_names(keep), *groups]))
    check_variables(y, x)
    check_aggregation(aggregate, per)
    if not isinstance(where, Mapping):
        raise InputError(f"where must be a mapping such as {{'Line': 3}}; got {where!r}.")
    if isinstance(shapes, str | Path) and holds_neighbours(Path(shapes)):
        if neighbours is not None and Path(neighbours) != Path(shapes):
            warn([Note("ignored-option", f"{shapes} is the graph, so {neighbours} is ignored.")])
        shapes, neighbours = None, shapes
    geography = Geography(
        shapes, neighbours, shape_id, lon, lat, crs, layer, encoding, neighbour_ids
    )
    layout = Layout(
        name_of(table),
        {"id": id, "region": region, "time": time},
        y,
        x,
        keep,
        where=list(map(str, where)),
        likely_id=geography.field,
        shape_id=as_names(shape_id),
        located=shapes is not None,
    )
    reading = Reading(encoding, sheet, decimal, as_names(na_values), date_order)
    records = Records(table, layout, reading, geography.coordinates)
    records.choose(where, property_type, pooled=bool(aggregate), panel=geography.given)
    records.key(regions, start, end)
    geography.join(records)
    frame, names = records.assemble(groups)
    notes: list[Note] = []
    if aggregate:
        frame, notes = aggregated(frame, names, groups, aggregate, per)
    elif geography.given or records.located or "time" in names:
        notes = _repeats(frame, names, records, geography)
    geometry, links = geography.geometry(records), geography.links(records)
    notes = [*records.notes, *notes, *geography.notes]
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
        keep=keep,
        notes=notes,
        inputs=[part for path in paths for part in companions(Path(path))],
    )


def _repeats(
    frame: pd.DataFrame, names: dict[str, str], records: Records, geography: Geography
) -> list[Note]:
    """Refuse rows that repeat a unit and period, unless a non-spatial model may be meant."""
    ids, dates = frame[names["id"]], frame[names["time"]] if "time" in names else None
    id = ",".join(records.layout.roles["id"])
    if not (error := clash(ids, frame[names["region"]], dates, id, records.reread)):
        return []
    if geography.given or (records.located and not records.like_sales(error)):
        raise error
    notes = [] if dates is None else [repeats_note(str(error))]
    if records.located:
        message = (
            f"The table's coordinates were not used, since a {id} has several rows. For a spatial "
            "model, add --aggregate median, or name an --id that is unique to each row."
        )
        notes.append(Note("layout", message))
        records.unlocate()
    return notes
