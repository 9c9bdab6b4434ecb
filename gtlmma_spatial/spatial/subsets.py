"""Nearest neighbours within subsets of the same points, as in the periods of a gappy panel."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._support.types import Array
from .points import find_nearest, is_untied

# Listing so many neighbours of every point costs about as much as searching so many subsets.
_LIST_LENGTH = 96
_SEARCHES_BEFORE_LISTING = 6
# A subset's members are sought this many times as far down a list as they lie on average.
_DEPTH_MARGIN = 3


class SubsetNeighbours:
    """Finds nearest neighbours within one subset of the points after another.

    The first few subsets are searched afresh. After that each point's nearest are listed once, and
    a subset's neighbours are read off those lists. The answers are the same.

    Parameters
    ----------
    points : ndarray of shape (units, 2 or 3)
    rank : ndarray of shape (units,)
        Among equally near points, the lowest rank wins.
    """

    def __init__(self, points: Array, rank: Array) -> None:
        self._points = points
        self._rank = rank
        self._n_searches = 0

    @cached_property
    def _lists(self) -> tuple[Array, Array]:
        """The distances and positions of each point's nearest, each of shape (units, listed)."""
        return KDTree(self._points).query(self._points, k=min(_LIST_LENGTH, len(self._points)))

    def find_nearest(self, units: Array, k: int) -> Array:
        """Find the k nearest others of each point of a subset, within that subset.

        Parameters
        ----------
        units : ndarray of shape (members,)
            The positions of the subset's points.
        k : int

        Returns
        -------
        ndarray of shape (members, k)
            Positions in `units`. Each row is in no particular order.
        """
        self._n_searches += 1
        neighbours = np.empty((len(units), k), dtype=np.intp)
        pending = np.ones(len(units), dtype=bool)
        if self._n_searches > _SEARCHES_BEFORE_LISTING:
            rows, listed_neighbours = self._read_lists(units, k)
            neighbours[rows] = listed_neighbours
            pending[rows] = False
        if pending.any():
            rows = np.flatnonzero(pending)
            neighbours[rows] = find_nearest(self._points[units], k, self._rank[units], rows)
        return neighbours

    def _read_lists(self, units: Array, k: int) -> tuple[Array, Array]:
        """Read a subset's neighbours off the lists, where those are long enough and show no tie.

        Returns
        -------
        rows : ndarray of shape (settled,)
            The members that the lists settle, as positions in `units`.
        neighbours : ndarray of shape (settled, k)
            Their k nearest, as positions in `units`.
        """
        list_distances, lists = self._lists
        n_points = len(self._points)
        n_candidates = k + 2  # the point itself, its neighbours and the runner-up
        position_in_subset = np.full(n_points, -1)
        position_in_subset[units] = np.arange(len(units))

        # The sparser the subset, the further down a list its members lie.
        depth = _DEPTH_MARGIN * n_candidates * n_points // len(units)
        listed = position_in_subset.take(lists[units, :depth])  # (members, depth)
        is_member = listed >= 0
        members_so_far = is_member.cumsum(axis=1)
        has_enough = members_so_far[:, -1:] >= n_candidates
        rows, columns = np.nonzero(is_member & (members_so_far <= n_candidates) & has_enough)

        candidates = listed[rows, columns].reshape(-1, n_candidates)
        distances = list_distances[units[rows], columns].reshape(-1, n_candidates)
        rows = rows[::n_candidates]
        untied = is_untied(rows, candidates, distances)
        return rows[untied], candidates[untied, 1:-1]
