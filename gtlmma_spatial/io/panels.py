"""Reading a table and its geography into a Panel: `read_panel`, and the order of its steps.

A table is opened and made *long*, with a row for each unit and period. Its units are then placed
and grouped into regions, and last the covariates of any *joined* tables are added. A row's *keys*
are its id, region and time. Each step returns notes on what it dropped or assumed.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._support.frames import as_pandas
from .._support.notes import Note, warn
from .._support.text import as_names, format_list
from .._support.types import PathLike
from ..data.panel import Panel
from ..data.subsets import resolve_aliases, select_rows
from ..dates.period_ends import Dating
from ..errors import InputError
from .assembly.aggregation import aggregate_rows
from .assembly.join_periods import read_datings
from .assembly.joins import JoinSide, join_values
from .assembly.keys import NO_REGION, read_keys, replace_shared_ids, select_regions_and_dates
from .assembly.long_frame import (
    build_long_frame,
    drop_short_weeks,
    fill_years_down,
    read_values,
    reshape_to_periods_across,
    unpack_columns,
)
from .assembly.repeats import check_repeats
from .assembly.series import choose_series
from .assembly.totals import drop_named_totals, drop_summed_totals
from .geography.descriptions import UnitDescriptions, compose_unit_names, describe_units
from .geography.identification import build_table_shapes, identify_units
from .geography.join_places import match_places
from .geography.neighbour_files import NeighbourFile
from .geography.place_keys import PlaceKey, list_all_keys, list_own_keys
from .geography.places import look_up_zips, place_units
from .geography.regions import (
    MadeRegions,
    choose_regions,
    describe_single_region,
    group_units_without_region,
)
from .layout.layout_notes import describe_layout, note_rolling_windows, note_unread_periods
from .layout.roles import build_load_request, find_layout
from .layout.table_layout import TableLayout
from .open.encodings import add_encoding_advice
from .open.formats import holds_neighbours, list_input_files
from .open.raw_table import RawTable
from .open.tables import read_table
from .options import NO_PLACES, US_PLACES, ReadOptions, name_table
from .previous import Previous, read_automatic_regions
from .publishers import name_zillow_series
from .values.categories import encode_categories, split_declared_categories
from .values.states import US_NAME_PATTERN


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
    previous: Previous | None = None,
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
        The response and covariates. Names match in any letter case. A covariate that holds only
        words is a category, and so is one written as ``"C(column)"``.
    id, region, time : str, optional
        By default zipcode, city and date, or their counterparts in a known publisher's layout.
        A table with the columns unique_id, ds and y needs no names either.
        `id` and `time` may be lists, such as state and county, or year and quarter.
        ``region="auto"`` picks a metro, state or like column, or else goes by the places, and
        joins small regions to their neighbours.
    keep : list of str
        Further columns that a model needs.
    groups : list of str
        Such columns that hold labels, to which numeric missing codes do not apply.
    regions : list of str, optional
        Read only these regions.
    start, end : str or date, optional
        Read only the periods from `start` to `end`, inclusive.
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
        The decimal mark, where the numbers themselves do not show it.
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
    previous : Forecast, str or Path, optional
        An earlier forecast or its folder. Regions that are made automatically keep the members and
        the names that they had there.

    Returns
    -------
    Panel
        A row for each unit and period, with the units' geography if any was found.

    Raises
    ------
    InputError
        If a file cannot be read, or could be read in several ways. The message gives the remedy.

    Examples
    --------
    Read made-up prices with a column for each year. A file's path would serve as the frame does.

    >>> import gtlmma_spatial as gs
    >>> import pandas as pd
    >>> table = pd.DataFrame(
    ...     {
    ...         "district": ["north", "south", "west"],
    ...         "2021": [200, 310, 150],
    ...         "2022": [210, 330, 155],
    ...         "2023": [215, 345, 165],
    ...     }
    ... )
    >>> panel = gs.read_panel(table, "none", id="district")
    >>> len(panel.frame)
    9
    >>> print(panel.notes[0].message)
    The table has one column per period; their values are read as 'price'.
    """
    table = as_pandas(table)
    shapes, neighbours, places = _interpret_shapes_argument(as_pandas(shapes), neighbours)
    groups = as_names(groups)
    keep = tuple(dict.fromkeys([*as_names(keep), *groups]))
    join = {} if join is None else join
    own_covariates, categories = split_declared_categories(
        name for name in as_names(x) if name not in join
    )
    options = ReadOptions(
        table=table,
        shapes=shapes,
        y=y,
        x=tuple(own_covariates),
        id=id,
        region=region,
        time=time,
        keep=keep,
        regions=None if regions is None else as_names(regions),
        start=start,
        end=end,
        shape_id=shape_id,
        neighbours=neighbours,
        lon=lon,
        lat=lat,
        crs=crs,
        layer=layer,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        na_values=as_names(na_values),
        date_order=date_order,
        property_type=property_type,
        groups=groups,
        where={} if where is None else where,
        aggregate=aggregate,
        per=per,
        neighbour_ids=neighbour_ids,
        places=places,
        join=join,
        categories=categories,
        previous_regions=None if previous is None else read_automatic_regions(previous),
    )
    long_table, placement = _place_and_group_units(_read_long_table(options))

    frame, own_covariates, category_notes = encode_categories(long_table.frame, own_covariates)
    notes = long_table.notes + category_notes
    for covariate in join:
        values, join_notes = _join_covariate(covariate, long_table)
        frame = frame.assign(**{covariate: values.to_numpy()})
        notes += join_notes
    warn(notes)
    return Panel(
        frame,
        long_table.layout.options.y,  # a publisher's layout may have chosen it
        (*own_covariates, *join),
        shapes=long_table.shapes,
        neighbours=long_table.links,
        id=long_table.key_names["id"],
        region=long_table.key_names["region"],
        time=long_table.key_names.get("time"),
        keep=keep,
        notes=notes,
        inputs=_list_input_files([table, shapes, neighbours, *join.values()]),
        names=placement.unit_names,
        _series=_name_series(long_table.layout),
        _built_in=placement.points_are_unrequested,
        _adopted=placement.ids_without_region,
        _aliases=placement.region_aliases,
    )


