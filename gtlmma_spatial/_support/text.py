"""Wording helpers for messages and summaries."""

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

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}", "|": r"\textbar{}"}


def listing(items: Iterable[Any], most: int = 6) -> str:
    """The first few items, and a count of the rest."""
    names = [str(item) for item in items]
    places = any(re.search(r"\w, [A-Z][\w -]+$", name) for name in names[:most])  # Austin, TX
    cut = (name if len(name) <= 60 else name[:57] + "..." for name in names[:most])
    shown = ("; " if places else ", ").join(cut)
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown or "none"


def count(number: int, noun: str) -> str:
    """A number with its noun, singular or plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: float) -> str:
    """Four or more significant digits, without an exponent for prices or small errors."""
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{Decimal(f'{value:.4g}'):f}" if 1e-9 <= abs(value) < 1e-4 else f"{value:.4g}"


def percent(value: float, signed: bool = False) -> str:
    """A percentage with the decimals that its size calls for, and never as -0.0."""
    digits = 2 if abs(value) < 10 and not signed else 1 if abs(value) < 100 else 0
    return f"{round(value, digits) + 0.0:{'+' * signed},.{digits}f}%"


def versus(ratio: float) -> str:
    """An error against another, in words."""
    if not math.isfinite(ratio):
        return "not comparable"
    if ratio >= 3:
        return f"{ratio:,.0f} times as large"
    if abs(ratio - 1) < 5e-4:
        return "the same"
    return f"{abs(ratio - 1):.1%} {'lower' if ratio < 1 else 'higher'}"


def key(name: str) -> str:
    """What is left of a name without case, spaces, underscores and dots."""
    return re.sub(r"[\s_.]", "", unicodedata.normalize("NFKC", name).casefold())


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it is."""
    return re.sub(r"[\\~^<>\[*|&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), text)


def escape_formula(text: str) -> str:
    """Put ' before whatever a spreadsheet would run. A figure such as -1,234.5** is safe."""
    if re.fullmatch(r"[+-][0-9.,]+(e[+-]?[0-9]+)?\**", text):
        return text
    # Where semicolons or tabs separate cells, our quotes mean nothing and each one starts a cell.
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])|^(?=[\t\r])""", r"\1'", text)


def suggestion(name: Any, options: Iterable[Any]) -> str:
    """Point to the nearest valid name, and list the valid ones."""
    names = {str(option).casefold(): str(option) for option in options}
    near = difflib.get_close_matches(str(name).casefold(), names, n=1)
    hint = f"Did you mean {names[near[0]]!r}? " if near else ""
    return f"{hint}Choose from: {listing(names.values(), 16)}."


def check_choice(argument: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a value that is not one of the options."""
    if value not in options:
        raise InputError(f"Unknown {argument} {value!r}. {suggestion(value, options)}")


def check_count(argument: str, value: Any, least: int) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{argument} must be a whole number of at least {least}; got {value!r}.")


def check_level(level: float) -> None:
    """Refuse a confidence level that is not a fraction."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, as in 0.9; got {level!r}.")


def as_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Accept one name where several are expected."""
    return () if names is None else (names,) if isinstance(names, str) else tuple(names)


class Summary(str):
    """Text that notebooks show as HTML tables."""

    _html: str

    @classmethod
    def of(cls, title: str, parts: Sequence[Any]) -> Self:
        """Build from a title followed by paragraphs and data frames."""
        text, markup = [title + "\n" + "=" * len(title)], [f"<h4>{html.escape(title)}</h4>"]
        style = {"float_format": "{:.5g}".format, "na_rep": ""}
        for part in parts:
            plain = isinstance(part, str)
            text.append(part if plain else part.to_string(**style))
            markup.append(
                "<p>" + html.escape(part).replace("\n", "<br>") + "</p>"
                if plain
                else part.to_html(**style)
            )
        summary = cls("\n\n".join(text))
        summary._html = "\n".join(markup)
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
