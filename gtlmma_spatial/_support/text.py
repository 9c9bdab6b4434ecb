"""The wording of messages and summaries, and the checks of arguments that share a message."""

import difflib
import html
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any, Self

from ..errors import InputError

# LaTeX's special characters that a backslash before them does not escape.
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_LONGEST_NAME = 60
_PLACE_WITH_COMMA = re.compile(r"\w, [A-Z][\w -]+$")  # Austin, TX


def format_list(items: Iterable[Any], most: int = 6) -> str:
    """List the first `most` items and count the rest, as in "a, b and 3 more"."""
    names = [str(item) for item in items]
    first_names = names[:most]
    has_commas = any(_PLACE_WITH_COMMA.search(name) for name in first_names)
    separator = "; " if has_commas else ", "
    text = separator.join(_shorten_name(name) for name in first_names)
    if len(names) > most:
        return f"{text} and {len(names) - most:,} more"
    return text or "none"


def _shorten_name(name: str) -> str:
    if len(name) <= _LONGEST_NAME:
        return name
    return name[: _LONGEST_NAME - 3] + "..."


def format_count(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 unit" or "1,200 units"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def format_number(value: float) -> str:
    """Write four or more significant digits, without an exponent for prices or small errors."""
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    four_digits = f"{value:.4g}"
    if 1e-9 <= abs(value) < 1e-4:
        return f"{Decimal(four_digits):f}"
    return four_digits


def format_percent(value: float, signed: bool = False) -> str:
    """Write a value that is already in percent, with the decimals that its size calls for.

    With `signed` it is a change, and a rise gets a plus sign.
    """
    if abs(value) < 10 and not signed:
        decimals = 2
    elif abs(value) < 100:
        decimals = 1
    else:
        decimals = 0
    rounded = round(value, decimals) + 0.0  # adding 0.0 turns -0.0 into 0.0
    sign = "+" if signed else ""
    return f"{rounded:{sign},.{decimals}f}%"


def describe_ratio(ratio: float) -> str:
    """Put the ratio of one error to another in words: 0.9 is "10.0% lower"."""
    if not math.isfinite(ratio):
        return "not comparable"
    if ratio >= 3:
        return f"{ratio:,.0f} times as large"
    difference = abs(ratio - 1)
    if difference < 5e-4:  # it would print as 0.0%
        return "the same"
    direction = "lower" if ratio < 1 else "higher"
    return f"{difference:.1%} {direction}"


def normalise_name(name: str) -> str:
    """Strip a name of case, spaces, underscores and dots, so that its spellings compare equal."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_.]", "", folded)


def escape_latex(text: str) -> str:
    """Escape text so that LaTeX prints it as it is."""

    def escape_character(match: re.Match[str]) -> str:
        character = match[0]
        return _LATEX.get(character, "\\" + character)

    return re.sub(r"[\\~^<>\[*|&%$#_{}]", escape_character, text)


def escape_formula(text: str) -> str:
    """Put ' before whatever a spreadsheet would run. A figure such as -1,234.5** is safe."""
    if re.fullmatch(r"[+-][0-9.,]+(e[+-]?[0-9]+)?\**", text):
        return text
    # Where semicolons or tabs separate cells, our quotes mean nothing and each one starts a cell.
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])|^(?=[\t\r])""", r"\1'", text)


def unescape_formula(text: str) -> str:
    """Remove the marks that `escape_formula` adds."""
    return re.sub(r"""(^|[;\t\r\n])'(?=[\s"]*[=+\-@])""", r"\1", text)


def suggest_option(name: Any, options: Iterable[Any]) -> str:
    """Write the sentences that point to the option nearest a wrong name, and list the options."""
    spellings = {str(option).casefold(): str(option) for option in options}
    advice = f"Choose from: {format_list(spellings.values(), 16)}."
    nearest = difflib.get_close_matches(str(name).casefold(), spellings, n=1)
    if nearest:
        return f"Did you mean {spellings[nearest[0]]!r}? {advice}"
    return advice


def check_choice(argument: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a value that is not one of the options. The message calls it `argument`."""
    if value not in options:
        raise InputError(f"Unknown {argument} {value!r}. {suggest_option(value, options)}")


def check_count(argument: str, value: Any, least: int) -> None:
    """Refuse all but a whole number of at least `least`. The message calls it `argument`."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < least:
        raise InputError(f"{argument} must be a whole number of at least {least}; got {value!r}.")


def check_level(level: float) -> None:
    """Refuse a confidence level that is not one fraction."""
    if isinstance(level, Iterable) and getattr(level, "ndim", 1) > 0:
        raise InputError(
            f"level is one number between 0 and 1, as in 0.9; got {level!r}. For several levels, "
            "make one call for each."
        )
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, as in 0.9; got {level!r}.")


def as_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Turn no name, one name or several into a tuple of names."""
    if names is None:
        return ()
    if isinstance(names, str):
        return (names,)
    return tuple(names)


class Summary(str):
    """Text that notebooks show as HTML tables."""

    _html: str

    @classmethod
    def from_parts(cls, title: str, parts: Sequence[Any]) -> Self:
        """Build a summary from a title and its parts, each a paragraph or a DataFrame."""
        text = [title + "\n" + "=" * len(title)]
        markup = [f"<h4>{html.escape(title)}</h4>"]
        table_style = {"float_format": "{:.5g}".format, "na_rep": ""}
        for part in parts:
            if isinstance(part, str):
                text.append(part)
                markup.append("<p>" + html.escape(part).replace("\n", "<br>") + "</p>")
            else:
                text.append(part.to_string(**table_style))
                markup.append(part.to_html(**table_style))
        summary = cls("\n\n".join(text))
        summary._html = "\n".join(markup)
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
