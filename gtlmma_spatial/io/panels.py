"""From a table and its geography to a Panel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.frames import as_pandas
from .._support.notes import Note, warn
from .._support.text import as_names, listing
from .._support.types import PathLike
from ..data.panel import Panel
from ..data.subsets import subset
from ..dates.period_ends import Dating
from ..errors import InputError
from .assembly.aggregation import aggregated
from .assembly.frame import long_frame, read_values, turned, unpacked, years_filled
from .assembly.join_periods import read_datings
from .assembly.joins import JoinSide, join_values
from .assembly.keys import NO_REGION, distinguish, read_keys, select
from .assembly.repeats import check_repeats
from .assembly.series import choose_series
from .assembly.totals import without_sums, without_totals
from .geography.descriptions import Units, describe_units, names_of
from .geography.join_places import match_places
from .geography.neighbours import NeighbourFile
from .geography.place_keys import PlaceKey, list_all_keys, list_own_keys
from .geography.places import known_zips, place
from .geography.regions import automatic, for_the_rest, one_region
from .geography.units import identify, own_shapes
from .layout.layout_notes import describe_layout, note_unread_periods
from .layout.roles import find_layout, wanted
from .layout.table_layout import Layout
from .open.encodings import doubt_encoding
from .open.formats import companions, holds_neighbours
from .open.raw import Table
from .open.tables import read_table
from .options import NO_PLACES, US_PLACES, ReadOptions
from .values.states import US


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
    join: Mapping[str, PathLike | pd.DataFrame] | None = None,
) -> Panel:
    """Read a table and its geography. Whatever is dropped or assumed is in the panel's notes.

    Parameters
    ----------
    table : path or DataFrame
        CSV or TSV, Parquet, a spreadsheet, Stata, or a geographic file, compressed or not; or a
        pandas, polars or Arrow table. It may be long, or have one column per period as Zillow's
        files do, or one column per unit.
    shapes : path or GeoDataFrame, optional
        Anything that `read_shapes` takes, or a GAL, GWT or KWT file. By default the table's own
        geometry or coordinates, or else built-in points if the units are clearly US ZIPs or
        places. ``"us"`` insists on those points, and ``"none"`` asks for no geography.
    y, x : str and list of str
        The response and covariates. Names match in any letter case.
    id, region, time : str, optional
        By default zipcode, city and date, or their counterparts in a known publisher's layout.
        `id` and `time` may be lists, such as state and county, or year and quarter.
        ``region="auto"`` picks a metro, state or like column, or else goes by the places, and
        joins small regions to their neighbours.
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
    join : mapping, optional
        Further covariates by name, each from a table of its own in any layout. It may be about the
        same units, about their regions, or have dates only. A finer step is averaged, and no row
        gets a value from after its period. Publication lags are not applied.
    """
    table, shapes = as_pandas(table), as_pandas(shapes)
    x, groups, na_values = as_names(x), as_names(groups), as_names(na_values)
    regions = None if regions is None else as_names(regions)
    keep, where = tuple(dict.fromkeys([*as_names(keep), *groups])), {} if where is None else where
    places = None
    if isinstance(shapes, str) and shapes.lower() in (US_PLACES, NO_PLACES):
        shapes, places = None, shapes.lower()
    if isinstance(shapes, str | Path) and holds_neighbours(Path(shapes)):
        if neighbours is not None and Path(neighbours) != Path(shapes):
            warn([Note("ignored-option", f"{shapes} is the graph, so {neighbours} is ignored.")])
        shapes, neighbours = None, shapes
    join = {} if join is None else join
    x = tuple(name for name in x if name not in join)
    rows, parts = _located(_read(ReadOptions(**locals())))
    frame, notes = rows.frame, parts.pop("notes")
    for name in join:
        values, said = _join_covariate(name, rows)
        frame, notes = frame.assign(**{name: values.to_numpy()}), notes + said
    warn(notes)
    sources = (table, shapes, neighbours, *join.values())
    paths = [Path(source) for source in sources if isinstance(source, str | Path)]
    parts |= {"time": None, **rows.keys, "inputs": [p for path in paths for p in companions(path)]}
    return Panel(frame, rows.layout.options.y, (*x, *join), keep=keep, notes=notes, **parts)


@dataclass(frozen=True)
class _Rows:
    """A table as a long frame, with the geography that came with it.

    `keys` names the frame's id, region and time, and `zips` is whether the ids are taken for ZIPs.
    `datings` is how its periods are dated, which is found only for the tables of a join.
    """

    frame: pd.DataFrame
    keys: dict[str, str]
    layout: Layout
    units: Units
    zips: bool
    shapes: Any
    links: Any
    notes: list[Note]
    datings: set[Dating]


def _read(options: ReadOptions) -> _Rows:
    listed = None
    if options.neighbours is not None:
        listed = NeighbourFile(Path(options.neighbours), options.encoding, options.neighbour_ids)
    field = listed.field if listed else None
    table, opened = read_table(
        options.table, wanted(options, field), options.encoding, options.sheet
    )
    try:
        rows = _assemble(table, find_layout(table.header, options, field), listed)
    except InputError as error:
        doubt_encoding(error, opened)
        raise
    return replace(rows, notes=opened + rows.notes)


def _assemble(table: Table, layout: Layout, listed: NeighbourFile | None) -> _Rows:
    """The way of a table, from raw columns to a row for each unit and period."""
    options, left_out = layout.options, note_unread_periods(layout)
    table, merged = years_filled(unpacked(table, layout), layout)
    table, layout, chosen = choose_series(table, layout)
    time_column = layout.named("time")  # which a turned table no longer has
    table, layout, turning = turned(table, layout)
    table, totals = without_totals(table, layout)
    every, keyed = read_keys(table, layout)
    table, keys = select(table, every, layout)
    keys, layout, told_apart = distinguish(table.frame, keys, layout)
    values, parsed = read_values(table, layout)

    places = [values[name] for name in layout.coordinates if name in values]
    places = places if table.geometry is None or options.places else [table.geometry[keys.index]]
    ids, zips, shapes, matched = identify(table.frame, keys, places, layout)
    if ids.name != layout.named("id"):
        layout = layout.with_roles(id=str(ids.name).split(","))
    keys = keys.assign(id=ids)

    frame, names, stacked = long_frame(table, keys, values, layout)
    if options.aggregate:
        frame, pooled = aggregated(
            frame, names, options.y, options.groups, options.aggregate, options.per
        )
    elif pooled := check_repeats(frame, names, keys, places, layout):
        places = []
    frame, sums = without_sums(frame, names, options.y)
    notes = (
        describe_layout(layout) + left_out + chosen + totals + sums + keyed + told_apart + stacked
    )
    notes += merged + turning + parsed + pooled + (listed.notes if listed else []) + matched

    if places and options.shapes is None:
        shapes, placed = own_shapes(places, ids, layout)
        if not (len(shapes) or options.located):
            shapes, placed = None, [*placed, Note("no-geometry", "No row has usable coordinates.")]
        notes += placed
    links, linked = listed.keyed_like(ids, zips, every["id"], shapes) if listed else (None, [])
    units = describe_units(table.frame, ids, frame[names["id"]].unique(), layout)
    in_join = options.join or options.beside is not None
    datings = read_datings(table.frame, layout, time_column) if in_join else set()
    return _Rows(frame, names, layout, units, zips, shapes, links, notes + linked, datings)


def _located(rows: _Rows) -> tuple[_Rows, dict[str, Any]]:
    """The rows in their final regions, and their Panel's places, names and notes."""
    units, layout, shapes, options = rows.units, rows.layout, rows.shapes, rows.layout.options
    known, doubts = known_zips(units, rows.zips, shapes, layout)
    if known is not None:
        units = replace(units, state=units.state.fillna(known["state"]))
    repeated = any(note.kind == "repeated" for note in rows.notes)
    repeated |= "time" not in rows.keys and len(rows.frame) > len(units.ids)
    built_in = shapes is None and not (options.located or options.places == NO_PLACES or repeated)
    placed: list[Note] = []
    if built_in:
        shapes, placed = place(units, known, layout)
        placed = doubts + placed

    frame, id, region = rows.frame, rows.keys["id"], rows.keys["region"]
    adopted = pd.Index(frame[id][frame[region] == NO_REGION].unique())
    regions, grouped = None, list[Note]()
    if layout.auto:
        regions, grouped = automatic(units, known, shapes, layout)
    elif len(adopted):
        regions, grouped = for_the_rest(units, adopted, shapes, layout)
    elif not options.regions and frame[region].nunique() == 1:
        grouped = one_region(units, known, shapes, layout)
    if regions is not None:
        frame = frame.assign(**{region: frame[id].map(regions).fillna(frame[region])})
    if options.regions:
        frame = subset(frame, id, region, None, options.regions, None, None)
    if built_in and shapes is not None:
        shapes = shapes[shapes.index.isin(frame[id].unique())]
        shapes = shapes if len(shapes) else None
    return replace(rows, frame=frame, units=units), {
        "shapes": shapes,
        "neighbours": rows.links,
        "names": names_of(units, known, layout),
        "notes": rows.notes + grouped + placed,
        "_built_in": built_in and shapes is not None and not options.places,
        "_adopted": adopted.intersection(frame[id].unique()),
    }


