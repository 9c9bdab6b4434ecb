"""Weighted sums over groups of units: their values, and the covariances of their errors.

A group's *index* is the one number that stands for it at each step. Under "mean" it is its units'
mean ratio to their latest levels, geometric where errors are in logarithms. Under "sum" it is the
total of their levels.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._support.memory import check_memory
from ..._support.types import Array
from .joint_model import JointModel
from .published import PublishedPaths

Levels = Mapping[str, Array]
"""By region, an array of shape (steps, units)."""


class Members(NamedTuple):
    """One region's units in a grouping.

    Attributes
    ----------
    groups : ndarray of shape (groups here,)
        The positions of the groups that have units in this region.
    sizes : sparse array of shape (groups here, units)
        What each unit counts for in its group.
    """

    groups: Array
    sizes: sp.csr_array


@dataclass(frozen=True)
class Grouping:
    """Units in groups, with their sizes. A unit is in one group at most."""

    names: pd.Index
    members: Mapping[str, Members]

    @classmethod
    def from_labels(cls, paths: PublishedPaths, labels: Array, sizes: Array) -> Self:
        """Group the units of `paths.ids` by their labels. Those that have no size are in none.

        Parameters
        ----------
        labels, sizes : ndarray of shape (units,)
        """
        codes, names = pd.factorize(np.where(sizes > 0, labels, np.nan), sort=True)
        members = {}
        start = 0
        for name, region in paths.regions.items():
            n_units = len(region.ids)
            units = np.flatnonzero(codes[start : start + n_units] >= 0)
            groups, rows = np.unique(codes[start + units], return_inverse=True)
            if len(units):
                matrix = sp.csr_array((sizes[start + units], (rows, units)), (len(groups), n_units))
                members[name] = Members(groups, matrix)
            start += n_units
        return cls(pd.Index(names), members)

    def add_up(self, values: Levels) -> Array:
        """Sum each group's values times their sizes, into shape (groups, steps)."""
        totals = np.zeros((len(self.names), len(next(iter(values.values())))))
        for name, (groups, sizes) in self.members.items():
            totals[groups] += sizes @ values[name].T
        return totals


class Indices(NamedTuple):
    """Each group's index, and how its units' errors enter it.

    Attributes
    ----------
    base, values : ndarray of shape (groups, steps)
        The index at the origin and at each step. They are NaN where no unit counts.
    slopes : mapping of ndarray of shape (steps, units)
        By region. A unit's error, times its slope and size, over its group's divisor, is its part
        in the index's error on the working scale.
    divisors : ndarray of shape (groups, steps)
    """

    base: Array
    values: Array
    slopes: Levels
    divisors: Array


def mark_counted(before: Array, after: Array, how: str, in_logs: bool) -> Array:
    """Mark the pairs of levels that enter an index. A mean needs their ratio, or its logarithm.

    Parameters
    ----------
    before, after : ndarray
        Levels, with units on the last axis. They broadcast together.
    """
    is_known = ~np.isnan(before + after)
    if how == "sum":
        return is_known
    return is_known & (before > 0) & ((after > 0) | (not in_logs))


def compute_indices(
    grouping: Grouping, before: Levels, after: Levels, how: str, in_logs: bool
) -> Indices:
    """Compute each group's index for the change from some levels to others."""
    counted = {name: mark_counted(before[name], after[name], how, in_logs) for name in before}

    def select(values: Levels) -> Levels:
        return {name: np.where(counted[name], values[name], 0) for name in counted}

    total_size = grouping.add_up(counted)
    total_size[total_size == 0] = np.nan
    ones = total_size / total_size
    if how == "sum":
        base = ones * grouping.add_up(select(before))
        totals = ones * grouping.add_up(select(after))
        if in_logs:  # to first order, each unit's log error counts by its share of the total
            return Indices(base, totals, select(after), np.where(totals == 0, 1, totals))
        return Indices(base, totals, counted, ones)

    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = {name: after[name] / before[name] for name in before}
        if in_logs:
            logs = select({name: np.log(ratio) for name, ratio in ratios.items()})
            return Indices(ones, np.exp(grouping.add_up(logs) / total_size), counted, total_size)
        slopes = select({name: 1 / levels for name, levels in before.items()})
    return Indices(ones, grouping.add_up(select(ratios)) / total_size, slopes, total_size)


def predict_indices(paths: PublishedPaths, grouping: Grouping, how: str) -> Indices:
    """Compute each group's index for the change from the latest levels to the predicted ones."""
    latest = {name: region.latest for name, region in paths.regions.items()}
    predicted = {name: region.predicted for name, region in paths.regions.items()}
    return compute_indices(grouping, latest, predicted, how, paths.in_logs)


def compute_covariances(model: JointModel, grouping: Grouping, indices: Indices) -> Array:
    """Compute the covariances of each index's errors, in shape (groups, steps, steps)."""
    n_groups, n_steps = indices.values.shape
    n_known = len(model.condition.values) if model.condition else 0
    check_memory(
        8 * n_groups * n_steps * (5 * n_steps + n_known),
        f"A roll-up of {n_groups:,} groups over {n_steps:,} periods",
        "Ask for fewer groups, or a shorter horizon.",
    )
    covariances = np.zeros((n_groups, n_steps, n_steps))
    national = np.zeros((n_groups, n_steps, n_steps))  # by group, step and shock
    explained = np.zeros((n_groups, n_steps, n_known))  # what a scenario settles
    for name, (groups, sizes) in grouping.members.items():
        errors = model.errors[name]
        slopes = indices.slopes[name]
        exposure = (sizes @ (slopes * errors.loadings).T)[..., None]  # (groups, steps, 1)
        national[groups] += exposure * errors.national
        covariances[groups] += _multiply_by_transpose(exposure * errors.regional)
        own = errors.spatial_filter.covary_sums(sizes, slopes * errors.own_scales)
        covariances[groups] += own * (errors.own @ errors.own.T)
        if n_known:
            by_unit = (model.covary_with_condition(name) * slopes).T  # (units, steps, sums)
            by_group = sizes @ by_unit.reshape(len(by_unit), -1)
            explained[groups] += by_group.reshape(-1, n_steps, n_known)
    covariances += _multiply_by_transpose(national) - _multiply_by_transpose(explained)
    return covariances / (indices.divisors[:, :, None] * indices.divisors[:, None])


def _multiply_by_transpose(matrices: Array) -> Array:
    """Multiply each matrix along the first axis by its transpose."""
    return matrices @ matrices.swapaxes(1, 2)
