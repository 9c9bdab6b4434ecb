"""A target's candidates at several moments, where they are linear in the terms."""

from collections.abc import Sequence

import numpy as np

from ..._support.types import Array
from ..shelf import Others
from ..slate import Slate
from .blending import Blend
from .fits import SummedFit
from .moments import Moments
from .offers import Offer
from .weighing import shortlist, weigh


class Blended(Slate):
    """At each moment, the target's own fit and the others' offers."""

    def __init__(
        self, moments: Moments, fits: Sequence[SummedFit], others: Sequence[Others]
    ) -> None:
        self._moments, self._running = moments, fits[0].running
        self._offers = [[fit.offer, *rest.offers] for fit, rest in zip(fits, others, strict=True)]
        self._weights = [np.eye(1, len(row))[0] for row in self._offers]
        self._listed = [np.zeros(1, dtype=int)] * len(fits)
        if any(rest.offers for rest in others):
            self._listed = list(map(shortlist, fits, others, moments.judged[0]))
            shares, own = weigh(moments, fits, self._chosen(self._listed))
            for k, listed in enumerate(self._listed):
                self._weights[k][listed], self._offers[k][0] = shares[k], own[k]

    def _chosen(self, places: Sequence[Array]) -> list[list[Offer]]:
        pairs = zip(self._offers, places, strict=True)
        return [[row[place] for place in some.tolist()] for row, some in pairs]

    def weights(self) -> list[Array]:
        return self._weights

    def next(self) -> list[Array]:
        return Blend(self._moments, self._running, self._offers).next()

    def levels(self, weights: Sequence[Array], horizons: Sequence[int]) -> list[Array]:
        # The shortlist's factors are at hand, even if some of it got no weight.
        used = self._listed if weights is self._weights else list(map(np.flatnonzero, weights))
        shares = [values[places] for values, places in zip(weights, used, strict=True)]
        return Blend(self._moments, self._running, self._chosen(used)).levels(shares, horizons)