def _name_series(layout: TableLayout) -> str | None:
    """Say what a Zillow file's values are, if the user left them the default name of "price"."""
    if layout.options.y == "price" and layout.periods and layout.find_column("RegionName"):
        return name_zillow_series(layout.table_name)
    return None


def _interpret_shapes_argument(
    shapes: Any, neighbours: PathLike | None
) -> tuple[Any, PathLike | None, str | None]:
    """Sort out whether the user's `shapes` is shapes, a neighbour file, or "us" or "none".

    Returns
    -------
    shapes : path, GeoDataFrame or None
    neighbours : path or None
        The neighbour file from either argument. One in `shapes` comes first.
    places : {"us", "none"} or None
    """
    if isinstance(shapes, str) and shapes.lower() in (US_PLACES, NO_PLACES):
        return None, neighbours, shapes.lower()
    if isinstance(shapes, str | Path) and holds_neighbours(Path(shapes)):
        if neighbours is not None and Path(neighbours) != Path(shapes):
            warn([Note("ignored-option", f"{shapes} is the graph, so {neighbours} is ignored.")])
        return None, shapes, None
    return shapes, neighbours, None


def _list_input_files(sources: Iterable[Any]) -> list[Path]:
    """List the files behind those sources that are paths, with such companions as a .dbf."""
    files: list[Path] = []
    for source in sources:
        if isinstance(source, str | Path):
            files += list_input_files(Path(source))
    return files


@dataclass(frozen=True)
class _LongTable:
    """One table with a row for each unit and period, and the geography that came with it.

    Attributes
    ----------
    frame : DataFrame
        The keys and the variables.
    key_names : dict of str to str
        The frame's column for "id" and "region", and for "time" unless it is a cross-section.
    layout : TableLayout
        What the original table's columns held.
    units : UnitDescriptions
        What the table says of each unit, such as its name and state.
    ids_are_zips : bool
        Whether the ids are taken for US ZIP codes.
    shapes : GeoDataFrame or None
        The units' geometry, by id.
    links : mapping or None
        Each unit's neighbours, if a neighbour file lists them.
    notes : list of Note
    datings : set of Dating
        How its periods are dated, as by their start or their end. Only a join needs these.
    """

    frame: pd.DataFrame
    key_names: dict[str, str]
    layout: TableLayout
    units: UnitDescriptions
    ids_are_zips: bool
    shapes: Any
    links: Any
    notes: list[Note]
    datings: set[Dating]


