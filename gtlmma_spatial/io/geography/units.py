"""Where a table's units are: in a file of shapes or neighbours, or in the table's own columns."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..._support.notes import Note
from ..._support.text import key
from ..._support.types import PathLike
from ..assembly.keys import one_spelling
from ..assembly.records import Records
from ..values.ids import distinct, holds_zips, tidy
from .cleaning import cleaned, points
from .matching import abroad, join_shapes
from .neighbours import NeighbourFile, Neighbours
from .shapes import ShapeFile, coordinate_columns


class Geography:
    """The user's geographic options. `join` settles the spelling of the table's ids."""

    def __init__(
        self,
        shapes: Any,
        neighbours: PathLike | None,
        shape_id: str | Sequence[str] | None,
        lon: str | None,
        lat: str | None,
        crs: str | None,
        layer: str | None,
        encoding: str | None,
        neighbour_ids: str | None,
    ) -> None:
        self._shapes, self._shape_id, self._crs = shapes, shape_id, crs
        self._options: dict[str, Any] = {
            "lon": lon,
            "lat": lat,
            "layer": layer,
            "encoding": encoding,
        }
        self._listed = (
            None if neighbours is None else NeighbourFile(Path(neighbours), encoding, neighbour_ids)
        )
        self.given = shapes is not None or neighbours is not None or bool(lon)
        self.field = self._listed.field if self._listed else None
        self.notes: list[Note] = list(self._listed.notes) if self._listed else []
        self._geometry: Any = None
        self._zips = False

    def coordinates(self, header: Sequence[str], owner: str) -> list[str]:
        """The table's columns of coordinates, unless there are shapes."""
        if self._shapes is not None:
            return []
        return coordinate_columns(header, self._options["lon"], self._options["lat"], owner)

    def join(self, records: Records) -> None:
        """Rewrite the records' ids as the panel is to have them, and key any shapes alike."""
        layout, keys = records.layout, records.keys
        name = ",".join(layout.roles["id"])
        written = keys["id"].rename(name)
        self._zips = len(layout.roles["id"]) == 1 and (
            holds_zips(written) or layout.zips(records.rows)
        )
        file = None
        if self._shapes is not None:
            own = layout.roles["id"] if layout.asked["id"] and layout.kind == "plain" else []
            likely, joint = (own, []) if len(own) == 1 else ([], layout.roles["id"])
            file = ShapeFile(self._shapes, self._shape_id, likely, joint=joint, **self._options)
        keys["id"] = tidy(written, self._zips)
        apart = set(distinct(file.keys[0])) if file and file.keys else set()
        keys["id"], notes = one_spelling(keys, name, apart)
        if file:
            ids = keys["id"].rename(name) if notes or not self._zips else written
            join, said = join_shapes(
                ids, self._zips, records.other_keys(), file, not layout.asked["id"]
            )
            if join.ours.name != name:
                layout.roles["id"] = str(join.ours.name).split(",")
            keys["id"], self._zips = join.ours, join.zips
            self._geometry, found = file.geometry(
                join.theirs, self._crs, join.ours.drop_duplicates()
            )
            notes += said + found
        self.notes += notes
        before = distinct(written)
        if self._zips and all(re.fullmatch("[0-9]{1,4}", text) for text in before):
            self._doubt_padding(records, written, file)

    def _doubt_padding(self, records: Records, written: Any, file: ShapeFile | None) -> None:
        """Only a column's name says that these short numbers are ZIPs, unless the shapes do too."""
        if file and any(len(text) > 4 for text in distinct(file.keys[0])):
            return
        padded = records.keys["id"]
        if abroad(self._geometry if file else self._own(records)[0]):
            if file:
                self._geometry = self._geometry.rename(dict(zip(padded, written, strict=True)))
            records.keys["id"], self._zips = written, False
        else:
            message = (
                f"{written.name!r} was taken for ZIPs that have lost their leading zeros, so "
                f"{written.iloc[0]} is {padded.iloc[0]}. To keep the ids as they are, rename it."
            )
            self.notes.append(Note("ids", message))

    def _own(self, records: Records) -> tuple[Any, list[Note]]:
        ids = records.keys["id"]
        if records.points:
            return points(records.points[0], records.points[1], ids, self._crs)
        if records.shapes is not None:
            return cleaned(records.shapes[ids.index], ids, self._crs, records.layout.owner)
        return None, []

    def geometry(self, records: Records) -> Any:
        """The shapes by id, if there are any."""
        if self._shapes is None:
            self._geometry, notes = self._own(records)
            self.notes += notes
            if records.located and not (len(self._geometry) or self.given):
                self.notes.append(Note("no-geometry", "No row has usable coordinates."))
                self._geometry = None
        return self._geometry

    def links(self, records: Records) -> Neighbours | None:
        """Each id's neighbours, if a file lists them."""
        if not self._listed:
            return None
        ids, written = records.keys["id"], records.every_id
        spelling = dict(zip(written[ids.index], ids, strict=True))
        order = list(dict.fromkeys(spelling.get(unit, unit) for unit in written.unique()))
        named = key(self.field or "") in map(key, records.layout.roles["id"])
        links, notes = self._listed.keyed_like(ids, self._zips, order, named, self._geometry)
        self.notes += notes
        return links
