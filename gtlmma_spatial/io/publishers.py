"""The publishers whose files are known by their columns. docs/data.md has a row for each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

AUTO = "auto"  # in place of a region's column: work the regions out
PROPERTY_TYPE_COLUMN = "property_type"  # Redfin's column for houses, condominiums and so on


@dataclass(frozen=True)
class Publisher:
    """One publisher's layout. All of them cover the United States.

    Attributes
    ----------
    name : str
        The publisher, as notes call it.
    telltale_columns : tuple of str
        The columns that together show a file to be theirs.
    wide : bool
        Whether a file must also have a column for each period to count as theirs.
    id, region, time : str or None
        The columns that play these roles unless the user names others. None leaves it to the
        usual names, and a region of `AUTO` to ``--region auto``.
    y : str or None
        The response of their headline series, which is read if the user names none.
    headline : mapping
        For the columns that tell series apart, the spellings of the headline's value.
    serial : str or None
        The column of the publisher's own code for a unit, which is the id where names repeat.
    level : str or None
        The column that says what kind of area a row is.
    zips : str or None
        The column that holds ZIPs, unless the `level` says otherwise.
    rolling_levels : tuple of str
        The kinds of area, in the column `level`, whose monthly rows each cover three months.
    days : str or None
        The column that says how many days a row covers, which overrules `rolling_levels`.
    refusal : str or None
        Why such a file is no panel, and what to download in its place.
    """

    name: str
    telltale_columns: tuple[str, ...]
    id: str | None = None
    region: str | None = None
    time: str | None = None
    wide: bool = False
    y: str | None = None
    headline: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    serial: str | None = None
    level: str | None = None
    zips: str | None = None
    rolling_levels: tuple[str, ...] = ()
    days: str | None = None
    refusal: str | None = None


PUBLISHERS = (
    Publisher(
        "Redfin",
        ("period_end", "region", PROPERTY_TYPE_COLUMN),
        id="region",
        region="parent_metro_region",
        time="period_end",
        y="median_sale_price",
        headline={
            PROPERTY_TYPE_COLUMN: ("All Residential",),
            "is_seasonally_adjusted": ("f", "false"),
        },
        serial="table_id",
        level="region_type",
        rolling_levels=("zip code", "neighborhood", "place", "city"),
        days="period_duration",
    ),
    Publisher(
        "Redfin (weekly)",
        ("period_end", "region_id", "region_name", "duration"),
        id="region_id",
        time="period_end",
        y="median_sale_price",
        headline={"duration": ("4 weeks",)},
        level="region_type",
    ),
    Publisher(
        "Redfin (data center)",
        ("last_updated", "frequency", "period_end", "region_name"),
        id="region_name",
        time="period_end",
        y="median_sale_price_nsa_($)",
        headline={PROPERTY_TYPE_COLUMN: ("All Residential",), "frequency": ("Monthly",)},
        serial="region_id",
        level="region_type",
    ),
    Publisher(
        "Redfin (dashboard)",
        ("Month of Period End", "region"),
        id="region",
        time="Month of Period End",
        y="Median Sale Price",
    ),
    Publisher(
        "Zillow (forecast)",
        ("RegionID", "RegionName", "BaseDate"),
        wide=True,
        refusal=(
            "It holds Zillow's own forecasts, as percent changes from BaseDate, and no history. "
            "Download the home values (ZHVI) instead, whose file has 'zhvi' in its name."
        ),
    ),
    Publisher(
        "Zillow",
        ("RegionID", "RegionName"),
        id="RegionName",
        region="Metro",
        wide=True,
        serial="RegionID",
        level="RegionType",
        zips="RegionName",
    ),
    Publisher(
        "Zillow (no RegionID)",
        ("RegionName", "SizeRank"),
        id="RegionName",
        wide=True,
        zips="RegionName",
    ),
    Publisher(
        "Realtor.com",
        ("month_date_yyyymm",),
        time="month_date_yyyymm",
        y="median_listing_price",
        zips="postal_code",
    ),
    Publisher(
        "Apartment List",
        ("location_name", "location_type", "location_fips_code"),
        id="location_name",
        region=AUTO,
        wide=True,
        headline={"bed_size": ("overall",)},
        serial="location_fips_code",
        level="location_type",
    ),
)


# Zillow names a file by its kind of area, its series, and then such details as "uc_sfrcondo_month".
_ZILLOW_FILE = re.compile(
    r"(metro|state|county|city|zip|neighborhood)_(?P<series>[a-z_]+?)"
    r"(_(bdrmcnt|uc|sm|sa|month|week|downpayment)(?![a-z]).*|_?[^a-z_].*)",
    re.I,
)
_ZILLOW_WORDS = {
    "zhvi": "home value index",
    "zori": "rent index",
    "zri": "rent index",
    "zordi": "renter demand index",
    "invt": "inventory",
    "fs": "for sale",
    "mlp": "median list price",
    "med": "median",
    "doz": "days to",
    "perc": "share of",
    "pct": "share",
    "temp": "heat",
    "con": "construction",
    "now": "nowcast",
}


def name_zillow_series(file_name: str) -> str | None:
    """Put in words the series that one of Zillow's file names gives, or return None for any other.

    Metro_invt_fs_uc_sfrcondo_sm_month.csv holds "inventory for sale".
    """
    match = _ZILLOW_FILE.fullmatch(file_name)
    if not match:
        return None
    words = re.sub("(?<=[a-z])(?=[A-Z])", "_", match["series"]).lower().strip("_").split("_")
    return " ".join(_ZILLOW_WORDS.get(word, word) for word in words)
