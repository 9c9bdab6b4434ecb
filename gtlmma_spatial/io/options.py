"""What the caller asked `read_panel` for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from .._support.frames import as_pandas
from .._support.text import check_choice
from .._support.types import PathLike
from ..data.region import check_variables
from ..errors import InputError
from .values.cells import MARKS

STATISTICS = ("median", "mean", "sum", "min", "max")
STEPS = ("week", "month", "quarter", "half-year", "year")
US_PLACES, NO_PLACES = "us", "none"


def name_of(source: PathLike | pd.DataFrame) -> str:
    """How messages refer to a table."""
    return "The table" if isinstance(source, pd.DataFrame) else Path(source).name


@dataclass(frozen=True)
class Options:
    """The arguments of `read_panel`, checked.

    `places` is what `shapes` said, if it was no file. `beside` is set for a table that is joined to
    another: it has that one's id, region and time, whose names are tried here too.
    """

    table: PathLike | pd.DataFrame
    shapes: Any
    y: str
    x: Sequence[str]
    id: str | Sequence[str] | None
    region: str | None
    time: str | Sequence[str] | None
    keep: Sequence[str]
    regions: Iterable[str] | None
    start: Any
    end: Any
    shape_id: str | Sequence[str] | None
    neighbours: PathLike | None
    lon: str | None
    lat: str | None
    crs: str | None
    layer: str | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    na_values: Sequence[Any]
    date_order: str | None
    property_type: str | None
    groups: Sequence[str]
    where: Mapping[str, Any]
    aggregate: str | None
    per: str | None
    neighbour_ids: str | None
    places: str | None
    join: Mapping[str, PathLike | pd.DataFrame]
    beside: Mapping[str, list[str]] | None = None

    def __post_init__(self) -> None:
        check_variables(self.y, self.x)
        choices = {
            "aggregate": STATISTICS,
            "per": STEPS,
            "decimal": MARKS,
            "neighbour_ids": ("rows", "ids"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), allowed)
        if self.per and not self.aggregate:
            raise InputError("--per sets the period of --aggregate. Add --aggregate median.")
        if not isinstance(self.where, Mapping):
            raise InputError(f"where must be a mapping such as {{'Line': 3}}; got {self.where!r}.")
        if not isinstance(self.join, Mapping):
            raise InputError(f"join must be a mapping such as {{'rate': path}}; got {self.join!r}.")

    def of_joined(self, name: str, roles: Mapping[str, list[str]]) -> Self:
        """The options for reading the table of one of `join`."""
        own = ["shapes", "shape_id", "lon", "lat", "neighbours", "id", "region", "time"]
        own += ["regions", "start", "end", "sheet", "aggregate", "per"]
        changes: dict[str, Any] = dict.fromkeys(own) | dict.fromkeys(("x", "keep", "groups"), ())
        changes |= {"table": as_pandas(self.join[name]), "y": name, "join": {}, "beside": roles}
        return replace(self, places=NO_PLACES, **changes)

    @property
    def located(self) -> bool:
        """Whether the caller named some geography."""
        return self.shapes is not None or self.neighbours is not None or bool(self.lon)