def _join_covariate(name: str, rows: _Rows) -> tuple[pd.Series, list[Note]]:
    """Read one table of `join`, and find its value for each of the rows."""
    if name in rows.frame:
        raise InputError(f"The table has a column {name!r} already. Give --join another name.")
    other = _read_joined(name, rows.layout)
    ours = _as_join_side(rows)
    theirs = _as_join_side(other)
    their_rows = theirs.rows.dropna(subset="value")
    if not len(their_rows):
        raise InputError(f"{theirs.owner} has no value of {name!r}. Check that it was saved whole.")

    places = their_rows["id"].unique()
    if not other.layout.roles["id"] or (len(places) == 1 and US.fullmatch(places[0])):
        their_rows = their_rows.assign(id="")
        their_ids = pd.Series("", rows.units.ids)
        matched_by = "date alone"
    else:
        their_ids, matched_by = _link_places(rows, other)
    values, note = join_values(ours, replace(theirs, rows=their_rows), their_ids, name, matched_by)

    if rows.layout.periods:  # empty columns at the end of a wide table ask for no scenario
        dates = ours.rows["time"]
        values = values.mask(dates > dates[ours.rows["value"].notna()].max())
    said = [n for n in other.notes if n.kind not in ("layout", "total")]
    return values, [note, *(replace(n, message=f"--join {name}: {n.message}") for n in said)]


