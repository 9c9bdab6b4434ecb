"""A covariate from another table, matched to a panel's rows by unit and period."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, listing
from ...data.periods import Calendar
from ...errors import InputError
from ..publishers import SERIAL
from ..values.states import US, plain_name, principal_city, split_place, state_code

Keys = Mapping[str, pd.Series]
"""By their names, the ways to tell a table's units, each indexed by id. The first is the id."""


def _spelling(text: str) -> str:
    """What is left of a key without case, punctuation or leading zeros. Texas is TX."""
    name, states = split_place(text)
    if text.isdecimal():
        return text.lstrip("0")
    return state_code(text) or plain_name(name) + "".join(states[:1])


def _metro(text: str) -> str:
    """A metro by its first city, as Zillow's files of metros have it."""
    name, states = split_place(text)
    return plain_name(principal_city(name)) + states[0] if states else _spelling(text)


def _links(ours: Keys, theirs: Keys) -> Iterator[tuple[str, pd.Series]]:
    """For each pair of keys, the name of ours, and their id for each of our units that it finds."""
    for form in (str, _spelling, _metro):
        mine = {name: texts.dropna().map(form) for name, texts in ours.items()}
        for other, texts in theirs.items():
            texts = texts.dropna().map(form).drop_duplicates(keep=False)
            lookup = pd.Series(texts.index, texts.to_numpy())
            # A publisher's own codes run through the same numbers as ZIPs do.
            for name in (name for name in mine if (name == SERIAL) == (other == SERIAL)):
                yield name, mine[name].map(lookup).dropna()


def _by_period(rows: pd.DataFrame, calendar: Calendar) -> tuple[pd.Series, str]:
    """Their values by id and our period, and how they were brought to our step."""
    own, how = Calendar.of(rows["time"], rows["id"]), ""
    periods = calendar.periods_of(rows["time"])
    if own.length > 1 and own.per_year < 0.9 * calendar.per_year:
        # A year's value is known at its end, and using it before would flatter a backtest.
        starts = Calendar(own.first - own.lead, own.step, 0, 1, own.unit)
        known, until = (
            calendar.periods_of(starts.dates(range(n, own.length + n)) - np.timedelta64(1, "D"))
            for n in (1, 2)
        )
        theirs = own.periods_of(rows["time"])
        rows = rows.reset_index(drop=True).iloc[
            np.repeat(range(len(rows)), (until - known)[theirs])
        ]
        periods = known[theirs][rows.index] + rows.groupby(level=0).cumcount().to_numpy()
        how = f" Its values are {own.frequency}, and each holds from the end of its own period."
    values = rows["value"].groupby([rows["id"].to_numpy(), periods])
    if values.ngroups < len(rows):
        how = " Its values within each period were averaged."
    return values.mean(), how


def joined(
    ours: pd.DataFrame, keys: Keys, rows: pd.DataFrame, their_keys: Keys, name: str, owner: str
) -> tuple[pd.Series, Note]:
    """The covariate `name` for each of our rows, and a note on how much of it matched.

    Both frames have the columns id, value and perhaps time. A table with no `their_keys` is about
    every unit.
    """
    units, rows, how = pd.Index(ours["id"].unique()), rows.dropna(subset="value"), ""
    if not len(theirs := rows["id"].unique()):
        raise InputError(f"{owner} has no value of {name!r}. Check that it was saved whole.")
    if not their_keys or (len(theirs) == 1 and US.fullmatch(theirs[0])):
        rows, link, by = rows.assign(id=""), pd.Series("", units), "date alone"
    else:
        by, link = max(_links(keys, their_keys), key=lambda found: len(found[1]))
        link = link[link.index.isin(units)]
    if not len(link):
        raise InputError(
            f"Nothing in {owner} matches the table: it is about {listing(theirs, 3)}, and the "
            f"table about {listing(units, 3)}. Join a file of the same units or of their regions, "
            "or call the covariate as its column is called."
        )
    wanted = ours["id"].map(link)
    if "time" not in rows:
        values = wanted.map(rows.groupby("id")["value"].mean())
    elif "time" not in ours:
        values = wanted.map(rows.sort_values("time").groupby("id")["value"].last())
        how = " The table has no dates, so each unit has its latest value."
    else:
        calendar = Calendar.of(ours["time"], ours["id"])
        table, how = _by_period(rows, calendar)
        places = pd.MultiIndex.from_arrays([wanted, calendar.periods_of(ours["time"])])
        values = pd.Series(table.reindex(places).to_numpy(), ours.index)
    seen = ours["value"].notna()
    if not (found := values.notna() & seen).any():
        spans = [
            f"{t['time'].min():%Y-%m-%d} to {t['time'].max():%Y-%m-%d}"
            for t in (rows, ours)
            if "time" in t and len(t)
        ]
        raise InputError(
            f"No value in {owner} matches a unit and period of the table"
            + (f": it runs from {spans[0]}, and the table from {spans[1]}" if spans[1:] else "")
            + f". Join a file that overlaps it, or leave out --join {name}."
        )
    lacking = tuple(units.difference(ours["id"][found].unique(), sort=False))
    message = (
        f"Joined {name!r} from {owner} by {by}: it covers {len(units) - len(lacking):,} of "
        f"{count(len(units), 'unit')}, and {found.sum() / seen.sum():.0%} of the rows"
    )
    if "time" in ours:
        message += ", from {:%Y-%m} to {:%Y-%m}".format(*ours["time"][found].agg(["min", "max"]))
    message += f".{how}" + f" It has nothing for {listing(lacking)}." * bool(lacking)
    return values, Note("joined", message, ids=lacking)
