"""The publishers whose files are known by their columns. docs/data.md has a row for each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Publisher:
    """One publisher's layout.

    Attributes
    ----------
    name : str
    marks : tuple of str
        The columns that together show a file to be theirs. A `wide` one has periods across too.
    id, region, time : str or None
        The columns that play these roles unless the user names others.
    serial : str or None
        The publisher's own code, which is the id where names repeat.
    level : str or None
        The column that says what kind of area a row is. Without it the areas are ZIPs.
    """

    name: str
    marks: tuple[str, ...]
    id: str
    region: str | None = None
    time: str | None = None
    wide: bool = False
    serial: str | None = None
    level: str | None = None


PROPERTY = "property_type"
PUBLISHERS = (
    Publisher(
        "Redfin",
        ("period_end", "region", PROPERTY),
        id="region",
        region="parent_metro_region",
        time="period_end",
    ),
    Publisher(
        "Zillow",
        ("RegionID", "RegionName"),
        id="RegionName",
        region="Metro",
        wide=True,
        serial="RegionID",
        level="RegionType",
    ),
)
