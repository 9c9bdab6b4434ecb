"""Growth by period after each origin's start, with each prediction fed back into the lags."""

from collections.abc import Callable

import numpy as np

from ..._support.types import Array
from .design import StandardDesign


def iterate(design: StandardDesign, predict: Callable[[Array, int], Array]) -> Array:
    """By origin, period and unit, for any function of the terms and the period ahead."""
    slow = design.slow
    size, depth = slow.shape[1], design.window.shape[1]
    growth = np.concatenate([np.empty(slow[:, :, 0].shape), design.window], axis=1)
    for ahead in range(1, size + 1):
        window = growth[:, size - ahead + 1 : size - ahead + 1 + depth]
        growth[:, size - ahead] = predict(design.terms(window, slow[:, ahead - 1]), ahead)
    return growth[:, :size][:, ::-1]


def iterate_linear(
    design: StandardDesign, weighted: Array, reduced_form: Callable[[Array], Array]
) -> Array:
    """The same for sums of linear candidates, without building the terms at each period.

    `weighted` has intercepts and slopes times their weights, by origin, sum and candidate. The
    result has an axis for the sums after the origins'.
    """
    terms, (count, sums, candidates, _) = design.history.terms, weighted.shape
    slow = design.slow
    size, width = slow.shape[1], slow.shape[-1]
    by_lag = (weighted[..., 1:] @ terms.by_lag).reshape(count, sums, candidates, terms.depth, 3)
    local, regional = by_lag[..., :2].reshape(count, sums, candidates, -1), by_lag[..., 2].copy()
    # The latest period first: each unit's growth and its neighbours', and the region's.
    past = np.empty((sums, count, size + terms.depth, 2, width))
    means, flat = np.empty((count, sums, size + terms.depth)), past.reshape(sums, count, -1, width)
    means[..., size:] = design.window[:, None, :, -1]
    # A short model has few lags, and is spared the rest.
    depths = [
        np.nonzero(by_lag[:, k].any(axis=(0, 1, 3)))[0].max(initial=0) + 1 for k in range(sums)
    ]
    for own, depth in zip(past, depths, strict=True):
        own[:, size : size + depth, 0] = design.window[:, :depth]
        own[:, size : size + depth, 1] = design.neighbours[:, :depth]
    for ahead, now in enumerate(range(size - 1, -1, -1)):
        signals = weighted[..., -slow.shape[2] :] @ slow[:, ahead, None]
        signals += weighted[..., :1] + regional @ means[..., now + 1 :, None][:, :, : terms.depth]
        for k, depth in enumerate(depths):
            signals[:, k] += local[:, k, :, : 2 * depth] @ flat[k, :, 2 * now + 2 :][:, : 2 * depth]
        growth = reduced_form(signals.swapaxes(1, 2)).sum(axis=1)
        past[:, :, now, 0] = growth.swapaxes(0, 1)
        if now:
            past[:, :, now, 1] = design.graphs.lag(growth).swapaxes(0, 1)
            means[..., now] = design.mean(growth)
    return past[:, :, :size, 0].swapaxes(0, 1)[:, :, ::-1]
