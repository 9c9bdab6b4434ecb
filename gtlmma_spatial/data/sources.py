"""Collecting *sources*: the estimates that other regions share with the one to be predicted."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._support.notes import Note
from .._support.text import format_list
from ..errors import InputError
from .estimates import Estimates
from .stock import stock_sources

# Two fits to the same rows differ by this little, whatever the engine or the order of the rows.
_SAME_FIT = 1e-5


def list_sources(sources: Any) -> list[tuple[str | None, Any]]:
    """List one source, several or a dict of them, as pairs of a label and a source.

    The label is the source's key in a dict, and otherwise None.
    """
    if isinstance(sources, Mapping):
        return [(str(label), source) for label, source in sources.items()]
    # A path can be iterated over, and so can a fitted ensemble, but each is a single source.
    is_single = isinstance(sources, str) or hasattr(sources, "predict")
    if is_single or not isinstance(sources, Iterable):
        return [(None, sources)]
    return [(None, source) for source in sources]


def name_sources(
    sources: Iterable[tuple[str | None, Any]], taken: Iterable[str], suffix: Callable[[int], str]
) -> tuple[dict[str, Any], list[str]]:
    """Give each source a name that nothing else has.

    Parameters
    ----------
    sources : list of (label, source)
        As from `list_sources`. Without a label, a source has its own name, or else a number.
    taken : list of str
        Names that no source may have, such as the targets'.
    suffix : callable
        Gives what to append to a name, from the number of times that it has clashed.

    Returns
    -------
    by_name : dict
        The sources, unchanged and in their order.
    new_names : list of str
        The names that needed a suffix, with it.
    """
    reserved = set(taken)
    by_name: dict[str, Any] = {}
    new_names = []
    for number, (label, source) in enumerate(sources, 1):
        name_holder = getattr(source, "region", source)  # a fit goes by its region's name
        wanted = label or getattr(name_holder, "name", None) or f"source {number}"
        name = wanted
        clashes = 0
        while name in reserved or name in by_name:
            clashes += 1
            name = wanted + suffix(clashes)
        if clashes:
            new_names.append(name)
        by_name[name] = source
    return by_name, new_names


def load_sources(
    sources: Any, taken: Sequence[str]
) -> tuple[list[Estimates], list[str], list[Note]]:
    """Load the sources of a run on a panel, under names that its regions do not have.

    Parameters
    ----------
    sources : Estimates, path or "stock"; or a list or dict of them
        A dict gives them new names. The word "stock" stands for the estimates in the package.
    taken : list of str
        The names of the panel's regions.

    Returns
    -------
    estimates : list of Estimates
    paths : list of str
        The files that were read.
    notes : list of Note
        One if any source was renamed.
    """
    loaded: list[tuple[str | None, Estimates]] = []
    paths = []
    for label, source in list_sources(sources):
        if label is None and _means_stock(source):
            loaded += list_sources(stock_sources())
        elif isinstance(source, str | os.PathLike):
            paths.append(os.fspath(source))
            loaded.append((label, Estimates.load(source)))
        elif isinstance(source, Estimates):
            loaded.append((label, source))
        else:
            raise InputError(
                f"A source must be Estimates or their file; got {type(source).__name__}."
            )

    by_name, new_names = name_sources(loaded, taken, suffix=lambda clashes: " (shared)" * clashes)
    notes = []
    if new_names:
        message = (
            f"Some names were taken, so those sources became {format_list(new_names)}. Leave out "
            "any that was fitted on a target's own rows: it would get too much weight."
        )
        notes.append(Note("source-differs", message))
    return [source.with_name(name) for name, source in by_name.items()], paths, notes


def _means_stock(source: Any) -> bool:
    """Tell whether a source is the word "stock", and no file has that name."""
    return isinstance(source, str) and source == "stock" and not Path(source).is_file()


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
    distinct = []
    notes = []
    for place, source in enumerate(sources, len(held)):
        # With hundreds of regions, comparing every pair in full would cost more than the fits.
        alike = np.isclose(variances[:place], source.sigma2, rtol=_SAME_FIT, atol=0, equal_nan=True)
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
    """Tell whether two estimates with one error variance agree in model, size and values."""
    if (first.model, first.n) != (second.model, second.n):
        return False
    if first.coefficients.keys() != second.coefficients.keys():
        return False
    if math.isnan(first.sigma2) and first.predictor is not second.predictor:
        return False  # a regressor that came already fitted is known only by its identity
    return all(
        math.isclose(value, second.coefficients[name], rel_tol=_SAME_FIT, abs_tol=1e-12)
        for name, value in first.coefficients.items()
    )