def _read_long_table(options: ReadOptions) -> _LongTable:
    """Open the table that the options name, find its layout, and make it long."""
    neighbour_file = None
    likely_id = None
    if options.neighbours is not None:
        path = Path(options.neighbours)
        neighbour_file = NeighbourFile(path, options.encoding, options.neighbour_ids)
        likely_id = neighbour_file.field
    table, opening_notes = read_table(
        options.table, build_load_request(options, likely_id), options.encoding, options.sheet
    )
    try:
        layout = find_layout(table.header, options, likely_id)
        long_table = _assemble_long_table(table, layout, neighbour_file)
    except InputError as error:
        if any(note.kind == "encoding" for note in opening_notes):
            add_encoding_advice(error, name_table(options.table))
        raise
    return replace(long_table, notes=opening_notes + long_table.notes)


def _assemble_long_table(
    table: RawTable, layout: TableLayout, neighbour_file: NeighbourFile | None
) -> _LongTable:
    """Turn a table's raw columns, whose meaning `layout` gives, into a long table."""
    options = layout.options
    unread_notes = note_unread_periods(layout)

    # Keep the rows of one series, with any units that run across turned to run down.
    table = unpack_columns(table, layout)
    table, year_notes = fill_years_down(table, layout)
    table, layout, series_notes = choose_series(table, layout)
    time_column = layout.format_role("time")  # which a turned table no longer has
    table, layout, turning_notes = reshape_to_periods_across(table, layout)
    table, total_notes = drop_named_totals(table, layout)

    # Read the keys and numbers of the regions and dates that were asked for.
    all_keys, key_notes = read_keys(table, layout)
    table, keys = select_regions_and_dates(table, all_keys, layout)
    keys, layout, shared_id_notes = replace_shared_ids(table.frame, keys, layout)
    values, number_notes = read_values(table, layout)

    # Settle the ids, which a file of shapes may spell otherwise, or find in other columns.
    if table.geometry is None or options.places:
        locations = [values[name] for name in layout.coordinates if name in values]
    else:
        locations = [table.geometry[keys.index]]
    ids, ids_are_zips, shapes, matching_notes = identify_units(table.frame, keys, locations, layout)
    if ids.name != layout.format_role("id"):
        layout = layout.replace_roles(id=str(ids.name).split(","))
    keys = keys.assign(id=ids)

    # Make one row for each unit and period.
    frame, key_names, stacking_notes = build_long_frame(table, keys, values, layout)
    if options.aggregate:
        frame, repeat_notes = aggregate_rows(
            frame, key_names, options.y, options.groups, options.aggregate, options.per
        )
    else:
        frame, week_notes = drop_short_weeks(frame, key_names)
        stacking_notes += week_notes
        repeat_notes = check_repeats(frame, key_names, keys, locations, layout)
        if repeat_notes:  # rows that repeat a unit suit only a non-spatial model
            locations = []
    frame, sum_notes = drop_summed_totals(frame, key_names, options.y)

    # Attach the geography that the table or a neighbour file gives.
    location_notes: list[Note] = []
    if locations and options.shapes is None:
        shapes, location_notes = _build_own_shapes(locations, ids, layout)
    links = None
    file_notes: list[Note] = []
    link_notes: list[Note] = []
    if neighbour_file is not None:
        file_notes = list(neighbour_file.notes)
        links, link_notes = neighbour_file.translate_links(
            ids, ids_are_zips, all_keys["id"], shapes
        )
    units = describe_units(table.frame, ids, frame[key_names["id"]].unique(), layout)

    is_in_join = options.join or options.is_joined
    datings = read_datings(table.frame, layout, time_column) if is_in_join else set()
    notes = [  # in the order that the user reads them: columns, rows, cells, geography
        *describe_layout(layout),
        *note_rolling_windows(layout),
        *unread_notes,
        *series_notes,
        *total_notes,
        *sum_notes,
        *key_notes,
        *shared_id_notes,
        *stacking_notes,
        *year_notes,
        *turning_notes,
        *number_notes,
        *repeat_notes,
        *file_notes,
        *matching_notes,
        *location_notes,
        *link_notes,
    ]
    return _LongTable(frame, key_names, layout, units, ids_are_zips, shapes, links, notes, datings)


def _build_own_shapes(
    locations: list[pd.Series], ids: pd.Series, layout: TableLayout
) -> tuple[Any, list[Note]]:
    """Build shapes by id from the table's own `locations`: [geometry] or [longitude, latitude].

    `ids` has each row's unit. If no row is usable and the user named no geography, the shapes are
    None, so that built-in points may still be tried.
    """
    shapes, notes = build_table_shapes(locations, ids, layout)
    if len(shapes) or layout.options.names_geography:
        return shapes, notes
    return None, [*notes, Note("no-geometry", "No row has usable coordinates.")]