def _read_joined(name: str, layout: Layout) -> _Rows:
    """Read the table that `join` has under this name. `layout` is the first table's."""
    try:
        other = _read(layout.options.adapt_to_joined_table(name, layout.roles))
        for note in other.notes:
            if note.kind == "repeated":  # several series, whose mean would be no series at all
                problem = note.message.partition(" Choose one")[0].partition(" Keep one")[0]
                raise InputError(f"{problem} Keep one row for each unit and period in that file.")
    except InputError as error:  # the options that it offers would act on the first table
        raise InputError(f"--join {name}: {error}") from None
    return other


def _as_join_side(rows: _Rows) -> JoinSide:
    columns = {name: role for role, name in rows.keys.items()} | {rows.layout.options.y: "value"}
    frame = rows.frame[list(columns)].rename(columns=columns).reset_index(drop=True)
    return JoinSide(frame, rows.datings, rows.layout.owner)


def _link_places(rows: _Rows, other: _Rows) -> tuple[pd.Series, str]:
    """Find the `other` table's id for each unit that it covers, and say by which column."""
    our_keys = list_all_keys(rows.units, rows.layout, rows.zips)
    their_keys = list_own_keys(other.units, other.layout, other.zips)
    if match := match_places(our_keys, their_keys):
        return match.their_ids, repr(match.ours.column)
    raise InputError(
        f"Nothing in {other.layout.owner} matches the table: it is about "
        f"{_describe_key(their_keys[0])}, and the table about {_describe_key(our_keys[0])}. Join a "
        "file of the same units or of their regions, or call the covariate as its column is "
        "called. If both hold the same kind of code, give their columns the same name."
    )


def _describe_key(place_key: PlaceKey) -> str:
    kind = f"{place_key.issuer}'s codes" if place_key.issuer else place_key.level
    examples = listing(place_key.texts, 3)
    return f"{examples} ({kind})" if kind else examples
