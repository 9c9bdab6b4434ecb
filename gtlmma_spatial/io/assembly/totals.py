"""Leave out totals: rows for a whole nation or region that stand among the units and are none.

A total is known by its *level* (the kind of area that a column states), by a column that flags
it, by its name, by its code, or by values that are the sum of the other units'.
"""

import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_count, format_list, normalise_name
from ..layout.compound_keys import list_id_spellings
from ..layout.table_layout import TableLayout
from ..open.raw_table import RawTable
from ..values import gazetteer
from ..values.cells import to_labels
from ..values.ids import replace_spellings
from ..values.states import US_NAME_PATTERN, find_state_code, is_named_as_county, split_place

# Kinds of area from the largest. All but the last hold others.
_LEVELS = (
    r"country|nation(al)?|sumlev 0?10",
    r"(census )?(region|division)|usa or census division|sumlev 0?[23]0",
    r"state|province|sumlev 0?40",
    r"msa|cbsa|metro(politan)?( area)?|sumlev 310",
    r"county|city|place|zip( ?code)?|municipality|district|local authority",
)
_TOTAL = re.compile(
    r"(grand |national |state )?totals?( .+)?|.+ total|all( (area|region|state|count|cit|metro).*)?"
    r"|national( average)?|nationwide|statewide|insgesamt|totaal|e[ua][0-9]{2}(_[0-9]{4})?"
    r"|euro(pean union| area).*|(weighted |unweighted )?average( of .+)?"
    r"|([0-9]+[ -]city )?composite[ _-]?[0-9]*|u\.?s\.?a?[ _-](national|average|total)"
    r"|national[ _-]\(?(u\.?s\.?a?|index)\)?|nacional|nazionale|(the )?whole (country|of .+)"
    r"|hele landet|riket|hela landet|world|oecd( .+)?",
    re.I,
)
# What a column such as row_type, or one such as is_total, says of a total.
_KIND_OF_TOTAL = re.compile(r"(sub-?|grand )?total|aggregate|summary|composite|average", re.I)
_YES = re.compile(r"1(\.0)?|t(rue)?|y(es)?|x", re.I)
_NATION = re.compile(
    r"united (states|kingdom)|great britain|england and wales|new zealand|deutschland|sverige"
    r"|all (denmark|india|ireland)",
    re.I,
)
# These are counties or towns too, so they count only at the head or the foot of a table.
_NATION_OR_TOWN = re.compile(
    r"canada|australia|(the )?netherlands|nederland|england|ireland|germany|france|spain|espa.a"
    r"|ital(y|ia)|belgium|sweden|norway|denmark|finland|austria|switzerland|poland|portugal|japan"
    r"|china|india|bra[sz]il|russia|uk",
    re.I,
)
# Parts of a town have such names too, so these count only among states, or as a whole set.
_US_REGION = re.compile(
    r"(northeast|midwest|south|west|new england|(middle|south) atlantic|mountain|pacific|mideast"
    r"|(east|west) (north|south) central|great lakes|plains|south(east|west)|rocky mountain"
    r"|far west)( region| division)?",
    re.I,
)
_UK_REGION = re.compile(
    r"(north|south) (east|west)|(east|west) midlands|east( of england)?|(inner |outer )?london"
    r"|yorks(hire)? (and|&) the humber|england|wales|scotland|northern ireland",
    re.I,
)
# Codes of wholes, and of their parts: the UK's, and the Netherlands'.
_PARTS_OF_CODE = {
    r"(K0[2-4]|[EWSN]92|E1[0-3])[0-9]{6}": r"(E0[6-9]|W06|S12|N09)[0-9]{6}",
    r"(NL|LD)[0-9]{2}": r"(PV|CR)[0-9]{2}|GM[0-9]{4}",
    r"PV[0-9]{2}": r"GM[0-9]{4}",
}
_METRO_RANK = 3  # in _LEVELS
_UNKNOWN_RANK = len(_LEVELS)
_DOTTED_PART = r"\.+[^\W\d]"  # the Census writes ".Alabama" below "United States"
_MOST_NAMES = 0.8
_MIN_UNITS = 3  # that must be left beside the totals
_MIN_UK_REGIONS = 8  # England has nine
_UNITS_PER_NATION = 8  # where nations are commoner than this, the units are countries
# A unit is a sum if it is one in the last few periods, to within the rounding of published figures.
_RECENT_PERIODS = 6
_MIN_PERIODS = 3
_SUM_TOLERANCE = 1e-4


