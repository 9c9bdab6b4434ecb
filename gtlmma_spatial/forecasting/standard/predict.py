"""The path of an average of linear candidates. Each stands for a full and a short model."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...models.running import Running
from ..predict import Notes
from . import stability
from .design import StandardDesign
from .iterate import iterate_linear
from .settings import Spans
from .source import Source, parameters

# The full model's share in the units' deviations, and at first in the path that they share.
_FULL_APART, _FULL_SHARED = 0.75, 0.5
# Growth of this much a year is never cut, however calm the few periods seen.
_ALWAYS_CREDIBLE = 0.12
_UNSTABLE = Note(
    "damped", "The fit is unstable, so its path was damped. Treat its far end with care."
)


def residuals(design: StandardDesign, running: Running, params: Array) -> Array:
    """Those of `params` by origin and candidate, then by period judged and unit; 0 without y."""
    (_, terms, y), size = design.judged, len(design.history.terms.names)
    # In the solver's own order, which spares it a copy.
    signals = np.zeros((params.shape[1], y.shape[1], len(y), y.shape[2])).transpose(2, 0, 1, 3)
    for x, own, out in zip(terms, params, signals, strict=True):
        np.matmul(own[:, 1 : 1 + size], x, out=out[:, : len(x)].swapaxes(0, 1))
    signals += params[..., :1, None]
    fitted = running.reduced_form(design.graphs, params[..., 1 + size :])(signals)
    errors = np.subtract(np.nan_to_num(y)[:, None], fitted, order="C")
    errors *= ~np.isnan(y)[:, None]
    return errors


def next_growth(
    design: StandardDesign, running: Running, sources: Sequence[Sequence[Source]]
) -> Array:
    """The growth of the period after each start, by origin, candidate and unit."""
    linear, _, reduced_form = _models(design, running, sources)
    signals = (
        linear[..., :1] + linear[..., 1:] @ design.terms(design.window, design.slow[:, 0])[:, None]
    )
    full, short = np.moveaxis(reduced_form(signals.swapaxes(1, 2)), 2, 0)
    shared = (_FULL_SHARED - _FULL_APART) * design.mean(full - short)
    return (short + _FULL_APART * (full - short) + shared[..., None])[..., :-1]


def paths(
    design: StandardDesign,
    running: Running,
    sources: Sequence[Sequence[Source]],
    shares: Sequence[Array],
    bare: bool = False,
) -> tuple[Array, Notes]:
    """The levels by origin, horizon and unit, from each origin's sources and their weights.

    `bare` ones go without the covariates.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        grow = partial(_growth, running=running, sources=sources, shares=shares, bare=bare)
        growth, notes = grow(design)
        growth = design.levelled(growth, lambda other: grow(other)[0])
        return design.levels(growth), notes


def _growth(
    design: StandardDesign,
    running: Running,
    sources: Sequence[Sequence[Source]],
    shares: Sequence[Array],
    bare: bool,
) -> tuple[Array, Notes]:
    """The autoregressions' growth by origin, period after its start and unit."""
    spans, size = design.history.spans, design.sizes.max()
    linear, extra, reduced_form = _models(design, running, sources, bare)
    weights, grown = np.zeros(linear[:, 0, :, 0].shape), np.empty(len(shares))
    for place, (row, values) in enumerate(zip(sources, shares, strict=True)):
        weights[place, : len(values)] = values
        grown[place] = values @ [source.grown for source in row]
    weighted = weights[:, None, :, None] * linear  # origin, model, candidate, parameter
    unstable = held = np.zeros(len(shares), dtype=bool)
    both = iterate_linear(design, weighted, reduced_form)
    shared = design.mean(both)
    apart = both - shared[..., None]
    if spans.parts.guard and size > 1:
        shared, apart, unstable = _damped(design, running, extra, weighted, shared, apart)
    # A region has one path to learn from, so further ahead its few lags say more than many.
    share = _FULL_SHARED * _fading(spans, size)
    growth = _FULL_APART * apart[:, 0] + (1 - _FULL_APART) * apart[:, 1]
    growth += (share * shared[:, 0] + (1 - share) * shared[:, 1])[..., None]
    if spans.parts.guard:
        growth, held = _held(design, growth, grown)
    notes = [(origin, _UNSTABLE) for origin in design.origins[unstable].tolist()]
    notes += [(origin, stability.RAN_AWAY) for origin in design.origins[held].tolist()]
    return growth, notes


def _models(
    design: StandardDesign,
    running: Running,
    sources: Sequence[Sequence[Source]],
    bare: bool = False,
) -> tuple[Array, Array, Callable[[Array], Array]]:
    """Intercepts and slopes by origin, model and candidate; the other parameters; the reduced form.

    The full and the short model differ only in the first of these.
    """
    terms, orders = design.history.terms, list(map(design.history.order, design.starts.tolist()))
    shorts = (False, terms.spans.parts.short_model)
    params = np.stack(
        [parameters(sources, terms, orders, short=short, bare=bare) for short in shorts], axis=1
    )
    linear, extra = params[..., : 1 + len(terms.names)], params[:, 0, :, 1 + len(terms.names) :]
    return linear, extra, running.reduced_form(design.graphs, extra)


def _fading(spans: Spans, size: int) -> Array:
    return 0.5 ** (np.arange(size) / spans.quarter)


def _damped(
    design: StandardDesign,
    running: Running,
    extra: Array,
    weighted: Array,
    shared: Array,
    apart: Array,
) -> tuple[Array, Array, Array]:
    """Each model's mean growth and the units' deviations, damped; and which origins to note."""
    history, size = design.history, shared.shape[-1]
    patterns = np.array(list(map(cache(stability.patterns), design.graphs.blocks)))
    effects = running.gains(extra, patterns)[:, None] @ weighted[..., 1:]
    common, local = stability.roots(history.terms, patterns[:, None], effects)
    unstable = (np.maximum(common, local).max(axis=1) > stability.NOTED) & (design.sizes > 1)
    mean = design.features.signals.mean[design.starts, None, None]
    shared = mean + (shared - mean) * stability.damping(common, size, history.spans.per_year)
    apart *= stability.damping(local, size)[..., None]
    apart[~np.isfinite(apart)] = 0
    return np.where(np.isfinite(shared), shared, mean), apart, unstable


def _held(design: StandardDesign, growth: Array, grown: Array) -> tuple[Array, Array]:
    """Growth within what the region has seen, and the origins where it was not.

    What young fits predict fades besides.
    """
    signals, spans, ahead = (
        design.features.signals,
        design.history.spans,
        np.arange(growth.shape[1]),
    )
    limit = np.maximum(2 * signals.largest[design.starts], _ALWAYS_CREDIBLE / spans.per_year)
    limit, mean = limit[:, None, None], signals.mean[design.starts, None, None]
    beyond = ((np.abs(growth) > limit) & design.alive[:, None]).any(axis=2)
    kept = grown[:, None] + (1 - grown[:, None]) * _fading(spans, len(ahead))
    growth = mean + (growth.clip(-limit, limit) - mean) * kept[..., None]
    return growth, (beyond & (ahead < design.sizes[:, None])).any(axis=1)
