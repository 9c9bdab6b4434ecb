"""Growth by period after a step's `start`, with each prediction fed back into the lags."""

from collections.abc import Callable

import numpy as np

from ..._support.types import Array
from ...models.running import LinearPool
from .moment import Moment


def iterate(step: Moment, predict: Callable[[Array, int], Array], horizon: int) -> Array:
    """By period and unit, for any function of the terms and the period ahead."""
    terms, size = step.history.terms, horizon + step.origin - step.start
    growth = np.vstack([np.empty((size, step.block.n)), step.window])
    for ahead in range(1, size + 1):
        window = growth[size - ahead + 1 : size - ahead + 1 + terms.depth]
        growth[size - ahead] = predict(terms.matrix(window, step.block, step.slow(ahead)), ahead)
    return growth[:size][::-1, : len(step.units)]


def iterate_linear(step: Moment, pool: LinearPool, weights: Array, horizon: int) -> Array:
    """The same by row of `weights`, period and unit, without building the terms at each period."""
    terms, size, w = step.history.terms, horizon + step.origin - step.start, step.block.matrix
    params, combine = pool.mixer(weights)
    slow = np.array([step.slow(ahead).T for ahead in range(1, size + 1)])
    slopes, fixed = params[..., 1:] @ terms.by_lag, params[..., -slow.shape[1] :]
    # The latest period first: each unit's growth, its neighbours' and the region's.
    past = np.empty((len(weights), size + terms.depth, 3, step.block.n))
    past[:, size:, 0], past[:, size:, 1] = step.window, (w @ step.window.T).T
    past[:, size:, 2] = step.window.mean(axis=1, keepdims=True)
    flat, share = (
        past.reshape(len(weights), -1, step.block.n),
        np.full((step.block.n, 1), 1 / step.block.n),
    )
    for now, base in zip(
        range(size - 1, -1, -1), fixed @ slow[:, None] + params[..., :1], strict=True
    ):
        growth = past[:, now, 0] = combine(
            slopes @ flat[:, 3 * now + 3 : 3 * (now + 1 + terms.depth)] + base
        )
        if now:
            past[:, now, 1], past[:, now, 2] = (w @ growth.T).T, growth @ share
    return past[:, :size, 0, : len(step.units)][:, ::-1]
