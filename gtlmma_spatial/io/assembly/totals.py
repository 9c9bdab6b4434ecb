"""Rows for a whole nation or region, which stand among the units and are none."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, key, listing
from ..layout.composites import id_spellings
from ..layout.roles import Layout
from ..open.raw import Table
from ..values.cells import labels
from ..values.ids import mapped
from ..values.states import US, split_place, state_code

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
    r"|euro(pean union| area).*|(weighted |unweighted )?average( of .+)?|composite-?[0-9]*"
    r"|u\.?s\.? (national|average)|nacional|nazionale|(the )?whole (country|of .+)|hele landet"
    r"|riket|hela landet|world|oecd( .+)?",
    re.I,
)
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
_CODES = {
    r"(K0[2-4]|[EWSN]92|E1[0-3])[0-9]{6}": r"(E0[6-9]|W06|S12|N09)[0-9]{6}",
    r"(NL|LD)[0-9]{2}": r"(PV|CR)[0-9]{2}|GM[0-9]{4}",
    r"PV[0-9]{2}": r"GM[0-9]{4}",
}


def _larger_levels(levels: pd.Series, ids: pd.Series, published: bool) -> pd.Series:
    """Which rows are of a kind of area that holds the commonest kind. A publisher has just one."""
    spellings = levels.dropna().unique()
    levels = mapped(levels, {text: " ".join(map(key, text.split())) for text in spellings})
    sizes = ids.groupby(levels, sort=False).nunique()

    def rank(level: str) -> int:
        text = f"{levels.name} {level}" if level.isdecimal() else level
        fits = (n for n, words in enumerate(_LEVELS) if re.fullmatch(words, text, re.I))
        return next(fits, len(_LEVELS))

    ranks = {level: rank(level) for level in sizes.index}
    usual = max(ranks, key=lambda level: (sizes[level], ranks[level]), default="")
    if published or not usual:
        return levels.notna() & (levels != usual)
    # Beside kinds that are not known, a metro may be their equal, as "rural" is.
    limit = ranks[usual] if ranks[usual] < len(_LEVELS) else 3
    return levels.isin([level for level in ranks if ranks[level] < limit])


def _by_name(texts: list[str]) -> Iterator[str]:
    bare = {text: re.sub(r"^0+ ", "", text) for text in texts}  # as in "00 Sweden"
    yield from (text for text in texts if _TOTAL.fullmatch(bare[text]))
    nations = [t for t in texts if _NATION.fullmatch(t) or _NATION_OR_TOWN.fullmatch(bare[t])]
    codes = all(len(text) == 2 for text in texts)
    if len(nations) <= max(len(texts) // 8, 1) and not codes:  # or the units are countries
        yield from (t for t in nations if _NATION.fullmatch(t) or t in (texts[0], texts[-1]))
    states = list(filter(state_code, texts))
    if len(states) > len(texts) / 2:
        yield from filter(_US_REGION.fullmatch, texts)
    elif sum(text.endswith((" County", " Parish")) for text in texts) > 0.8 * len(texts):
        yield from (text for text in states if state_code(text) != "DC")
    if 8 <= len(regions := list(filter(_UK_REGION.fullmatch, texts))) < len(texts) / 3:
        yield from regions
    american = (bool(state_code(t) or split_place(t)[1] or t.isdecimal()) for t in texts)
    if sum(american) > len(texts) / 2:
        yield from filter(US.fullmatch, texts)
    # Ohio, beside "Adams County, Ohio".
    ends = [text.rpartition(",")[2].strip() for text in texts if "," in text]
    wholes = {state_code(end) or end for end in ends if len(ends) > len(texts) / 2}
    yield from (text for text in texts if (state_code(text) or text) in wholes)
    yield from (t for t in texts if wholes and re.fullmatch(r"[^,]+ (Region|Division)", t))
    # The Census marks parts with a leading dot.
    dotted = [n for n, text in enumerate(texts) if re.match(r"\.+[^\W\d]", text)]
    if len(dotted) > len(texts) / 2:
        yield from (text for text in texts[: dotted[-1]] if not text.startswith("."))


def _by_code(texts: list[str], column: str) -> Iterator[str]:
    for whole, part in _CODES.items():
        if sum(bool(re.fullmatch(part, text)) for text in texts) > len(texts) / 2:
            yield from filter(re.compile(whole).fullmatch, texts)
    if re.search("fips|geoid|state.*county", key(column)):
        codes = {text: text.strip('" ').zfill(5) for text in texts}
        if all(re.fullmatch("[0-9]{5}", code) for code in codes.values()):
            states = [text for text, code in codes.items() if code.endswith("000")]
            larger = [text for text in states if not "01" <= codes[text][:2] <= "78"]
            counties = any(
                code[:2] != "00" for t, code in codes.items() if not code.endswith("000")
            )
            yield from states if counties else larger * (len(larger) < len(states))
    if re.fullmatch("geo|nuts.*", key(column)):  # DE holds DE1, which holds DE11
        nuts = list(filter(re.compile("[A-Z]{2}[0-9A-Z]{0,3}").fullmatch, texts))
        yield from {text[:n] for text in nuts for n in range(2, len(text))} & set(nuts)


def _note(names: list[str], remedy: str) -> Note:
    message = f"Left out {count(len(names), 'total')} of other units: {listing(names)}. {remedy}"
    return Note("total", message.strip(), ids=tuple(names))


def without_totals(table: Table, layout: Layout) -> tuple[Table, list[Note]]:
    """The rows without those whose level, name or code shows them to sum up others.

    Rows that the user picked by such a column stay, as do the units of a neighbour file.
    """
    rows, columns, notes = table.frame, layout.roles["id"], []
    if not columns or layout.options.neighbours:
        return table, []
    picked = {layout.find(str(name)) for name in layout.options.where}
    ids = id_spellings(rows, columns)[0]
    for column in layout.described("level"):
        if column not in (*picked, *layout.roles["region"]):
            levels = labels(rows[column])
            larger = _larger_levels(levels, ids, column == layout.published("level"))
            if larger.any():
                choice = shlex.quote(f"{column}={levels[larger].iloc[-1]}")
                message = (
                    f"Left out the rows whose {column} is {listing(levels[larger].unique())}, "
                    f"since the rest are another kind of area: {listing(ids[larger].unique())}. "
                    f"To read one kind alone, add --where {choice}."
                )
                notes.append(Note("total", message, ids=tuple(ids[larger].dropna().unique())))
                rows, ids = rows[~larger], ids[~larger]
    named = ["alias"] if layout.units else layout.described("name") + layout.codes
    for texts in [ids, *(labels(rows[name]) for name in named)] * picked.isdisjoint(
        columns + named
    ):
        texts = texts[rows.index]
        distinct = list(texts.dropna().unique())
        found = {*_by_name(distinct), *_by_code(distinct, str(texts.name))}
        # A column of names that are not the units' own shows nothing.
        if 0 < len(found) <= len(distinct) - 3 and len(distinct) > ids.nunique() / 2:
            total = texts.isin(found)
            choice = shlex.quote(f"{texts.name}={texts[total].iloc[0]}")
            remedy = f"To read one alone, add --where {choice}." * (texts.name in layout.names)
            notes.append(_note(list(texts[total].unique()), remedy))
            rows, ids = rows[~total], ids[~total]
    if len(columns) == 1 and ids.drop_duplicates().str.match(r"\.+[^\W\d]").mean() > 0.5:
        rows = rows.assign(**{columns[0]: ids.str.lstrip(".")})
    return replace(table, frame=rows), notes


def without_sums(
    frame: pd.DataFrame, names: dict[str, str], y: str
) -> tuple[pd.DataFrame, list[Note]]:
    """The frame without any unit that is, lately, the sum of the rest of its region or table."""
    id, time, notes = names["id"], names.get("time"), []
    if not time or len(latest := np.sort(frame[time].unique())[-6:]) < 3:
        return frame, []
    for groups in ([names["region"], time], [time]):
        rows = frame[(frame[time] >= latest[0]) & (frame[y] > 0)]
        values = rows.groupby(groups)[y]
        half = (2 * rows[y] / values.transform("sum") - 1).abs() < 1e-4
        seen = (half & (values.transform("size") > 3)).groupby(rows[id]).agg(["all", "size"])
        if found := list(seen.index[seen["all"] & (seen["size"] >= 3)]):
            notes.append(_note(found, "Its values are the sum of theirs."))
            frame = frame[~frame[id].isin(found)]
    return frame, notes
