"""Estimates that other regions have shared."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._support.notes import Note
from .._support.text import listing
from ..errors import InputError
from .estimates import Estimates
from .stock import stock_sources


def gather(sources: Any, taken: Sequence[str]) -> tuple[list[Estimates], list[str], list[Note]]:
    """The estimates under names not yet taken, the files among them, and any renaming."""
    several = isinstance(sources, Iterable) and not isinstance(sources, str)
    found, paths, renamed, names = [], [], [], set(taken)
    given = [one for source in (sources if several else [sources]) for one in _expanded(source)]
    for number, source in enumerate(given, 1):
        if isinstance(source, str | os.PathLike):
            paths.append(os.fspath(source))
            source = Estimates.load(source)
        if not isinstance(source, Estimates):
            raise InputError(
                f"A source must be Estimates or their file; got {type(source).__name__}."
            )
        name = base = source.name or f"source {number}"
        while name in names:
            name += " (shared)"
        names.add(name)
        renamed += [name] * (name != base)
        found.append(source.with_name(name))
    message = (
        f"Some names were taken, so those sources became {listing(renamed)}. Leave out any that "
        "was fitted on a target's own rows: it would get too much weight."
    )
    return found, paths, [Note("source-differs", message)] if renamed else []


def _expanded(source: Any) -> Sequence[Any]:
    """The word stock stands for the stock sources, unless a file has that name."""
    stock = isinstance(source, str) and source == "stock" and not Path(source).is_file()
    return stock_sources() if stock else [source]