def drop_named_totals(table: RawTable, layout: TableLayout) -> tuple[RawTable, list[Note]]:
    """Drop the rows whose level, name or code shows them to sum up others.

    Rows that the user picked by such a column stay, as do the units of a neighbour file.
    """
    id_columns = layout.roles["id"]
    if not id_columns or layout.options.neighbours:
        return table, []
    rows = table.frame
    ids = list_id_spellings(rows, id_columns)[0]
    where_columns = {layout.find_column(str(name)) for name in layout.options.where}
    notes = []

    for column in layout.list_descriptive_columns("level"):
        if column in where_columns or column in layout.roles["region"]:
            continue
        levels = to_labels(rows[column])
        is_total = _mark_larger_levels(levels, ids, column == layout.find_publisher_column("level"))
        if is_total.any():
            notes.append(_describe_larger_levels(column, levels[is_total], ids[is_total]))
            rows = rows[~is_total]
            ids = ids[~is_total]

    for column in layout.total_flag_columns:
        if column in where_columns or column in layout.role_columns:
            continue
        is_total = _mark_flagged_totals(to_labels(rows[column]), ids)
        if is_total.any():
            totals = list(ids[is_total].dropna().unique())
            notes.append(_describe_totals(totals, f"The column {column!r} says so."))
            rows = rows[~is_total]
            ids = ids[~is_total]

    name_columns = (
        ["alias"]
        if layout.unit_columns
        else layout.list_descriptive_columns("name") + layout.code_columns
    )
    if where_columns.isdisjoint(id_columns + name_columns):
        for texts in [ids, *(to_labels(rows[column]) for column in name_columns)]:
            texts = texts[rows.index]
            totals = _find_totals(texts, ids.nunique())
            if totals:
                notes.append(_describe_named_totals(totals, texts.name, layout.names))
                is_total = texts.isin(totals)
                rows = rows[~is_total]
                ids = ids[~is_total]

    if len(id_columns) == 1 and ids.drop_duplicates().str.match(_DOTTED_PART).mean() > 0.5:
        rows = rows.assign(**{id_columns[0]: ids.str.lstrip(".")})
    return replace(table, frame=rows), notes


def _mark_larger_levels(levels: pd.Series, ids: pd.Series, is_publishers: bool) -> pd.Series:
    """Mark the rows of a kind of area that holds the commonest kind, as states hold counties.

    `levels` and `ids` have a text for each row. If the column of levels `is_publishers`, the rows
    of every other kind are marked, since a publisher's file is about just one.
    """
    spellings = {
        text: " ".join(map(normalise_name, text.split())) for text in levels.dropna().unique()
    }
    levels = replace_spellings(levels, spellings)
    n_units = ids.groupby(levels, sort=False).nunique()
    ranks = {level: _rank_level(level, str(levels.name)) for level in n_units.index}
    commonest = max(ranks, key=lambda level: (n_units[level], ranks[level]), default="")
    if is_publishers or not commonest:
        return levels.notna() & (levels != commonest)
    # Beside kinds that are not known, a metro may be their equal, as "rural" is.
    unit_rank = _METRO_RANK if ranks[commonest] == _UNKNOWN_RANK else ranks[commonest]
    return levels.isin([level for level in ranks if ranks[level] < unit_rank])


def _mark_flagged_totals(flags: pd.Series, ids: pd.Series) -> pd.Series:
    """Mark the rows that a column calls totals, given its text and the id for each row.

    A unit that has other rows too is no total: the word then names one of its series.
    """
    is_yes_or_no = re.search("total|aggregate", str(flags.name), re.I)
    pattern = _YES if is_yes_or_no else _KIND_OF_TOTAL
    is_flagged = flags.isin(list(filter(pattern.fullmatch, flags.dropna().unique())))
    other_ids = ids[~is_flagged].unique()
    return is_flagged & ~ids.isin(other_ids) & (len(other_ids) >= _MIN_UNITS)


def _rank_level(level: str, column: str) -> int:
    """Find a level's position in `_LEVELS`. A number, such as 040, needs the name of its column."""
    text = f"{column} {level}" if level.isdecimal() else level
    for rank, pattern in enumerate(_LEVELS):
        if re.fullmatch(pattern, text, re.I):
            return rank
    return _UNKNOWN_RANK


