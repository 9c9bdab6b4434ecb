"""The arguments of `read_panel`, checked and held together for the steps that read a table."""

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
from .values.cells import DECIMAL_MARKS

STATISTICS = ("median", "mean", "sum", "min", "max")
STEPS = ("week", "month", "quarter", "half-year", "year")
# The two words that `shapes` may be in place of a file.
US_PLACES = "us"
NO_PLACES = "none"


def name_table(source: PathLike | pd.DataFrame) -> str:
    """Name a table as messages refer to it: by its file's name, or else as "The table"."""
    return "The table" if isinstance(source, pd.DataFrame) else Path(source).name


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_panel`, checked. All but four are described there.

    Attributes
    ----------
    places : {"us", "none"} or None
        The word that the caller passed as `shapes`, if it was a word. `shapes` is then None.
    categories : list of str
        The covariates that the caller wrote as ``C(column)``. `x` has their plain names.
    previous_regions : Series or None
        By id, the regions that were made automatically for the `previous` forecast.
    main_table_roles : mapping or None
        Set only while a table of `join` is read. For "id", "region" and "time", the main table's
        columns, whose names are tried in the joined table too.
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
    categories: Sequence[str] = ()
    previous_regions: pd.Series | None = None
    main_table_roles: Mapping[str, list[str]] | None = None

    def __post_init__(self) -> None:
        check_variables(self.y, self.x)
        choices = {
            "aggregate": STATISTICS,
            "per": STEPS,
            "decimal": DECIMAL_MARKS,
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

    def adapt_to_joined_table(
        self, covariate: str, main_table_roles: Mapping[str, list[str]]
    ) -> Self:
        """Make the options for reading the table that `join` lists under `covariate`.

        The covariate is read as that table's response. Options on how cells are written, and the
        filters, carry over. Those on the main table's columns, extent and geography do not.

        Parameters
        ----------
        covariate : str
            A key of `join`.
        main_table_roles : mapping
            For "id", "region" and "time", the main table's columns.
        """
        return replace(
            self,
            table=as_pandas(self.join[covariate]),
            sheet=None,
            y=covariate,
            x=(),
            categories=(),
            keep=(),
            groups=(),
            id=None,
            region=None,
            time=None,
            regions=None,
            start=None,
            end=None,
            aggregate=None,
            per=None,
            shapes=None,
            shape_id=None,
            lon=None,
            lat=None,
            neighbours=None,
            places=NO_PLACES,
            join={},
            main_table_roles=main_table_roles,
        )

    @property
    def is_joined(self) -> bool:
        """Whether these are the options of a table that is joined to the main one."""
        return self.main_table_roles is not None

    @property
    def names_geography(self) -> bool:
        """Whether the caller named shapes, a neighbour file or columns of coordinates."""
        return self.shapes is not None or self.neighbours is not None or bool(self.lon)
