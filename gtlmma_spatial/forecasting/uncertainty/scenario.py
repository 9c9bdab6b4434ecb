"""Every unit's path, given that of everywhere or of some regions.

Errors are linear in normal shocks, so this is a regression on the sums of errors that the path
fixes. The Student's factor keeps its distribution: a large surprise does not widen the ranges.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..._support.memory import check_memory
from ..._support.text import format_list
from ..._support.types import Array
from ...errors import InputError
from .. import constants
from .joint_model import Condition, JointModel, RegionErrors
from .sizes import EVERYWHERE
from .sums import Grouping, predict_indices

# A sum with less than this share of its variance left by the others is fixed by them.
_REDUNDANT = 1e-12
# A path may miss what its other points imply by this much on the working scale, for rounding.
_TOLERANCE = 1e-3


class FixedSums(NamedTuple):
    """The sums of errors that a path fixes, one for each of its points.

    Attributes
    ----------
    gaps : ndarray of shape (points,)
        How far each point lies from the baseline, on the working scale.
    local : mapping
        For each region that they take in: the positions of those points, and their coefficients,
        of shape (points here, steps, units).
    """

    gaps: Array
    local: Mapping[str, tuple[Array, Array]]


def fix_sums(model: JointModel, regions: Grouping, points: pd.DataFrame) -> FixedSums:
    """Turn a path into sums of errors.

    Parameters
    ----------
    model : JointModel
    regions : Grouping
        The units by region, with their sizes.
    points : DataFrame
        ``group, step, change``: a region or everywhere, and its mean change in percent.
    """
    paths = model.paths
    n_steps = len(paths.periods)
    n_units = max(len(region.ids) for region in paths.regions.values())
    check_memory(
        8 * len(points) * (4 * len(points) + 4 * n_steps * n_units),
        f"A scenario of {len(points):,} points",
        "Give fewer periods or regions.",
    )
    indices = predict_indices(paths, regions, "mean")
    steps = points["step"].to_numpy()
    # What each region counts for in each point: all, nothing, or its share of everywhere.
    is_inside = points["group"].to_numpy()[:, None] == regions.names.to_numpy()
    is_inside[(points["group"] == EVERYWHERE).to_numpy()] = True
    sizes = np.where(is_inside, np.nan_to_num(indices.divisors[:, steps].T), 0)  # (points, regions)
    totals = sizes.sum(axis=1)
    if not totals.all():
        raise InputError(
            f"No unit of {format_list(points['group'][totals == 0].unique())} has a size and a "
            "change in percent, so a scenario cannot fix its mean. Leave it out of the path."
        )

    transform = np.log if paths.in_logs else np.asarray
    baseline = np.nansum(sizes * transform(indices.values[:, steps].T), axis=1) / totals
    local = {}
    for name, members in regions.members.items():
        here = np.flatnonzero(sizes[:, members.groups[0]])
        if len(here):
            coefficients = np.zeros((len(here), *indices.slopes[name].shape))
            slopes = indices.slopes[name][steps[here]] * members.sizes.toarray()
            coefficients[np.arange(len(here)), steps[here]] = slopes / totals[here, None]
            local[name] = (here, coefficients)
    return FixedSums(transform(1 + points["change"].to_numpy() / 100) - baseline, local)


def compute_tail_probabilities(model: JointModel, sums: FixedSums) -> Array:
    """Compute the baseline's chance of each point, or of one further out on the same side."""
    covariances, _ = _covary_sums(model.errors, sums)
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = np.nan_to_num(np.abs(sums.gaps) / np.sqrt(covariances.diagonal()))
    return stdtr(constants.ERROR_DEGREES_OF_FREEDOM, -distances)


def condition_model(model: JointModel, sums: FixedSums) -> JointModel:
    """Move each prediction to what the sums imply, and narrow its range by what they explain."""
    conditioned = replace(model, condition=_standardise_sums(model.errors, sums))
    shrunk_errors = _shrink_loadings(model, sums)
    shrunk_condition = _standardise_sums(shrunk_errors, sums)
    shrunk = JointModel(model.paths, shrunk_errors, shrunk_condition)

    regions = {}
    for name, region in model.paths.regions.items():
        shifts = np.tensordot(shrunk_condition.values, shrunk.covary_with_condition(name), axes=1)
        explained = (conditioned.covary_with_condition(name) ** 2).sum(axis=0)
        regions[name] = replace(
            region,
            predicted=np.minimum(
                model.paths.shift_levels(region.predicted, shifts), region.ceiling
            ),
            scale=np.sqrt((region.scale**2 - explained).clip(min=0)),
        )
    return replace(conditioned, paths=replace(model.paths, regions=regions))


def _shrink_loadings(model: JointModel, sums: FixedSums) -> Mapping[str, RegionErrors]:
    """Draw every unit's loading towards the mean of those in the path's regions.

    Levels are left alone, since one unit's may be many times another's.
    """
    if not model.paths.in_logs:
        return model.errors
    loadings = np.hstack([model.errors[name].loadings for name in sums.local])
    mean = loadings.mean(axis=1, keepdims=True)
    share = constants.SCENARIO_SHRINKAGE
    return {
        name: replace(errors, loadings=(1 - share) * errors.loadings + share * mean)
        for name, errors in model.errors.items()
    }


def _covary_sums(errors: Mapping[str, RegionErrors], sums: FixedSums) -> tuple[Array, Array]:
    """Compute the sums' covariances, and what the nation's shocks add to each, by sum and step."""
    n_sums = len(sums.gaps)
    covariances = np.zeros((n_sums, n_sums))
    national = np.zeros((n_sums, len(next(iter(errors.values())).national)))
    for name, (here, coefficients) in sums.local.items():
        from_nation, from_region, from_units = errors[name].trace_shocks(coefficients)
        national[here] += from_nation
        local = np.hstack([from_region, from_units.reshape(len(here), -1)])
        covariances[np.ix_(here, here)] += local @ local.T
    return covariances + national @ national.T, national


def _standardise_sums(errors: Mapping[str, RegionErrors], sums: FixedSums) -> Condition:
    """Rotate the sums into independent ones of variance 1, and refuse a path that cannot be."""
    covariances, national = _covary_sums(errors, sums)
    scales = np.sqrt(covariances.diagonal())
    scales = np.where(scales > 0, scales, 1)
    variances, directions = np.linalg.eigh(covariances / np.outer(scales, scales))
    is_free = variances > _REDUNDANT
    rotation = (directions[:, is_free] / np.sqrt(variances[is_free])).T / scales  # (free, sums)
    values = rotation @ sums.gaps
    if np.abs(covariances @ (rotation.T @ values) - sums.gaps).max() > _TOLERANCE:
        raise InputError(
            "No outcome has this path: its regions do not add up to its figure for everywhere, or "
            "it moves units whose range has no width. Give either the regions or everywhere."
        )
    local = {
        name: (rotation[:, here], coefficients) for name, (here, coefficients) in sums.local.items()
    }
    return Condition(values, rotation @ national, local)
