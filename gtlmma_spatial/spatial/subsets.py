"""Nearest neighbours within subsets of the same points, as in the periods of a gappy panel."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._support.types import Array
from .points import is_clear, nearest

# Lists of so many neighbours cost about as much as searching so many subsets.
_LISTED, _SEARCHED = 96, 6


class Subsets:
    """Points, and their ranks for breaking ties."""

    def __init__(self, points: Array, rank: Array) -> None:
        self._points, self._rank, self._asked = points, rank, 0

    @cached_property
    def _lists(self) -> tuple[Array, Array]:
        return KDTree(self._points).query(self._points, k=min(_LISTED, len(self._points)))

    def nearest(self, units: Array, k: int) -> Array:
        """What `nearest` gives for the points at these places alone, each row in any order."""
        self._asked += 1
        found, pending = np.empty((len(units), k), dtype=np.intp), np.ones(len(units), dtype=bool)
        if self._asked > _SEARCHED:
            rows, neighbours = self._listed(units, k)
            found[rows], pending[rows] = neighbours, False
        if pending.any():
            found[pending] = nearest(
                self._points[units], k, self._rank[units], pending.nonzero()[0]
            )
        return found

    def _listed(self, units: Array, k: int) -> tuple[Array, Array]:
        """The rows that the lists settle, and their neighbours."""
        (distances, lists), places = self._lists, np.full(len(self._points), -1)
        places[units] = np.arange(len(units))
        # The sparser the subset, the further down a list its members lie.
        members = places.take(lists[units, : 3 * (k + 2) * len(places) // len(units)])
        counted = (members >= 0).cumsum(axis=1)
        enough = counted[:, -1:] >= k + 2
        rows, columns = ((members >= 0) & (counted <= k + 2) & enough).nonzero()
        index, distance = members[rows, columns], distances[units[rows], columns]
        rows, index = rows[:: k + 2], index.reshape(-1, k + 2)
        clear = is_clear(rows, index, distance.reshape(-1, k + 2))
        return rows[clear], index[clear, 1:-1]