class _Placement(NamedTuple):
    """What a Panel records of how its units were placed and grouped.

    Attributes
    ----------
    unit_names : Series or None
        What to show for each unit, by id.
    points_are_unrequested : bool
        Whether the shapes are built-in points that the user did not ask for.
    ids_without_region : Index
        The units that the table gave no region, and that were assigned to one.
    region_aliases : dict
        The region that each group of units went into, as "VT + NH" for "VT".
    """

    unit_names: pd.Series | None
    points_are_unrequested: bool
    ids_without_region: pd.Index
    region_aliases: dict[str, str]


def _place_and_group_units(table: _LongTable) -> tuple[_LongTable, _Placement]:
    """Give the units built-in points if they have no geography, and put each in its final region.

    The table is returned with those shapes, regions and notes, and only the regions asked for.
    """
    layout = table.layout
    options = layout.options
    id_column = table.key_names["id"]
    region_column = table.key_names["region"]

    known_zip_rows, zip_notes = look_up_zips(table.units, table.ids_are_zips, table.shapes, layout)
    if known_zip_rows is not None:
        states = table.units.state.fillna(known_zip_rows["state"])
        table = replace(table, units=replace(table.units, state=states))
    tries_built_in_points = _may_use_built_in_points(table)
    point_notes: list[Note] = []
    if tries_built_in_points:
        points, gazetteer_notes = place_units(table.units, known_zip_rows, layout)
        table = replace(table, shapes=points)
        point_notes = zip_notes + gazetteer_notes

    lacks_region = table.frame[region_column] == NO_REGION
    ids_without_region = pd.Index(table.frame[id_column][lacks_region].unique())
    made, region_notes = _make_regions(table, known_zip_rows, ids_without_region)
    frame = table.frame
    aliases = {}
    if made:
        regions = frame[id_column].map(made.regions).fillna(frame[region_column])
        frame = frame.assign(**{region_column: regions})
        aliases = made.list_aliases()
    if options.regions:
        names = resolve_aliases(options.regions, frame[region_column].unique(), aliases)
        frame = select_rows(frame, id_column, region_column, None, names, None, None)
    remaining_ids = frame[id_column].unique()

    shapes = table.shapes
    if tries_built_in_points and shapes is not None:
        shapes = shapes[shapes.index.isin(remaining_ids)]
        if not len(shapes):
            shapes = None
    placement = _Placement(
        unit_names=compose_unit_names(table.units, known_zip_rows, layout),
        points_are_unrequested=tries_built_in_points and shapes is not None and not options.places,
        ids_without_region=ids_without_region.intersection(remaining_ids),
        region_aliases=aliases,
    )
    notes = table.notes + region_notes + point_notes
    return replace(table, frame=frame, shapes=shapes, notes=notes), placement


def _may_use_built_in_points(table: _LongTable) -> bool:
    """Tell whether a table has no geography, has not declined any, and could use some.

    Rows that repeat a unit and period suit only a non-spatial model.
    """
    options = table.layout.options
    if table.shapes is not None or options.names_geography or options.places == NO_PLACES:
        return False
    if any(note.kind == "repeated" for note in table.notes):
        return False
    return "time" in table.key_names or len(table.frame) <= len(table.units.ids)


def _make_regions(
    table: _LongTable, known_zip_rows: pd.DataFrame | None, ids_without_region: pd.Index
) -> tuple[MadeRegions | None, list[Note]]:
    """Make regions for the units that need one, if any, with notes on how they were found.

    Parameters
    ----------
    table : _LongTable
    known_zip_rows : DataFrame or None
        The gazetteer's rows for the units, if they are US ZIPs.
    ids_without_region : Index
        The units whose region is empty in the table.
    """
    layout = table.layout
    if layout.has_automatic_regions:
        return choose_regions(table.units, known_zip_rows, table.shapes, layout)
    if len(ids_without_region):
        return group_units_without_region(table.units, ids_without_region, table.shapes, layout)
    if not layout.options.regions and table.frame[table.key_names["region"]].nunique() == 1:
        return None, describe_single_region(table.units, known_zip_rows, table.shapes, layout)
    return None, []


