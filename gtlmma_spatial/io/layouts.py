"""Which column plays which role: in a plain table, in Zillow's wide one, and in Redfin's."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from .._support.notes import Note
from .._support.text import check_choice, key, listing
from ..data.dates import ORDERS, parse_dates, reading
from ..errors import InputError
from .cells import labels
from .columns import find, require
from .ids import ID_FIELDS

ROLES = ("id", "region", "time")
_USUAL = {
    "plain": (["zipcode", *ID_FIELDS], ["city"], ["date"]),
    "zillow": (["RegionName"], ["Metro"], []),
    "redfin": (["region"], ["parent_metro_region"], ["period_end"]),
}
_PROPERTY = "property_type"
HINTS = ("zipcode", "city", "date", "RegionID", "RegionName", "period_end", _PROPERTY)


@dataclass
class Layout:
    """What the user asked for, and after `resolve` the header's names for it.

    `roles` maps id, region and time to a column, and `values` the other names asked for.
    """

    owner: str
    asked: dict[str, str | None]
    y: str
    x: Sequence[str]
    keep: Sequence[str]
    likely_id: str | None
    roles: dict[str, str | None] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    dates: list[str] = field(default_factory=list)
    kind: str = "plain"
    property_column: str | None = None

    def resolve(self, header: Sequence[str]) -> list[str]:
        """Match the header, and return the columns to load."""

        def has(*names: str) -> bool:
            return all(find(header, [name], self.owner) for name in names)

        self.dates = [name for name in header if any(reading(name, order) for order in ORDERS[:2])]
        if has(self.y) or has(self.asked["time"] or "date") or len(self.dates) < 2:
            self.dates = []
        if has("period_end", "region", _PROPERTY):
            self.kind = "redfin"
        elif has("RegionID", "RegionName") and self.dates:
            self.kind = "zillow"
        self.values = {name: require(header, name, self.owner, "--x") for name in self.x}
        if not self.dates:
            self.values[self.y] = require(header, self.y, self.owner, "--y")
        free = [name for name in header if name not in self.values.values()]
        self.values |= {name: require(header, name, self.owner, "the model") for name in self.keep}
        for role, usual in zip(ROLES, _USUAL[self.kind], strict=True):
            name = self.asked[role]
            if role == "time" and self.dates:
                self.roles[role] = None
            elif name:
                self.roles[role] = require(header, name, self.owner, f"--{role}")
            else:
                likely = [self.likely_id] if role == "id" and self.likely_id else []
                self.roles[role] = find(free, [*likely, *usual], self.owner)
        self.property_column = find(
            [n for n in header if n not in self.values.values()], [_PROPERTY], self.owner
        )
        extra = [self.property_column, find(header, ["RegionType"], self.owner)]
        return [*filter(None, [*self.roles.values(), *extra]), *self.values.values(), *self.dates]

    def zips(self, frame: pd.DataFrame) -> bool:
        """Whether the layout itself says that the ids are ZIPs."""
        if self.kind != "zillow":
            return False
        kinds = find(list(frame.columns), ["RegionType"], self.owner)
        return not kinds or bool(labels(frame[kinds]).str.lower().isin(["zip"]).any())

    def one_property_type(self, frame: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
        """The rows of one property type. Several for one unit and period are never mixed."""
        if not self.property_column:
            if wanted:
                raise InputError(
                    f"{self.owner} has no {_PROPERTY} column. Leave out --property-type."
                )
            return frame
        types = labels(frame[self.property_column])
        names = sorted(types.dropna().unique())
        if wanted:
            wanted = next((name for name in names if name.casefold() == wanted.casefold()), wanted)
            check_choice("property type", wanted, names)
            return frame[types == wanted]
        keys = [self.roles["id"], self.roles["time"]]
        if len(names) > 1 and (
            self.kind == "redfin" or (all(keys) and frame.duplicated(keys).any())
        ):
            raise InputError(
                f"{self.owner} holds several property types ({listing(names)}). Choose one with "
                "--property-type."
            )
        return frame

    def stack(
        self, keys: pd.DataFrame, values: Sequence[pd.Series], order: str | None
    ) -> pd.DataFrame:
        """One row per unit and date column of a wide table."""
        header = pd.Series(self.dates, ["1"] * len(self.dates), name="the header")
        pairs = zip(parse_dates(header, order), values, strict=True)
        return pd.concat([keys.assign(date=date, **{self.y: column}) for date, column in pairs])

    def notes(self) -> list[Note]:
        """How the table was understood, where that was not the plain way."""
        notes = []
        if self.dates:
            message = (
                f"{self.owner} has one column per period; their values are read as {self.y!r}."
            )
            notes.append(Note("layout", message))
        if self.kind != "plain":
            roles = ", ".join(f"{role} is {name!r}" for role, name in self.roles.items() if name)
            notes.append(Note("layout", f"{self.owner} has {self.kind.title()}'s layout: {roles}."))
        elif not self.asked["id"] and key(guess := self.roles["id"] or "zipcode") != "zipcode":
            notes.append(
                Note("layout", f"Units are identified by {guess!r}. Name another column with --id.")
            )
        if not self.roles["region"]:
            message = (
                f"{self.owner} has no 'city' column, so it is one region. To split it, name a "
                "column with --region."
            )
            notes.append(Note("layout", message))
        return notes
