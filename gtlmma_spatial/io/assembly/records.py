"""A table on its way to a panel: its rows chosen, keyed, and turned into numbers."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import as_names, listing
from ..._support.types import PathLike
from ...data.choices import Undecided
from ...data.subsets import subset
from ...data.units import check_roles
from ...errors import InputError
from ..layout import wide
from ..layout.composites import id_spellings, time_texts
from ..layout.headers import Header, Wanted
from ..layout.roles import HINTS, Layout
from ..open.tables import read_table
from ..values.cells import labels
from ..values.numbers import NumberParser
from . import series
from .keys import complete_time, distinguish, read_keys


@dataclass(frozen=True)
class Reading:
    """The options that say how a file and its cells are read."""

    encoding: str | None
    sheet: str | None
    decimal: str | None
    na_values: Sequence[Any]
    date_order: str | None


class Records:
    """The rows of one table. Call `choose`, `key` and `assemble`, in that order.

    `coordinates` names, given the header, the columns that locate the rows.
    """

    def __init__(
        self,
        source: PathLike | pd.DataFrame,
        layout: Layout,
        reading: Reading,
        coordinates: Callable[[Sequence[str], str], list[str]],
    ) -> None:
        self._source, self.layout, self._reading = source, layout, reading
        self._blank, self._lon_lat = deepcopy(layout), list[str]()

        def select(head: Header) -> list[str]:
            self._lon_lat = coordinates(head.names, layout.owner)
            return [*layout.resolve(head), *self._lon_lat]

        asked = [name for names in layout.asked.values() for name in as_names(names)]
        hints = [layout.y, *layout.x, *HINTS, *asked]
        hints += [part for name in asked if "\\" not in name for part in name.split(",")]
        self._wanted = Wanted(select, hints, reading.na_values)
        self._table, self._read = read_table(source, self._wanted, reading.encoding, reading.sheet)
        self.rows, self.shapes = layout.unpacked(self._table.frame), self._table.geometry
        if self.shapes is not None:
            self._lon_lat = []
        self._parser = NumberParser(
            layout.owner, self._table.delimiter, reading.decimal, reading.na_values
        )
        self._notes: list[Note] = []
        self.points: list[pd.Series] = []

    @property
    def notes(self) -> list[Note]:
        """How the table was understood, and all that was dropped or assumed."""
        return self._read + self.layout.notes() + self._notes + self._parser.notes

    @property
    def located(self) -> bool:
        """Whether the rows have geometry or coordinates of their own."""
        return self.shapes is not None or bool(self._lon_lat)

    def unlocate(self) -> None:
        """Do without the rows' own geography."""
        self.shapes, self._lon_lat, self.points = None, [], []

    def like_sales(self, repeats: Undecided) -> bool:
        """Whether located rows that repeat are single events, and not a panel with a fault."""
        places = self.points or [self.shapes[self.keys.index].to_wkb()]
        if any((place.groupby(self.keys["id"]).nunique() > 1).any() for place in places):
            return True
        when = [self.keys["time"].dt.to_period("M")] if "time" in self.keys else []
        many = pd.concat([self.keys["id"], *when], axis=1).duplicated().mean() > 0.1
        return bool(many and repeats.choices[0][0] == "--aggregate")

    def choose(
        self, where: Mapping[str, Any], property_type: str | None, pooled: bool, panel: bool
    ) -> None:
        """Keep one series. `pooled` rows are to be combined; a `panel` may have no repeats."""
        rows, kept = series.matching(self.rows, self.layout, where, self._table.codes)
        rows, named = series.series_named(rows, self.layout)
        complete_time(rows, self.layout, panel or pooled)
        self.rows = series.one_property_type(rows, self.layout, property_type, pooled)
        self._notes += kept + named
        if self.layout.units:
            self._turn()
        elif (layout := self.layout).year:
            values = self._parser.parse({name: self.rows[name] for name in layout.period_columns})
            unit, years = (
                id_spellings(self.rows, layout.roles["id"])[0],
                labels(self.rows[layout.year]),
            )
            self.rows, layout.periods[layout.y] = wide.spread_years(self.rows, unit, years, values)

    def _turn(self) -> None:
        """Make a row of each unit's column."""
        layout = self.layout
        dates = time_texts(self.rows, layout.roles["time"])
        values = pd.DataFrame(self._parser.parse({unit: self.rows[unit] for unit in layout.units}))
        if (
            odd := (dates.isna() & values.notna().any(axis=1))
            | dates.dropna().duplicated(keep=False)
        ).any():
            raise InputError(
                f"{layout.owner} has one column per unit, but the date is missing or repeated in "
                f"rows {listing(dates.index[odd])}. Keep one row for each date."
            )
        turned = values[dates.notna()].set_axis(dates.dropna()).T
        layout.periods = {layout.y: {date: date for date in turned}}
        layout.roles |= {"id": ["id"], "time": []}
        self.rows = turned.assign(id=layout.units).set_axis(pd.RangeIndex(1, len(turned) + 1))

    def key(self, regions: Iterable[str] | None, start: Any, end: Any) -> None:
        """Give the rows their `keys`, and keep those of these regions and dates."""
        layout, self._span = self.layout, (start, end)
        whole = "" if isinstance(self._source, pd.DataFrame) else layout.owner.split(".")[0]
        keys, notes = read_keys(
            self.rows, layout, self._reading.date_order, self._table.epoch, whole or "all"
        )
        self.every_id = keys["id"]
        span = (None, None) if layout.periods else (start, end)
        self.keys = subset(keys, "id", "region", "time" if "time" in keys else None, regions, *span)
        if len(self.keys) < len(self.rows):
            self.rows = self.rows.loc[self.keys.index]
        self._notes += notes + distinguish(self.keys, self.rows, layout)
        numeric = [layout.values[name] for name in (layout.y, *layout.x) if name in layout.values]
        names = (*numeric, *layout.period_columns, *self._lon_lat)
        self._numbers = self._parser.parse({name: self._unlabelled(name) for name in names})
        self.points = [self._numbers[name] for name in self._lon_lat]

    def _unlabelled(self, name: str) -> pd.Series:
        """A column's cells; or Stata's numbers, unless the labels are the real values."""
        cells = self.rows[name]
        if name not in self._table.codes:
            return cells
        with suppress(InputError):
            self._parser.for_labels().parse({name: cells})
            return cells
        codes = self._table.codes[name][cells.index]
        pairs = dict(zip(labels(codes.dropna()), cells[codes.notna()], strict=True))
        shown = listing(
            (f"{label!r} is {code}" for code, label in pairs.items() if code != label), 3
        )
        self._notes.append(
            Note("numbers", f"In {name!r}, labelled values were read as their numbers: {shown}.")
        )
        return codes

    def other_keys(self) -> list[pd.Series]:
        """Further ways to identify the units, by which their shapes may be keyed."""
        layout = self.layout
        found = id_spellings(self.rows, layout.roles["id"])[1:] if layout.roles["id"] else []
        for columns in (layout.fips, as_names(layout.serial)):
            if columns and list(columns) != layout.roles["id"] and not layout.units:
                found += id_spellings(self.rows, columns)[:1]
        return found

    def reread(self, numbers: Collection[int]) -> pd.DataFrame:
        """Some rows again, with every column that has no role."""
        if self.layout.units or self.layout.year:
            return pd.DataFrame()
        layout = deepcopy(self._blank)

        def select(head: Header) -> list[str]:
            return [*layout.resolve(head), *(n for n in head.names if head.names.count(n) == 1)]

        wanted = replace(self._wanted, select=select, rows=numbers)
        table, _ = read_table(self._source, wanted, self._reading.encoding, self._reading.sheet)
        used = {*self._lon_lat, *(name for names in self.layout.roles.values() for name in names)}
        rows = layout.unpacked(table.frame)
        free = [name for name in layout.label_columns if name not in used]
        return rows[[name for name in free if rows[name].map(pd.api.types.is_scalar).all()]]

    def _name(self, role: str) -> str:
        asked, columns = self.layout.asked[role], self.layout.roles[role]
        if len(columns) == 1 and not self.layout.packed:
            return asked if isinstance(asked, str) else columns[0]
        usual = columns[0] if len(columns) == 1 else "date" if role == "time" else role
        taken = usual in (*self.layout.values, *self.layout.periods) and len(columns) != 1
        return f"{usual} (added)" if taken else usual

    def assemble(self, groups: Collection[str]) -> tuple[pd.DataFrame, dict[str, str]]:
        """The keys and values under the user's spellings, and the name of each key's column."""
        layout = self.layout
        names = {role: self._name(role) for role in self.keys}
        time = [self._name("time")] * bool(layout.periods)
        check_roles([*names.values(), *time], layout.y, layout.x)
        frame = self.keys.rename(columns=names)
        roles = {columns[0]: role for role, columns in layout.roles.items() if len(columns) == 1}
        for name, column in layout.values.items():
            if column in self._numbers:
                frame[name] = self._numbers[column]
            elif column in roles:
                frame[name] = self.keys[roles[column]]
            else:
                frame[name] = self._numbers_or_labels(column, name in groups)
        if layout.periods:
            names["time"] = time[0]
            frame, notes = wide.stack(
                frame,
                time[0],
                layout.periods,
                self._numbers,
                self._reading.date_order,
                self._table.epoch,
            )
            frame = subset(frame, names["id"], names["region"], time[0], None, *self._span)
            self._notes += notes
        return frame, names

    def _numbers_or_labels(self, column: str, group: bool) -> pd.Series:
        with suppress(InputError):
            if group:
                return self._parser.for_labels().parse({"": self.rows[column]})[""]
            return self._parser.parse({"": self._unlabelled(column)})[""]
        return labels(self.rows[column])