def _join_covariate(covariate: str, main: _LongTable) -> tuple[pd.Series, list[Note]]:
    """Read the table that `join` lists under `covariate`, and find a value for each main row."""
    if covariate in main.frame:
        raise InputError(f"The table has a column {covariate!r} already. Give --join another name.")
    joined = _read_joined_table(covariate, main.layout)
    main_side = _as_join_side(main)
    joined_side = _as_join_side(joined)
    joined_rows = joined_side.rows.dropna(subset="value")
    if not len(joined_rows):
        raise InputError(
            f"{joined_side.owner} has no value of {covariate!r}. Check that it was saved whole."
        )

    joined_ids = joined_rows["id"].unique()
    if not joined.layout.roles["id"] or (
        len(joined_ids) == 1 and US_NAME_PATTERN.fullmatch(joined_ids[0])
    ):
        # One national series applies to every unit.
        joined_rows = joined_rows.assign(id="")
        joined_id_of_unit = pd.Series("", main.units.ids)
        matched_by = "date alone"
    else:
        joined_id_of_unit, matched_by = _link_places(main, joined)
    joined_side = replace(joined_side, rows=joined_rows)
    values, join_note = join_values(
        main_side, joined_side, joined_id_of_unit, covariate, matched_by
    )

    if main.layout.periods:  # empty columns at the end of a wide table ask for no scenario
        dates = main_side.rows["time"]
        last_observed = dates[main_side.rows["value"].notna()].max()
        values = values.mask(dates > last_observed)
    reading_notes = [
        replace(note, message=f"--join {covariate}: {note.message}")
        for note in joined.notes
        if note.kind not in ("layout", "total")
    ]
    return values, [join_note, *reading_notes]


def _read_joined_table(covariate: str, main_layout: TableLayout) -> _LongTable:
    """Read the table that `join` lists under `covariate`. It must hold just one series."""
    try:
        options = main_layout.options.adapt_to_joined_table(covariate, main_layout.roles)
        return _read_long_table(options)
    except InputError as error:
        raise InputError(f"--join {covariate}: {error}") from None


def read_series(
    source: PathLike | pd.DataFrame, name: str, id: str | None, time: str
) -> tuple[JoinSide, list[Note]]:
    """Read one dated series from a table in any layout, as `join` would.

    Parameters
    ----------
    source : path or DataFrame
    name : str
        The series' column, if the table has several.
    id : str or None
        The places' column, if it is known.
    time : str
        A name that the dates' column may have.
    """
    unset: dict[str, Any] = dict.fromkeys(field.name for field in fields(ReadOptions))
    empty: dict[str, Any] = {
        "x": (),
        "keep": (),
        "groups": (),
        "na_values": (),
        "where": {},
        "join": {},
    }
    roles = {"id": [id] if id else [], "region": [], "time": [time]}
    own_settings = {
        "table": source,
        "y": name,
        "id": id,
        "places": NO_PLACES,
        "main_table_roles": roles,
    }
    settings: dict[str, Any] = {**unset, **empty, **own_settings}
    table = _read_long_table(ReadOptions(**settings))
    series = _as_join_side(table)
    if "time" not in series.rows:
        raise InputError("It has no dates.")
    if not table.layout.roles["id"]:
        series = replace(series, rows=series.rows.assign(id=""))
    return series, [note for note in table.notes if note.kind in ("numbers", "dates", "where")]


def _as_join_side(table: _LongTable) -> JoinSide:
    """Reduce a table to its keys and response, as the columns id, region, time and value."""
    new_names = {column: role for role, column in table.key_names.items()}
    new_names[table.layout.options.y] = "value"
    rows = table.frame[list(new_names)].rename(columns=new_names).reset_index(drop=True)
    return JoinSide(rows, table.datings, table.layout.table_name)


def _link_places(main: _LongTable, joined: _LongTable) -> tuple[pd.Series, str]:
    """Match the main table's units to the joined table's places, or raise an error.

    Returns
    -------
    joined_id_of_unit : Series
        The joined table's id for each unit that it covers.
    matched_by : str
        The main table's column that matched, quoted for a message.
    """
    main_keys = list_all_keys(main.units, main.layout, main.ids_are_zips)
    joined_keys = list_own_keys(joined.units, joined.layout, joined.ids_are_zips)
    match = match_places(main_keys, joined_keys)
    if match:
        return match.their_ids, repr(match.ours.column)
    raise InputError(
        f"Nothing in {joined.layout.table_name} matches the table: it is about "
        f"{_describe_key(joined_keys[0])}, and the table about {_describe_key(main_keys[0])}. "
        "Join a file of the same units or of their regions, or call the covariate as its column is "
        "called. If both hold the same kind of code, give their columns the same name."
    )


def _describe_key(place_key: PlaceKey) -> str:
    """Describe a column of places for a message: a few examples, and their kind if it is known."""
    kind = f"{place_key.issuer}'s codes" if place_key.issuer else place_key.level
    examples = format_list(place_key.texts, 3)
    return f"{examples} ({kind})" if kind else examples