def _find_totals(texts: pd.Series, n_units: int) -> list[str]:
    """List the totals in a column of names or codes, from a table of `n_units` with its totals."""
    names = list(texts.dropna().unique())
    if len(names) <= n_units / 2:  # a column of names that are not the units' own shows nothing
        return []
    totals = {
        *(name for name in names if _TOTAL.fullmatch(_strip_zero_code(name))),
        *_find_nations(names),
        *_find_american_totals(names),
        *_find_british_regions(names),
        *_find_wholes_named_by_parts(names),
        *_find_undotted_wholes(names),
        *_find_totals_by_code(names, str(texts.name)),
    }
    if len(names) - len(totals) < _MIN_UNITS:
        return []
    return [name for name in names if name in totals]


def _strip_zero_code(name: str) -> str:
    """Turn "00 Sweden" into "Sweden"."""
    return re.sub(r"^0+ ", "", name)


def _find_nations(names: list[str]) -> list[str]:
    """List the nations among a table's distinct names, unless its units are countries."""
    nations = [
        name
        for name in names
        if _NATION.fullmatch(name) or _NATION_OR_TOWN.fullmatch(_strip_zero_code(name))
    ]
    are_country_codes = all(len(name) == 2 for name in names)
    if are_country_codes or len(nations) > max(len(names) // _UNITS_PER_NATION, 1):
        return []
    return [name for name in nations if _NATION.fullmatch(name) or name in (names[0], names[-1])]


def _find_american_totals(names: list[str]) -> list[str]:
    """List Census regions among states, states among counties, and the US among American places."""
    totals: list[str] = []
    states = list(filter(find_state_code, names))
    n_counties = sum(map(is_named_as_county, names))
    if len(states) > len(names) / 2:
        totals += filter(_US_REGION.fullmatch, names)
    elif n_counties > _MOST_NAMES * len(names):
        totals += [name for name in states if find_state_code(name) != "DC"]  # DC is a county too
    else:
        totals += [name for name in states if _is_state_of_the_rest(name, names)]
    if sum(map(_may_be_american, names)) > len(names) / 2:
        totals += filter(US_NAME_PATTERN.fullmatch, names)
    return totals


def _is_state_of_the_rest(name: str, names: list[str]) -> bool:
    """Tell whether a state's name or code stands among its own counties or cities, as CA by Napa.

    Washington is a county in many states, so a name in full counts only at the head or the foot.
    """
    state = str(find_state_code(name))

    def is_local(place: str) -> bool:
        return bool(
            gazetteer.locate_county(place, [state]) or gazetteer.locate_city(place, [state])
        )

    is_code = name.upper() == state
    if not is_code and (name not in (names[0], names[-1]) or is_local(name)):
        return False
    others = [other for other in names if other != name]
    return sum(map(is_local, others)) > _MOST_NAMES * len(others)


def _may_be_american(name: str) -> bool:
    """Tell whether a name is a state, a place with its state, or a code such as a ZIP."""
    return bool(find_state_code(name) or split_place(name)[1] or name.isdecimal())


def _find_british_regions(names: list[str]) -> list[str]:
    """List the UK's regions and countries, if they are a nearly full set among many more names."""
    regions = list(filter(_UK_REGION.fullmatch, names))
    return regions if _MIN_UK_REGIONS <= len(regions) < len(names) / 3 else []


def _find_wholes_named_by_parts(names: list[str]) -> list[str]:
    """List names such as "Ohio" and "Midwest Region", if most are like "Adams County, Ohio"."""
    endings = [name.rpartition(",")[2].strip() for name in names if "," in name]
    if len(endings) <= len(names) / 2:
        return []
    wholes = {find_state_code(ending) or ending for ending in endings}
    return [
        name
        for name in names
        if (find_state_code(name) or name) in wholes
        or re.fullmatch(r"[^,]+ (Region|Division)", name)
    ]


def _find_undotted_wholes(names: list[str]) -> list[str]:
    """List the names that stand above dotted ones, if most names have the Census's leading dot."""
    dotted = [position for position, name in enumerate(names) if re.match(_DOTTED_PART, name)]
    if len(dotted) <= len(names) / 2:
        return []
    return [name for name in names[: dotted[-1]] if not name.startswith(".")]


def _find_totals_by_code(codes: list[str], column: str) -> list[str]:
    """List the official codes of wholes among the distinct `codes` of the column with this name."""
    totals: list[str] = []
    for whole, part in _PARTS_OF_CODE.items():
        n_parts = sum(bool(re.fullmatch(part, code)) for code in codes)
        if n_parts > len(codes) / 2:
            totals += [code for code in codes if re.fullmatch(whole, code)]
    if re.search("fips|geoid|state.*county", normalise_name(column)):
        totals += _find_fips_totals(codes)
    if re.fullmatch("geo|nuts.*", normalise_name(column)):
        totals += _find_nuts_totals(codes)
    return totals


def _find_fips_totals(texts: list[str]) -> list[str]:
    """List the codes of states (39000) among counties, or of larger areas among states."""
    codes = {text: text.strip('" ').zfill(5) for text in texts}
    if not all(re.fullmatch("[0-9]{5}", code) for code in codes.values()):
        return []
    wholes = [text for text, code in codes.items() if code.endswith("000")]
    if any(not code.startswith("00") and not code.endswith("000") for code in codes.values()):
        return wholes
    # States and territories are numbered from 01 to 78.
    above_states = [text for text in wholes if not "01" <= codes[text][:2] <= "78"]
    return above_states if len(above_states) < len(wholes) else []


def _find_nuts_totals(texts: list[str]) -> set[str]:
    """Find Eurostat's codes that begin another code: DE holds DE1, which holds DE11."""
    codes = {text for text in texts if re.fullmatch("[A-Z]{2}[0-9A-Z]{0,3}", text)}
    prefixes: set[str] = set()
    for code in codes:
        prefixes.update(code[:length] for length in range(2, len(code)))
    return prefixes & codes


def drop_summed_totals(
    frame: pd.DataFrame, names: dict[str, str], y: str
) -> tuple[pd.DataFrame, list[Note]]:
    """Drop any unit whose `y` is, lately, the sum of the rest of its region or of the table.

    `frame` is a long table, and `names` has its column for "id", "region" and any "time".
    """
    if "time" not in names:
        return frame, []
    id = names["id"]
    time = names["time"]
    recent_dates = np.sort(frame[time].unique())[-_RECENT_PERIODS:]
    if len(recent_dates) < _MIN_PERIODS:
        return frame, []
    notes = []
    for grouping in ([names["region"], time], [time]):
        recent = frame[(frame[time] >= recent_dates[0]) & (frame[y] > 0)]
        groups = recent.groupby(grouping)[y]
        # The sum of the other units is half of the sum of all.
        is_half = (2 * recent[y] / groups.transform("sum") - 1).abs() < _SUM_TOLERANCE
        is_sum = is_half & (groups.transform("size") > _MIN_UNITS)
        by_unit = is_sum.groupby(recent[id]).agg(["all", "size"])
        totals = list(by_unit.index[by_unit["all"] & (by_unit["size"] >= _MIN_PERIODS)])
        if totals:
            notes.append(_describe_totals(totals, "Its values are the sum of theirs."))
            frame = frame[~frame[id].isin(totals)]
    return frame, notes


def _describe_larger_levels(column: str, levels: pd.Series, ids: pd.Series) -> Note:
    """Write the note on the rows left out by a `column` of levels, given their levels and ids."""
    choice = shlex.quote(f"{column}={levels.iloc[-1]}")
    message = (
        f"Left out the rows whose {column} is {format_list(levels.unique())}, "
        f"since the rest are another kind of area: {format_list(ids.unique())}. "
        f"To read one kind alone, add --where {choice}."
    )
    return Note("total", message, ids=tuple(ids.dropna().unique()))


def _describe_named_totals(totals: list[str], column: object, header: list[str]) -> Note:
    """Write the note on the totals in a column, offering --where if the file's `header` has it."""
    if column not in header:
        return _describe_totals(totals, "")
    choice = shlex.quote(f"{column}={totals[0]}")
    return _describe_totals(totals, f"To read one alone, add --where {choice}.")


def _describe_totals(totals: list[str], remark: str) -> Note:
    message = (
        f"Left out {format_count(len(totals), 'total')} of other units: {format_list(totals)}. "
        f"{remark}"
    )
    return Note("total", message.strip(), ids=tuple(totals))
