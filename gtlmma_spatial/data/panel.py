"""Many regions' rows, checked and joined to their geography by id.

A *unit* is a place with an id, such as a ZIP code, and belongs to one *region*. Its *geography* is
a shape or a list of neighbours. A unit without one is *set aside*: the panel remembers its rows,
but only `Panel.whole` shows them.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._support.frames import as_pandas
from .._support.notes import Note, is_routine, silence_warnings, warn
from .._support.text import Summary, as_names, check_choice, format_count, format_list
from .._support.types import Array, PathLike
from ..cleaning.accidents import clean, is_signed
from ..cleaning.suspects import SuspectFinder
from ..dates.irregularities import align_dates, note_coarser_units, note_missing_periods
from ..dates.parsing import read_dates
from ..dates.periods import Calendar
from ..errors import InputError
from ..spatial import GraphSpec, Neighbourhood
from .region import check_variables, get_column, read_numbers
from .subsets import match_spelling, resolve_aliases, select_rows
from .units import check_roles, describe_repeated_units, describe_split_units, make_repeats_note

NEIGHBOUR_FILE_MESSAGE = "The neighbour file is the graph, so --graph and --k are ignored."
# Kinds of note that a panel works out from its own rows, and so does not inherit from another.
_RECOMPUTED_NOTES = frozenset({"missing-periods", "mixed-steps", "repeated"})


class Panel:
    """Units in regions over time, with their shapes. `read_panel` builds one from files.

    Parameters
    ----------
    frame : DataFrame
        One row per unit and period, in pandas, polars or Arrow. Values may be missing, and so may
        whole rows.
    y : str
        The response's column.
    x : list of str
        The covariates' columns.
    shapes : GeoDataFrame or GeoSeries, optional
        Indexed by id, which is compared as text. Units without a shape are set aside, with a note.
    neighbours : mapping, optional
        Each id's neighbours, used in place of a graph built from the shapes.
    id, region, time : str
        Columns. `time` is None for a single cross-section.
    keep : list of str
        Further columns that a model needs. A cross-section leaves out rows that lack them.
    notes : iterable of Note
        What happened to the data so far.
    inputs : iterable of paths
        The files behind the data. Results record their checksums, and never overwrite them.
    names : mapping or Series, optional
        What to show for each id, such as "78704 Austin, TX".

    Attributes
    ----------
    regions : tuple of str
    periods : tuple of str
        ISO dates at equal steps, including any that have no rows.
    shapes : GeoDataFrame or None
        The units' geometry and ``region``.
    names : Series or None
    notes : tuple of Note

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import pandas as pd
    >>> frame = pd.DataFrame(
    ...     {
    ...         "zipcode": ["78701", "78701", "78702", "78702"],
    ...         "city": "Austin",
    ...         "date": ["2023-01-01", "2023-02-01", "2023-01-01", "2023-02-01"],
    ...         "price": [510, 515, 430, 428],
    ...     }
    ... )
    >>> panel = gs.Panel(frame, "price")
    >>> panel.regions, panel.frequency
    (('Austin',), 'monthly')
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        y: str,
        x: str | Iterable[str] = (),
        *,
        shapes: Any = None,
        neighbours: Mapping[Any, Iterable[Any]] | None = None,
        id: str = "zipcode",
        region: str = "city",
        time: str | None = "date",
        keep: str | Iterable[str] = (),
        notes: Iterable[Note] = (),
        inputs: Iterable[PathLike] = (),
        names: Mapping[Any, str] | pd.Series | None = None,
        _whole: bool = False,
        _built_in: bool = False,
        _series: str | None = None,
        _adopted: Iterable[str] = (),
        _aliases: Mapping[str, str] | None = None,
    ) -> None:
        """Check the rows, date them, and join them to the geography.

        `_whole` keeps the units that have no geography. `_built_in` says that the reader found the
        shapes in the package, unasked, and keeps those units too. `_adopted` lists the units that
        had no region until the reader gave them one. `_aliases` names the region that the reader
        put each group of units into, as "VT + NH" for "VT". `_series` says in words what y is.
        """
        self.y = y
        self._series = _series
        self.x = as_names(x)
        self.id = id
        self.region = region
        self.time = time
        self.keep = as_names(keep)
        self.inputs = tuple(map(Path, inputs))
        self._built_in = _built_in
        self._adopted = tuple(_adopted)
        self._aliases = dict(_aliases or {})
        earlier_notes = tuple(notes)
        check_variables(y, self.x)

        frame, new_notes = self._convert_columns(as_pandas(frame))
        self.calendar = Calendar.infer(frame[time], frame[id]) if time else None
        repeats = self._describe_repeats(frame)
        if self.calendar:
            frame[time], date_notes = align_dates(self.calendar, frame[time], frame[region])
            new_notes += date_notes
        self._all_rows = frame  # including the units that will be set aside
        self.names = None if names is None else _complete_names(names, frame[id])

        self._neighbours = None
        if neighbours is not None:
            self._neighbours = {str(key): list(map(str, ids)) for key, ids in neighbours.items()}
        self.shapes: Any = None
        if shapes is not None or neighbours is not None:
            if repeats:
                raise InputError(repeats)
            located_rows, self.shapes, geography_notes = self._join_geography(frame, shapes)
            if not (_whole or _built_in):
                if time and len(located_rows) < len(frame):
                    self.calendar = Calendar.infer(located_rows[time], located_rows[id])
                frame = located_rows
                new_notes += geography_notes
        elif time and repeats and not any(note.kind == "repeated" for note in earlier_notes):
            new_notes.append(make_repeats_note(repeats))  # several sales in a ZIP suit a regression

        self._frame = frame
        self._rows_by_region = frame.groupby(region).indices
        self.regions: tuple[str, ...] = tuple(sorted(self._rows_by_region))
        new_notes += self._note_gaps_in_time(has_repeats=bool(repeats))
        self.notes = (*earlier_notes, *new_notes)
        if not _whole:
            warn(new_notes)
        self._frozen = True

    def _convert_columns(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
        """Copy the rows with text for ids and regions, floats for y and x, and datetimes for time.

        The notes say how the dates were read.
        """
        keys = [str(self.id), str(self.region)]
        if self.time:
            keys.append(str(self.time))
        for name in keys:
            missing = get_column(frame, name, "The panel").isna().to_numpy()
            if missing.any():
                raise InputError(
                    f"Column {name!r} is missing in rows {format_list(frame.index[missing])}. "
                    "Fill or drop them."
                )
        check_roles(keys, self.y, self.x)
        if not len(frame):
            raise InputError("The panel has no rows. Check the table.")

        variables = [self.y, *self.x]
        values = read_numbers(frame, variables, "The panel", allow_missing=True)
        converted: dict[str, Any] = dict(zip(variables, values.T, strict=True))
        converted[self.id] = frame[self.id].astype(str)
        converted[self.region] = frame[self.region].astype(str)
        notes: list[Note] = []
        if self.time:
            converted[self.time], notes = read_dates(frame[self.time])
        return pd.DataFrame(frame).assign(**converted), notes

    def _describe_repeats(self, frame: pd.DataFrame) -> str | None:
        """Describe units that lie in two regions or have two rows in a period. None if none do."""
        ids = frame[self.id]
        dates = frame[self.time] if self.time else None
        return describe_split_units(ids, frame[self.region]) or describe_repeated_units(
            ids, dates, self.calendar
        )

    def _join_geography(
        self, frame: pd.DataFrame, shapes: Any
    ) -> tuple[pd.DataFrame, Any, list[Note]]:
        """Match the rows by id with the shapes, if any, and the panel's neighbour lists, if any.

        Returns
        -------
        rows : DataFrame
            Those of the units that have their geography.
        shapes : GeoDataFrame or None
            Those units' geometry and region, by id.
        notes : list of Note
            The units without geography, and the geography without rows.
        """
        region_of_unit = frame.drop_duplicates(self.id).set_index(self.id)[self.region].sort_index()
        n_units = len(region_of_unit)
        notes: list[Note] = []
        geometry = None if shapes is None else _index_geometry(shapes)
        if geometry is not None:
            region_of_unit, unmatched = _match_units(region_of_unit, geometry.index, "shape")
            notes += unmatched
        if self._neighbours is not None:
            listed = pd.Index(list(self._neighbours))
            region_of_unit, unmatched = _match_units(region_of_unit, listed, "neighbour list")
            notes += unmatched

        ids = region_of_unit.index
        if geometry is not None:
            shapes = geometry[ids].to_frame("geometry").assign(region=region_of_unit)
        if len(ids) < n_units:
            frame = frame[frame[self.id].isin(ids)]
        return frame, shapes, notes

    def _note_gaps_in_time(self, has_repeats: bool) -> list[Note]:
        """Note periods without rows and, unless rows repeat, units that report at longer steps."""
        if not self.calendar:
            return []
        frame = self._frame
        periods = self.period_of(frame)
        notes = list(note_missing_periods(self.calendar, periods))
        if not has_repeats:
            keys = {"id": frame[self.id], "region": frame[self.region], "period": periods}
            observed = frame[self.y].notna().to_numpy()
            notes += note_coarser_units(self.calendar, pd.DataFrame(keys)[observed])
        return notes

    def period_of(self, rows: pd.DataFrame) -> Array:
        """Find each row's position in `periods`, as an array of shape (rows,). 0 without dates."""
        if not self.calendar:
            return np.zeros(len(rows), dtype=int)
        return self.calendar.find_periods(rows[self.time])

    def __setattr__(self, name: str, value: Any) -> None:
        if "_frozen" in vars(self):
            raise AttributeError("A Panel cannot be changed. Build a new one, or call select.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        span = ""
        if self.time:
            span = f", {self.frequency} from {self.periods[0]} to {self.periods[-1]}"
        return (
            f"<Panel: {format_count(self._frame[self.id].nunique(), 'unit')} in "
            f"{format_count(len(self.regions), 'region')}{span}; {self.y} ~ "
            f"{' + '.join(self.x) or '1'}>"
        )

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the rows."""
        return self._frame.copy(deep=False)

    @property
    def located(self) -> bool:
        """Whether there is any geography to build a graph from."""
        return self.shapes is not None or self._neighbours is not None

    @property
    def y_heading(self) -> str:
        """The response for a heading: its name, or "rent index (price)" if the file said more."""
        return f"{self._series} ({self.y})" if self._series else self.y

    @property
    def frequency(self) -> str | None:
        """The step between periods, such as "monthly" or "every 5 years"; None without dates."""
        return self.calendar.frequency if self.calendar else None

    @cached_property
    def periods(self) -> tuple[str, ...]:
        if not self.calendar:
            return ()
        return tuple(self.calendar.format_label(period) for period in range(self.calendar.length))

    def select(
        self, regions: Sequence[str] | None = None, start: Any = None, end: Any = None
    ) -> Self:
        """Narrow the panel to some regions, or to a range of dates.

        Parameters
        ----------
        regions : list of str, optional
            In any letter case. By default all.
        start, end : date-like, optional
            Such as ``"2020-01"``. Both are inclusive.

        Returns
        -------
        Panel
        """
        regions = resolve_aliases(regions, self._all_rows[self.region].unique(), self._aliases)
        frame = select_rows(self._all_rows, self.id, self.region, self.time, regions, start, end)
        remaining = set(frame[self.region].unique())
        notes = [note for note in self.notes if note.region is None or note.region in remaining]
        return self._rebuild(frame, notes)

    def with_logs(self, columns: str | Iterable[str]) -> Self:
        """Replace some covariates with their logarithms.

        Parameters
        ----------
        columns : str or list of str
            Covariates whose values are all positive.

        Returns
        -------
        Panel
            In which each of them is named ``log(column)``.
        """
        frame = self._all_rows
        columns = [match_spelling("covariate", name, self.x) for name in as_names(columns)]
        for name in columns:
            offending = frame[frame[name] <= 0]
            if len(offending):
                raise InputError(
                    f"{name!r} has no logarithm, since it is 0 or less in "
                    f"{format_count(len(offending), 'row')} ({self.id} "
                    f"{format_list(offending[self.id].unique())}). If 0 marks a missing value, "
                    "pass it to --na-values; otherwise use the column as it is."
                )
        frame = frame.assign(**{f"log({name})": np.log(frame[name]) for name in columns})
        x = [f"log({name})" if name in columns else name for name in self.x]
        with silence_warnings():  # nothing is new
            return self._rebuild(frame, self.notes, x=x)

    def merged(self, name: str = "all") -> Self:
        """Merge all regions into one.

        Parameters
        ----------
        name : str
            The new region's name.

        Returns
        -------
        Panel
            The old regions' column stays, so errors can be clustered by it.
        """
        region_column = f"{self.region} (merged)"
        frame = self._all_rows.assign(**{region_column: name})
        with silence_warnings():
            return self._rebuild(frame, self.notes, region=region_column)

    def with_rows(self, frame: pd.DataFrame) -> Self:
        """Build a panel of the same units, columns and geography from other rows."""
        kept_whole = self.located and not self.mark_located(pd.Index(frame[self.id].unique())).all()
        return self._rebuild(frame, self.notes, _whole=kept_whole)

    @cached_property
    def whole(self) -> Self:
        """The panel with the units that were set aside for lack of a shape."""
        if len(self._frame) == len(self._all_rows):
            return self
        return self._rebuild(self._all_rows, self.notes, _whole=True)

    def as_given(self, spatial: bool) -> Self:
        """Remove what `read_panel` added unasked, for calls whose numbers must not depend on it.

        That is the units that had no region, and the built-in places.

        Parameters
        ----------
        spatial : bool
            Whether the model is spatial. It could not be fitted without the places, so it keeps
            them, and gets the units that have one.

        Returns
        -------
        Panel
        """
        if not (self._built_in or self._adopted):
            return self
        frame = self._all_rows[~self._all_rows[self.id].isin(self._adopted)]
        changes: dict[str, Any] = {"_built_in": False, "_adopted": ()}
        outdated_kinds = {"no-region", "unplaced"}
        if self._built_in and not spatial:
            changes["shapes"] = None
            outdated_kinds.add("placed")
        notes = [note for note in self.notes if note.kind not in outdated_kinds]
        if self._adopted:
            message = (
                f"Left out {format_count(len(self._adopted), 'unit')} with no {self.region!r}: "
                f"{format_list(self._adopted)}. To include them, add --region auto."
            )
            notes.append(Note("no-key", message, ids=self._adopted))
        with silence_warnings():
            panel = self._rebuild(frame, notes, **changes)
        warn(note for note in panel.notes if note not in self.notes)
        return panel

    def _rebuild(self, frame: pd.DataFrame, notes: Iterable[Note], **changes: Any) -> Self:
        """Build a panel like this one on other rows, with the geography of their units.

        Parameters
        ----------
        frame : DataFrame
            Some or all of this panel's rows, perhaps with new columns.
        notes : list of Note
            Those to inherit, except for any that the new panel works out again.
        **changes
            Arguments of the constructor that are to differ from this panel's.
        """
        ids = pd.Index(frame[self.id].unique())
        located_ids = ids[self.mark_located(ids)]
        any_located = len(located_ids) > 0
        shapes = None
        if any_located and self.shapes is not None:
            shapes = self.shapes.loc[located_ids]
        neighbours = None
        if any_located and self._neighbours:
            neighbours = {unit: self._neighbours[unit] for unit in located_ids}
        recomputed = _RECOMPUTED_NOTES
        if any_located and not changes.get("_whole"):
            recomputed = recomputed | {"no-shape"}

        arguments: dict[str, Any] = {
            "x": self.x,
            "shapes": shapes,
            "neighbours": neighbours,
            "id": self.id,
            "region": self.region,
            "time": self.time,
            "keep": self.keep,
            "notes": [note for note in notes if note.kind not in recomputed],
            "inputs": self.inputs,
            "names": self.names,
            "_built_in": self._built_in and any_located,
            "_adopted": ids.intersection(self._adopted),
            "_aliases": self._aliases,
            "_series": self._series,
        }
        return type(self)(frame, self.y, **(arguments | changes))

    def find_target(self, name: str) -> str:
        """Find the region that a name means, in any letter case. "VT" also finds "VT + NH"."""
        (region,) = resolve_aliases([name], self.regions, self._aliases)
        return match_spelling("target", region, self.regions)

    def name_of(self, unit: str) -> str:
        """Look up what to show for the unit with this id: its name, or else the id itself."""
        return unit if self.names is None else self.names.get(unit, unit)

    def mark_located(self, ids: pd.Index) -> Array:
        """Mark the units that have a geography, and so can be in a graph; shape (ids,)."""
        if self.shapes is not None:
            # isin would convert every shape's id again for each region.
            return self.shapes.index.get_indexer(ids) >= 0
        return np.array([unit in (self._neighbours or ()) for unit in ids], dtype=bool)

    def describe(self, graph: str = "knn", k: int = 5, radius: float | None = None) -> pd.DataFrame:
        """Tabulate each region's units, dates and gaps, and its graph's islands and components.

        Parameters
        ----------
        graph : {"knn", "queen", "rook", "distance"}
            The graph to describe, if the panel has shapes.
        k : int
            The number of nearest neighbours.
        radius : float, optional
            For a distance graph, in metres.

        Returns
        -------
        DataFrame
            One row per region. A gap is a unit and period with no row, or with a missing value.
        """
        all_ids = pd.Index(self._frame[self.id].unique())
        any_without_shape = self.located and not self.mark_located(all_ids).all()
        lines = {}
        for name in self.regions:
            rows = self.rows_of(name)
            ids, values = self.grid(name)
            line: dict[str, Any] = {"units": len(ids), "rows": len(rows)}
            if self.calendar:
                line["first"] = self.calendar.format_date(rows[self.time].min())
                line["last"] = self.calendar.format_date(rows[self.time].max())
            line["gaps"] = int(np.isnan(values).any(axis=2).sum())
            located_ids = ids[self.mark_located(ids)]
            if len(located_ids):
                line |= self.neighbourhood(located_ids, GraphSpec(graph, k, radius)).describe()
            elif self.located:
                line |= {"islands": "", "components": "no graph"}
            if any_without_shape:
                line["no shape"] = len(ids) - len(located_ids)
            lines[name] = line
        return pd.DataFrame.from_dict(lines, orient="index").rename_axis("region")

    def summary(self, graph: str = "knn", k: int = 5, radius: float | None = None) -> Summary:
        """Report what was understood: the columns, periods, missing values, regions and notes.

        Parameters
        ----------
        graph, k, radius
            As for `describe`.

        Returns
        -------
        str
            Which a notebook shows as HTML.
        """
        spec = GraphSpec(graph, k, radius)
        notes = [*self.notes, *self.note_ignored_graph_options(spec)]
        for region in self.whole.regions:
            notes += self.whole.suspects(region)
        notes.sort(key=lambda note: is_routine(note.kind))
        note_lines = ["Notes:" if notes else "Notes: none", *(f"- {note}" for note in notes)]
        parts = [
            self._write_overview(spec),
            self.whole.describe(graph, k, radius),
            "gaps: unit-periods with no row or with a missing value.",
            "\n".join(note_lines),
        ]
        title = repr(self).removeprefix("<").removesuffix(">")
        return Summary.from_parts(title, parts)

    def _write_overview(self, spec: GraphSpec) -> str:
        """Write a line each on the columns, the periods, missing values and the graph asked for."""
        roles = {
            "id": self.id,
            "region": self.region,
            "time": self.time,
            "y": self.y,
            "x": ", ".join(self.x),
        }
        columns = "; ".join(f"{role} = {name}" for role, name in roles.items() if name)
        periods = "one cross-section"
        if self.time:
            span = f"{self.periods[0]} to {self.periods[-1]}"
            periods = f"{len(self.periods)}, {self.frequency}, {span}"
        n_missing = self._frame[[self.y, *self.x]].isna().sum()
        missing = format_list((f"{name} {n:,}" for name, n in n_missing.items() if n), 20)
        if self._neighbours:
            graph = "from the neighbour file"
        elif self.shapes is None:
            graph = "none, for lack of shapes"
        else:
            graph = str(spec)
        return f"Columns: {columns}\nPeriods: {periods}\nMissing values: {missing}\nGraph: {graph}"

    def suspects(self, region: str) -> list[Note]:
        """Look for shocks, outliers, breaks in level, and periods that few units reported.

        Parameters
        ----------
        region : str
            Whose response to examine.

        Returns
        -------
        list of Note
            Empty for a cross-section, and where rows repeat a unit and period.
        """
        has_repeats = any(note.kind == "repeated" for note in self.notes)
        if not self.calendar or len(self.periods) < 2 or has_repeats:
            return []
        ids, values = self.grid(region)
        response = values[..., 0]  # (periods, units)
        if is_signed(response):  # such a series has no growth to judge
            return []
        per_year = self.calendar.per_year
        cleaned = clean(response, per_year)
        finder = SuspectFinder(response, ids.tolist(), self.periods, per_year, cleaned)
        return finder.make_notes(region, is_cleaned=False)

    def note_ignored_graph_options(self, spec: GraphSpec | None) -> list[Note]:
        """Note any part of the graph asked for that will not be used. None asks for no graph."""
        if spec is None or spec == GraphSpec():
            return []
        if self._neighbours is not None:
            return [Note("ignored-option", NEIGHBOUR_FILE_MESSAGE)]
        if spec.kind != "knn" and spec.k != GraphSpec.k:
            message = f"--k applies to knn graphs only, so it is ignored for {spec.kind}."
            return [Note("ignored-option", message)]
        return []

    def rows_of(self, region: str) -> pd.DataFrame:
        """Get the rows of the region with this name, in the order of `frame`."""
        check_choice("region", region, self.regions)
        return self._frame.iloc[self._rows_by_region[region]]

    def cells(self, region: str) -> tuple[pd.Index, Array, Array]:
        """Locate each of a region's rows in a table of periods by units.

        Parameters
        ----------
        region : str

        Returns
        -------
        ids : Index
            The region's units, sorted.
        periods, units : ndarray of int, of shape (rows,)
            For each row of `rows_of`, its position in the panel's `periods` and in `ids`.
        """
        check_choice("region", region, self.regions)
        all_ids, unit_of_row, period_of_row = self._row_codes
        rows = self._rows_by_region[region]
        own_units, units = np.unique(unit_of_row[rows], return_inverse=True)
        return all_ids[own_units], period_of_row[rows], units

    @cached_property
    def _row_codes(self) -> tuple[pd.Index, Array, Array]:
        """All ids, sorted; and each row's position in them and in `periods`, of shape (rows,)."""
        units, ids = pd.factorize(self._frame[self.id], sort=True)
        return ids, units.astype(np.int32), self.period_of(self._frame).astype(np.int32)

    def grid(self, region: str) -> tuple[pd.Index, Array]:
        """Arrange a region's values by period, unit and variable.

        Parameters
        ----------
        region : str

        Returns
        -------
        ids : Index
            The region's units, sorted.
        values : ndarray of shape (periods, units, 1 + covariates)
            The response comes first. NaN marks what is missing. A cross-section has one period.
        """
        ids, periods, units = self.cells(region)
        rows = self._rows_by_region[region]
        variables = [self.y, *self.x]
        values = np.full((max(len(self.periods), 1), len(ids), len(variables)), np.nan)
        for place, name in enumerate(variables):
            values[periods, units, place] = self._frame[name].to_numpy()[rows]
        return ids, values

    def neighbourhood(
        self, ids: pd.Index, spec: GraphSpec, *, by_libpysal: bool = False
    ) -> Neighbourhood:
        """Collect the geography of some units, from which their graph can be built.

        Parameters
        ----------
        ids : Index
            Units that have a geography.
        spec : GraphSpec
            How to link their shapes. The panel's neighbour lists, if any, take its place.
        by_libpysal : bool
            Whether libpysal is to build the graph.

        Returns
        -------
        Neighbourhood
        """
        if not self.located:
            raise InputError(
                "A spatial model needs to know where the units are. Pass --shapes FILE, or name "
                "the coordinates' columns with --lon and --lat."
            )
        links = None if self._neighbours is None else _build_adjacency(ids, self._neighbours)
        geometry = None if self.shapes is None else self.shapes.geometry[ids]
        return Neighbourhood(ids, geometry, spec, links, by_libpysal=by_libpysal)


def _complete_names(names: Mapping[Any, str] | pd.Series, ids: pd.Series) -> pd.Series:
    """Make a Series of names for the distinct `ids`, in which a unit without a name has its id."""
    distinct_ids = ids.unique()
    fallback = pd.Series(distinct_ids, index=distinct_ids)
    names_by_id = pd.Series(names, dtype="str").rename(str)
    return names_by_id.reindex(fallback.index).fillna(fallback)


def _index_geometry(shapes: Any) -> Any:
    """Turn a GeoDataFrame or GeoSeries into a GeoSeries by distinct text ids, with none empty."""
    if not hasattr(shapes, "geom_type"):
        raise InputError("shapes must be a GeoDataFrame. Open a file with read_shapes.")
    geometry = shapes.geometry.set_axis(shapes.index.astype(str))
    geometry = geometry[np.isfinite(geometry.bounds.to_numpy()).all(axis=1)]
    if not geometry.index.is_unique:
        repeated = format_list(geometry.index[geometry.index.duplicated()].unique())
        raise InputError(f"Several shapes have the ids {repeated}. Dissolve them first.")
    return geometry


def _match_units(
    region_of_unit: pd.Series, geography_ids: pd.Index, noun: str
) -> tuple[pd.Series, list[Note]]:
    """Keep the units that the geography has, and note what is left over on either side.

    Parameters
    ----------
    region_of_unit : Series
        Each unit's region, by id. The matched part of it is returned.
    geography_ids : Index
        The ids that have a shape, or a neighbour list.
    noun : {"shape", "neighbour list"}
        Which of the two, for messages.
    """
    unit_ids = region_of_unit.index
    matched = geography_ids.get_indexer(unit_ids) >= 0  # isin is slow on Arrow's strings
    if not matched.any():
        raise InputError(
            f"No {unit_ids.name} ({format_list(unit_ids, 3)}) matches the id of a {noun} "
            f"({format_list(geography_ids, 3)}). Name the right columns with --id and --shape-id."
        )
    notes = []
    unmatched = region_of_unit[~matched]
    for region, units in unmatched.groupby(unmatched):
        message = (
            f"Set aside {format_count(len(units), 'unit')} with no {noun}: "
            f"{format_list(units.index)}. A forecast on defaults still covers them, without "
            "neighbours. To use them anywhere else, add them to the geography."
        )
        notes.append(Note("no-shape", message, str(region), ids=tuple(units.index)))
    unused = geography_ids[unit_ids.get_indexer(geography_ids) < 0]
    if len(unused):
        message = (
            f"No rows are selected for {format_count(len(unused), noun)}: {format_list(unused, 3)}."
        )
        notes.append(Note("unused-shape", message, ids=tuple(unused)))
    return region_of_unit[matched], notes


def _build_adjacency(ids: pd.Index, neighbours: Mapping[str, Sequence[str]]) -> sp.csr_array:
    """Build the 0/1 matrix, of shape (ids, ids), of the links in each id's list of neighbours.

    A link to a unit outside `ids`, or from a unit to itself, is left out.
    """
    position = {unit: number for number, unit in enumerate(ids)}
    links = set()
    for unit in ids:
        for neighbour in neighbours[unit]:
            if neighbour in position and neighbour != unit:
                links.add((position[unit], position[neighbour]))
    rows, columns = np.array(sorted(links), dtype=int).reshape(-1, 2).T
    return sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(ids), len(ids)))


def copy_with_frequency(panel: Panel, frequency: str) -> Panel:
    """Copy a panel of one period with a frequency, such as "monthly", that one date cannot show."""
    assert panel.calendar and len(panel.periods) == 1
    copied = copy.copy(panel)
    for cached_name in ("whole", "periods"):
        vars(copied).pop(cached_name, None)
    object.__setattr__(copied, "calendar", panel.calendar.change_frequency(frequency))
    return copied
