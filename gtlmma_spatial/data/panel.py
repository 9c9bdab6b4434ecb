"""Many regions' rows, checked and joined to their geography by id."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._support.frames import as_pandas
from .._support.notes import Note, is_routine, quietly, warn
from .._support.text import Summary, as_names, check_choice, count, listing
from .._support.types import Array, PathLike
from ..cleaning.suspects import suspects
from ..dates.parsing import read_dates
from ..dates.periods import Calendar
from ..dates.steps import aligned, coarser_units, missing_periods
from ..errors import InputError
from ..spatial import GraphSpec, Neighbourhood
from .region import check_variables, column, numbers
from .subsets import spelled, subset
from .units import check_roles, repeated_units, repeats_note, split_units

NEIGHBOURS_WIN = "The neighbour file is the graph, so --graph and --k are ignored."


class Panel:
    """Units in regions over time, with their shapes. `read_panel` builds one from files.

    Parameters
    ----------
    frame : DataFrame
        One row per unit and period, in pandas, polars or Arrow. Values may be missing, and so may
        whole rows.
    y : str
    x : list of str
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
        _adopted: Iterable[str] = (),
    ) -> None:
        self.y, self.x, self.id, self.region, self.time = y, as_names(x), id, region, time
        self.keep, self.inputs = as_names(keep), tuple(map(Path, inputs))
        check_variables(y, self.x)
        notes = tuple(notes)
        frame, own = self._typed(as_pandas(frame))
        self.calendar = Calendar.of(frame[time], frame[id]) if time else None
        clash = self._clash(frame)
        if self.calendar:
            frame[time], redated = aligned(self.calendar, frame[time], frame[region])
            own += redated
        self._given, self._built_in, self._adopted = frame, _built_in, tuple(_adopted)
        self.names: pd.Series | None = None
        if names is not None:
            ids = pd.Series(*[frame[id].unique()] * 2)
            self.names = pd.Series(names, dtype="str").rename(str).reindex(ids.index).fillna(ids)
        self._neighbours = None
        if neighbours is not None:
            self._neighbours = {str(key): list(map(str, ids)) for key, ids in neighbours.items()}
        self.shapes: Any = None
        if shapes is not None or neighbours is not None:
            if clash:
                raise InputError(clash)
            placed, unmatched = self._join(frame, shapes)
            if not (_whole or _built_in):
                if time and len(placed) < len(frame):
                    self.calendar = Calendar.of(placed[time], placed[id])
                frame, own = placed, own + unmatched
        elif time and clash and not any(note.kind == "repeated" for note in notes):
            own.append(repeats_note(clash))  # several sales in a ZIP suit a non-spatial model
        self._frame = frame
        self._rows = frame.groupby(region).indices
        self.regions: tuple[str, ...] = tuple(sorted(self._rows))
        if self.calendar:
            keys = {"id": frame[id], "region": frame[region], "period": self.period_of(frame)}
            own += missing_periods(self.calendar, keys["period"])
            if not clash:
                own += coarser_units(self.calendar, pd.DataFrame(keys)[frame[y].notna().to_numpy()])
        self.notes = (*notes, *own)
        warn([] if _whole else own)
        self._frozen = True

    def _typed(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
        keys = [self.id, self.region, *[self.time] * bool(self.time)]
        for name in keys:
            if (blank := column(frame, str(name), "The panel").isna().to_numpy()).any():
                raise InputError(
                    f"Column {name!r} is missing in rows {listing(frame.index[blank])}. Fill or "
                    "drop them."
                )
        check_roles(list(map(str, keys)), self.y, self.x)
        if not len(frame):
            raise InputError("The panel has no rows. Check the table.")
        names = [self.y, *self.x]
        typed: dict[str, Any] = dict(
            zip(names, numbers(frame, names, "The panel", True).T, strict=True)
        )
        typed |= {name: frame[name].astype(str) for name in (self.id, self.region)}
        notes: list[Note] = []
        if self.time:
            typed[self.time], notes = read_dates(frame[self.time])
        return pd.DataFrame(frame).assign(**typed), notes

    def _clash(self, frame: pd.DataFrame) -> str | None:
        ids, dates = frame[self.id], frame[self.time] if self.time else None
        return split_units(ids, frame[self.region]) or repeated_units(ids, dates, self.calendar)

    def _join(self, frame: pd.DataFrame, shapes: Any) -> tuple[pd.DataFrame, list[Note]]:
        homes = frame.drop_duplicates(self.id).set_index(self.id)[self.region].sort_index()
        known, notes, units = {}, [], len(homes)
        if shapes is not None:
            if not hasattr(shapes, "geom_type"):
                raise InputError("shapes must be a GeoDataFrame. Open a file with read_shapes.")
            geometry = shapes.geometry.set_axis(shapes.index.astype(str))
            geometry = geometry[np.isfinite(geometry.bounds.to_numpy()).all(axis=1)]
            if not geometry.index.is_unique:
                repeated = listing(geometry.index[geometry.index.duplicated()].unique())
                raise InputError(f"Several shapes have the ids {repeated}. Dissolve them first.")
            known["shape"] = geometry.index
        if self._neighbours is not None:
            known["neighbour list"] = pd.Index(list(self._neighbours))
        for what, ids in known.items():
            found = ids.get_indexer(homes.index) >= 0  # isin is slow on Arrow's strings
            if not found.any():
                raise InputError(
                    f"No {self.id} ({listing(homes.index, 3)}) matches the id of a {what} "
                    f"({listing(ids, 3)}). Name the right columns with --id and --shape-id."
                )
            for region, lost in homes[~found].groupby(homes[~found]):
                message = (
                    f"Set aside {count(len(lost), 'unit')} with no {what}: {listing(lost.index)}. "
                    "A forecast on defaults still covers them, without neighbours. To use them "
                    "anywhere else, add them to the geography."
                )
                notes.append(Note("no-shape", message, str(region), ids=tuple(lost.index)))
            if len(spare := ids[homes.index.get_indexer(ids) < 0]):
                message = (
                    f"No rows are selected for {count(len(spare), what)}: {listing(spare, 3)}."
                )
                notes.append(Note("unused-shape", message, ids=tuple(spare)))
            homes = homes[found]
        if shapes is not None:
            self.shapes = geometry[homes.index].to_frame("geometry").assign(region=homes)
        return frame[frame[self.id].isin(homes.index)] if len(homes) < units else frame, notes

    def period_of(self, rows: pd.DataFrame) -> Array:
        """Each row's place in `periods`."""
        if not self.calendar:
            return np.zeros(len(rows), dtype=int)
        return self.calendar.periods_of(rows[self.time])

    def __setattr__(self, name: str, value: Any) -> None:
        if "_frozen" in vars(self):
            raise AttributeError("A Panel cannot be changed. Build a new one, or call select.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        span = (
            f", {self.frequency} from {self.periods[0]} to {self.periods[-1]}" if self.time else ""
        )
        return (
            f"<Panel: {count(self._frame[self.id].nunique(), 'unit')} in "
            f"{count(len(self.regions), 'region')}{span}; {self.y} ~ {' + '.join(self.x) or '1'}>"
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
    def frequency(self) -> str | None:
        """weekly, monthly, quarterly, every 5 years and so on; None without dates."""
        return self.calendar.frequency if self.calendar else None

    @cached_property
    def periods(self) -> tuple[str, ...]:
        calendar = self.calendar
        return tuple(map(calendar.label, range(calendar.length))) if calendar else ()

    def select(
        self, regions: Sequence[str] | None = None, start: Any = None, end: Any = None
    ) -> Self:
        """The panel for some regions, or between two dates such as ``"2020-01"`` (inclusive)."""
        frame = subset(self._given, self.id, self.region, self.time, regions, start, end)
        kept = {None, *frame[self.region].unique()}
        return self._rebuilt(frame, [note for note in self.notes if note.region in kept])

    def with_logs(self, columns: str | Iterable[str]) -> Self:
        """The panel with these covariates replaced by their logarithms, named ``log(column)``."""
        frame = self._given
        columns = [spelled("covariate", name, self.x) for name in as_names(columns)]
        for name in columns:
            if len(bad := frame[frame[name] <= 0]):
                raise InputError(
                    f"{name!r} has no logarithm, since it is 0 or less in {count(len(bad), 'row')} "
                    f"({self.id} {listing(bad[self.id].unique())}). If 0 marks a missing value, "
                    "pass it to --na-values; otherwise use the column as it is."
                )
        frame = frame.assign(**{f"log({name})": np.log(frame[name]) for name in columns})
        x = [f"log({name})" if name in columns else name for name in self.x]
        with quietly():  # nothing is new
            return self._rebuilt(frame, self.notes, x=x)

    def merged(self, name: str = "all") -> Self:
        """The panel as one region. The regions' column stays, so errors can be clustered by it."""
        region = f"{self.region} (merged)"
        with quietly():
            return self._rebuilt(self._given.assign(**{region: name}), self.notes, region=region)

    @cached_property
    def whole(self) -> Self:
        """The panel with the units that were set aside for lack of a shape."""
        if len(self._frame) == len(self._given):
            return self
        return self._rebuilt(self._given, self.notes, _whole=True)

    def as_given(self, spatial: bool) -> Self:
        """The panel without what the reader added unasked, for calls whose numbers are fixed.

        That is the units that had no region, and built-in places. A `spatial` model, which could
        not be fitted without the places, gets the units that have one.
        """
        if not (self._built_in or self._adopted):
            return self
        frame = self._given[~self._given[self.id].isin(self._adopted)]
        bare = self._built_in and not spatial
        untrue = {"no-region", "unplaced", *["placed"] * bare}
        notes = [note for note in self.notes if note.kind not in untrue]
        if self._adopted:
            message = (
                f"Left out {count(len(self._adopted), 'unit')} with no {self.region!r}: "
                f"{listing(self._adopted)}. To include them, add --region auto."
            )
            notes.append(Note("no-key", message, ids=self._adopted))
        with quietly():
            changes = {"shapes": None} if bare else {}
            panel = self._rebuilt(frame, notes, _built_in=False, _adopted=(), **changes)
        warn(note for note in panel.notes if note not in self.notes)
        return panel

    def _rebuilt(self, frame: pd.DataFrame, notes: Iterable[Note], **changes: Any) -> Self:
        ids, whole = pd.Index(frame[self.id].unique()), changes.get("_whole")
        adopted = ids.intersection(self._adopted)
        ids, neighbours = ids[self.placed(ids)], self._neighbours
        remade = {"missing-periods", "mixed-steps", "repeated"}
        remade |= {"no-shape"} if len(ids) and not whole else set()
        parts = {
            "shapes": self.shapes.loc[ids] if self.shapes is not None and len(ids) else None,
            "neighbours": {unit: neighbours[unit] for unit in ids}
            if neighbours and len(ids)
            else None,
            "notes": [note for note in notes if note.kind not in remade],
            "_built_in": self._built_in and bool(len(ids)),
            "_adopted": adopted,
        }
        same = ("x", "id", "region", "time", "keep", "inputs", "names")
        parts |= {name: getattr(self, name) for name in same} | changes
        return type(self)(frame, self.y, **parts)

    def name_of(self, unit: str) -> str:
        """What to show for a unit: its name, or else its id."""
        return unit if self.names is None else self.names.get(unit, unit)

    def placed(self, ids: pd.Index) -> Array:
        """Which of these units a graph can hold."""
        if self.shapes is not None:
            # isin would convert every shape's id again for each region.
            return self.shapes.index.get_indexer(ids) >= 0
        return np.array([unit in (self._neighbours or ()) for unit in ids], dtype=bool)

    def describe(self, graph: str = "knn", k: int = 5, radius: float | None = None) -> pd.DataFrame:
        """One row per region: its units, dates, gaps, and its graph's islands and components."""
        lines = {}
        lacking = self.located and not self.placed(pd.Index(self._frame[self.id].unique())).all()
        for name in self.regions:
            rows = self.rows_of(name)
            ids, values = self.grid(name)
            line: dict[str, Any] = {"units": len(ids), "rows": len(rows)}
            if self.calendar:
                ends = rows[self.time].agg(["min", "max"])
                line["first"], line["last"] = map(self.calendar.short, ends)
            line["gaps"] = int(np.isnan(values).any(axis=2).sum())
            if self.located and self.placed(ids).any():
                line |= self.neighbourhood(
                    ids[self.placed(ids)], GraphSpec(graph, k, radius)
                ).describe()
            elif self.located:
                line |= {"islands": "", "components": "no graph"}
            if lacking:
                line["no shape"] = int((~self.placed(ids)).sum())
            lines[name] = line
        return pd.DataFrame.from_dict(lines, orient="index").rename_axis("region")

    def summary(self, graph: str = "knn", k: int = 5, radius: float | None = None) -> Summary:
        """What was understood: the columns, periods, `describe`, missing values and notes."""
        roles = {
            "id": self.id,
            "region": self.region,
            "time": self.time,
            "y": self.y,
            "x": ", ".join(self.x),
        }
        missing = self._frame[[self.y, *self.x]].isna().sum()
        built = "none, for lack of shapes" if self.shapes is None else GraphSpec(graph, k, radius)
        gaps = (f"{name} {n:,}" for name, n in missing[missing > 0].items())
        lines = [
            "Columns: " + "; ".join(f"{role} = {name}" for role, name in roles.items() if name),
            f"Periods: {len(self.periods)}, {self.frequency}, {self.periods[0]} to "
            f"{self.periods[-1]}"
            if self.time
            else "Periods: one cross-section",
            f"Missing values: {listing(gaps, 20)}",
            f"Graph: {'from the neighbour file' if self._neighbours else built}",
        ]
        legend = "gaps: unit-periods with no row or with a missing value."
        every = [*self.notes, *self.graph_notes(GraphSpec(graph, k, radius))]
        every += [note for name in self.whole.regions for note in self.whole.suspects(name)]
        listed = [f"- {note}" for note in sorted(every, key=lambda note: is_routine(note.kind))]
        notes = "\n".join(["Notes:", *listed]) if listed else "Notes: none"
        return Summary.of(
            repr(self)[1:-1],
            ["\n".join(lines), self.whole.describe(graph, k, radius), legend, notes],
        )

    def suspects(self, region: str) -> list[Note]:
        """Notes of a region's outliers, breaks in level, and periods that few units reported."""
        if (
            not self.calendar
            or len(self.periods) < 2
            or any(n.kind == "repeated" for n in self.notes)
        ):
            return []
        ids, values = self.grid(region)
        year = max(round(self.calendar.per_year), 1)
        return suspects(region, values[..., 0], ids.tolist(), self.periods, year)

    def graph_notes(self, spec: GraphSpec | None) -> list[Note]:
        """A note if part of the graph asked for will not be used."""
        if spec is None or spec == GraphSpec():
            return []
        if self._neighbours is not None:
            return [Note("ignored-option", NEIGHBOURS_WIN)]
        message = f"--k applies to knn graphs only, so it is ignored for {spec.kind}."
        return [Note("ignored-option", message)] * (spec.kind != "knn" and spec.k != GraphSpec.k)

    def rows_of(self, region: str) -> pd.DataFrame:
        """One region's rows."""
        check_choice("region", region, self.regions)
        return self._frame.iloc[self._rows[region]]

    def cells(self, region: str) -> tuple[pd.Index, Array, Array]:
        """The region's ids, and the period and the place among those ids of each of its rows."""
        check_choice("region", region, self.regions)
        ids, units, periods = self._codes
        own, places = np.unique(units[self._rows[region]], return_inverse=True)
        return ids[own], periods[self._rows[region]], places

    @cached_property
    def _codes(self) -> tuple[pd.Index, Array, Array]:
        units, ids = pd.factorize(self._frame[self.id], sort=True)
        return ids, units.astype(np.int32), self.period_of(self._frame).astype(np.int32)

    def grid(self, region: str) -> tuple[pd.Index, Array]:
        """The region's ids, and its values by period, unit and variable (y first)."""
        (ids, periods, units), names = self.cells(region), [self.y, *self.x]
        values = np.full((max(len(self.periods), 1), len(ids), len(names)), np.nan)
        for place, name in enumerate(names):
            values[periods, units, place] = self._frame[name].to_numpy()[self._rows[region]]
        return ids, values

    def neighbourhood(
        self, ids: pd.Index, spec: GraphSpec, *, by_libpysal: bool = False
    ) -> Neighbourhood:
        """The geography of these units."""
        if not self.located:
            raise InputError(
                "A spatial model needs to know where the units are. Pass --shapes FILE, or name "
                "the coordinates' columns with --lon and --lat."
            )
        links = None
        if self._neighbours is not None:
            place = {unit: number for number, unit in enumerate(ids)}
            pairs = {
                (place[a], place[b])
                for a in ids
                for b in self._neighbours[a]
                if b in place and a != b
            }
            rows, columns = np.array(sorted(pairs), dtype=int).reshape(-1, 2).T
            links = sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(ids),) * 2)
        geometry = None if self.shapes is None else self.shapes.geometry[ids]
        return Neighbourhood(ids, geometry, spec, links, by_libpysal=by_libpysal)


def at_frequency(panel: Panel, frequency: str) -> Panel:
    """A panel of one period, whose date cannot show its step, with that one."""
    assert panel.calendar and len(panel.periods) == 1
    stepped = copy.copy(panel)
    for name in ("whole", "periods"):
        vars(stepped).pop(name, None)
    object.__setattr__(stepped, "calendar", panel.calendar.stepping(frequency))
    return stepped
