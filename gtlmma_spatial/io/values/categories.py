"""Covariates that are categories: telling them from numbers, and coding them as indicators.

A category's *levels* are its distinct values. The first is the *reference*, and has no indicator.
"""

import re
from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from ..._support.notes import Note
from ..._support.text import format_list
from ...errors import InputError
from .annotations import parse_cell
from .cells import MISSING_WORDS, is_formula_error, to_labels, trim_cell

_MOST_LEVELS = 50  # a column with more is a name or an id
_DECLARED_CATEGORY = re.compile(r"C\((.+)\)")  # as in a formula


def split_declared_categories(covariates: Iterable[str]) -> tuple[list[str], list[str]]:
    """List the covariates' columns, and those among them that were written as ``C(column)``."""
    columns = []
    categories = []
    for covariate in covariates:
        if match := _DECLARED_CATEGORY.fullmatch(str(covariate)):
            columns.append(match[1])
            categories.append(match[1])
        else:
            columns.append(covariate)
    return columns, categories


def holds_only_words(cells: pd.Series, na_values: Collection[str]) -> bool:
    """Tell whether a column has values, and no number among them.

    A column that mixes the two is more likely to be numbers with a typo, and is not guessed at.
    """
    if cells.dtype.kind in "biufM":
        return False
    for sample in (cells[:100], cells):  # most columns show a number at once
        levels = read_levels(sample, na_values).dropna().unique()
        if any(parse_cell(level).readings or level[0].isdigit() for level in levels):
            return False
    return len(levels) > 0


def read_levels(cells: pd.Series, na_values: Collection[str]) -> pd.Series:
    """Read a category's cells as trimmed text. "None" is a level, as of a house's garage."""
    missing_words = (MISSING_WORDS - {"none"}) | {trim_cell(word).lower() for word in na_values}
    labels = to_labels(cells)
    missing = [
        label
        for label in labels.dropna().unique()
        if label.lower() in missing_words or is_formula_error(label)
    ]
    return labels.mask(labels.isin(missing))


def encode_categories(
    frame: pd.DataFrame, covariates: Sequence[str]
) -> tuple[pd.DataFrame, list[str], list[Note]]:
    """Replace each covariate that is text by an indicator for each level but the first.

    An indicator's name holds its reference, as in ``kind[house vs condo]``. So estimates from a
    table with another reference are never mistaken for the same thing.

    Returns
    -------
    frame : DataFrame
        With the indicators added. They are missing where the category is.
    covariates : list of str
    notes : list of Note
    """
    encoded = []
    notes = []
    for name in covariates:
        labels = frame[name]
        if labels.dtype.kind == "f":
            encoded.append(name)
            continue
        reference, *others = _list_levels(labels, name)
        for level in others:
            indicator = f"{name}[{level} vs {reference}]"
            frame = frame.assign(**{indicator: (labels == level).astype(float).mask(labels.isna())})
            encoded.append(indicator)
        message = f"{name!r} is a category: {format_list(others)}, each against {reference!r}."
        notes.append(Note("category", message))
    return frame, encoded, notes


def _list_levels(labels: pd.Series, name: str) -> list[str]:
    """List a category's levels in alphabetical order, or refuse too few or too many."""
    levels = sorted(labels.dropna().unique(), key=lambda level: (level.casefold(), level))
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            f"Column {name!r} holds text ({format_list(levels, 3)}). As a category it needs 2 to "
            f"{_MOST_LEVELS} different values, and it has {len(levels):,}. Leave it out of --x, "
            "or recode it."
        )
    return levels
