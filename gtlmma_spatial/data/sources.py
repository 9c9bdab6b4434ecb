"""Estimates that other regions have shared."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.text import listing
from ..errors import InputError
from .estimates import Estimates
from .stock import stock_sources

# Two fits to the same rows differ by this little, whatever the engine or the order of the rows.
_SAME = 1e-5


def gather(sources: Any, taken: Sequence[str]) -> tuple[list[Estimates], list[str], list[Note]]:
    """The estimates under names not yet taken, the files among them, and any renaming."""
    found, paths, renamed, names = [], [], [], set(taken)
    for number, (label, source) in enumerate(_label_sources(sources), 1):
        if isinstance(source, str | os.PathLike):
            paths.append(os.fspath(source))
            source = Estimates.load(source)
        if not isinstance(source, Estimates):
            raise InputError(
                f"A source must be Estimates or their file; got {type(source).__name__}."
            )
        name = base = label or source.name or f"source {number}"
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


def _label_sources(sources: Any) -> list[tuple[str | None, Any]]:
    """List one source, several or a dict of them, each with the name that a dict gives it."""
    if isinstance(sources, Mapping):
        return [(str(name), source) for name, source in sources.items()]
    if isinstance(sources, str) or not isinstance(sources, Iterable):
        sources = [sources]
    return [(None, member) for source in sources for member in _expanded(source)]


def _expanded(source: Any) -> Sequence[Any]:
    """The word stock stands for the stock sources, unless a file has that name."""
    stock = isinstance(source, str) and source == "stock" and not Path(source).is_file()
    return stock_sources() if stock else [source]


def drop_copies(
    sources: Sequence[Estimates], held: Sequence[Estimates] = ()
) -> tuple[list[Estimates], list[Note]]:
    """Leave out each source that repeats other estimates under another name.

    A copy would count twice in a pool, and a copy of the target's own fit would escape its penalty.

    Parameters
    ----------
    sources : sequence of Estimates
        Of several that are the same, the first stays.
    held : sequence of Estimates
        Those already in use, such as the target's own. No copy of them stays.

    Returns
    -------
    distinct : list of Estimates
        The other sources, in their order.
    notes : list of Note
        One for each source left out.
    """
    everything = [*held, *sources]
    variances = np.array([estimates.sigma2 for estimates in everything])
    distinct, notes = [], []
    for place, source in enumerate(sources, len(held)):
        # With hundreds of regions, comparing every pair in full would cost more than the fits.
        alike = np.isclose(variances[:place], source.sigma2, rtol=_SAME, atol=0, equal_nan=True)
        earlier = (everything[other] for other in np.flatnonzero(alike))
        original = next((other for other in earlier if _is_same_fit(source, other)), None)
        if original is None:
            distinct.append(source)
        else:
            message = (
                f"Left out, since its estimates are those of {original.name or 'the target'}. "
                "The same rows may count only once."
            )
            notes.append(Note("source-repeated", message, source.name))
    return distinct, notes


def _is_same_fit(first: Estimates, second: Estimates) -> bool:
    """Whether two sets of estimates with one error variance agree in model, size and values."""
    if (first.model, first.n) != (second.model, second.n):
        return False
    if first.coefficients.keys() != second.coefficients.keys():
        return False
    if math.isnan(first.sigma2) and first.predictor is not second.predictor:
        return False  # a regressor that came already fitted is known only by its identity
    return all(
        math.isclose(value, second.coefficients[name], rel_tol=_SAME, abs_tol=1e-12)
        for name, value in first.coefficients.items()
    )
