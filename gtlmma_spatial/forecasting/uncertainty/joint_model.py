"""One model of all the units' errors at once, which keeps every published range.

A unit's error is the sum of three parts: the nation's shocks, its region's, and its own with its
neighbours'. Each part is linear in independent normal shocks, one for each step. One random
factor on the whole makes every error, and every sum of errors, a Student's t. So sums and
conditional forecasts need only covariances, and no draws.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from ..._support.arrays import split_into_batches
from ..._support.types import Array
from ...results.base import ForecastingResults
from ...spatial import GraphSpec
from .. import constants
from ..spans import Spans
from .correlations import (
    build_spatial_filter,
    estimate_national_share,
    estimate_regional_ratio,
    measure_moves,
)
from .published import PublishedPaths, RegionPaths
from .spatial_filter import SpatialFilter

_BISECTIONS = 24
# A backtest's periods are modelled this many at a time, as covariances grow with their square.
_BACKTEST_STEPS = 24


@dataclass(frozen=True)
class RegionErrors:
    """How shocks become one region's errors, on the working scale.

    Attributes
    ----------
    loadings, own_scales : ndarray of shape (steps, units)
        The size of each unit's error that is its region's, and of the rest.
    national, regional : ndarray of shape (steps, shocks)
        What the nation's and the region's shock at each step add to the region's error. The rows
        of the two together have length 1.
    own : ndarray of shape (steps, shocks)
        The same for a unit's own shocks.
    spatial_filter : SpatialFilter
    """

    loadings: Array
    own_scales: Array
    national: Array
    regional: Array
    own: Array
    spatial_filter: SpatialFilter

    def apply_national(self, shocks: Array) -> Array:
        """Turn the nation's shocks, by draw and step, into errors by draw, step and unit."""
        return (shocks @ self.national.T)[..., None] * self.loadings

    def apply_local(self, regional_shocks: Array, own_shocks: Array) -> Array:
        """Turn the other shocks into errors of shape (draws, steps, units).

        Parameters
        ----------
        regional_shocks : ndarray of shape (draws, steps)
        own_shocks : ndarray of shape (draws, steps, units)
        """
        own = self.own @ self.spatial_filter.apply(own_shocks)
        regional = regional_shocks @ self.regional.T
        return regional[..., None] * self.loadings + own * self.own_scales

    def trace_shocks(self, coefficients: Array) -> tuple[Array, Array, Array]:
        """Find what each shock adds to some sums of errors: the transpose of applying them.

        Parameters
        ----------
        coefficients : ndarray of shape (sums, steps, units)

        Returns
        -------
        national, regional : ndarray of shape (sums, steps)
        own : ndarray of shape (sums, steps, units)
        """
        exposure = (coefficients * self.loadings).sum(axis=2)
        own = self.spatial_filter.trace_shocks(self.own.T @ (coefficients * self.own_scales))
        return exposure @ self.national, exposure @ self.regional, own


class Condition(NamedTuple):
    """What is known of the errors, as independent standard normal sums of them.

    Attributes
    ----------
    values : ndarray of shape (sums,)
        What those sums are known to be.
    national : ndarray of shape (sums, steps)
        What the nation's shocks add to each.
    local : mapping
        For each region that the sums take in: an array of shape (sums, parts) that makes them from
        its parts, and those parts' coefficients, of shape (parts, steps, units).
    """

    values: Array
    national: Array
    local: Mapping[str, tuple[Array, Array]]


@dataclass(frozen=True)
class JointModel:
    """The predictions of all targets, and their errors.

    Attributes
    ----------
    paths : PublishedPaths
    errors : mapping of RegionErrors
        In the order of `paths.regions`.
    condition : Condition or None
        In a scenario, `errors` stay the baseline's, and the part that this explains is taken out.
    """

    paths: PublishedPaths
    errors: Mapping[str, RegionErrors]
    condition: Condition | None = None

    def covary_with_condition(self, region: str) -> Array:
        """Compute how a region's errors covary with the sums known, by sum, step and unit."""
        errors = self.errors[region]
        if self.condition is None:
            return np.zeros((0, *errors.loadings.shape))
        covariances = errors.apply_national(self.condition.national)
        if region in self.condition.local:
            mixing, coefficients = self.condition.local[region]
            _, regional, own = errors.trace_shocks(coefficients)
            covariances += np.tensordot(mixing, errors.apply_local(regional, own), axes=1)
        return covariances


def build_joint_models(result: ForecastingResults, paths: PublishedPaths) -> Iterator[JointModel]:
    """Model a result's errors: in one piece for a forecast, and by batches of a backtest's periods.

    No correlation rests on data from after the origin of the step that it serves.
    """
    panel = result.panel
    assert panel.calendar
    spans = Spans.at_frequency(panel.calendar.per_year)
    graph = GraphSpec.parse(result.options["graph"] or "knn")
    origins = paths.periods - paths.horizons
    start = max(origins[0] - spans.record_length - 2 * spans.year, 0)
    n_known = origins - start + 1  # the periods of the moves up to each origin

    regional_moves = []
    filters = {}
    ratios = {}
    for name in panel.regions:
        moves = measure_moves(panel, name, slice(start, origins[0] + 1), paths.in_logs)
        if name in paths.regions:
            filters[name] = build_spatial_filter(
                panel, paths.regions[name].ids, graph, moves, spans
            )
            ratios[name] = estimate_regional_ratio(moves)
        if origins[-1] > origins[0]:
            moves = measure_moves(panel, name, slice(start, origins[-1] + 1), paths.in_logs)
        regional_moves.append(moves.regional)

    # Beyond a year, too few errors are independent to tell another share.
    cases = list(zip(n_known, np.minimum(paths.horizons, spans.year), strict=True))
    history = np.column_stack(regional_moves)
    by_case = {(n, h): estimate_national_share(history[:n], h, spans) for n, h in set(cases)}
    shares = np.array([by_case[case] for case in cases])

    most_steps = len(origins) if origins[-1] == origins[0] else _BACKTEST_STEPS
    for batch in split_into_batches(range(len(origins)), most_steps):
        steps = slice(batch[0], batch[-1] + 1)
        part = paths.select_steps(steps)
        errors = {
            name: divide_errors(region, filters[name], shares[steps], ratios[name])
            for name, region in part.regions.items()
        }
        yield JointModel(part, errors)


def divide_errors(
    paths: RegionPaths, spatial_filter: SpatialFilter, national_share: Array, regional_ratio: float
) -> RegionErrors:
    """Divide a region's errors into their parts, so that its units and its mean keep their ranges.

    Parameters
    ----------
    paths : RegionPaths
    spatial_filter : SpatialFilter
    national_share : ndarray of shape (steps,)
        The nation's share in the variance of the region's mean.
    regional_ratio : float
        The size of that mean's error over a unit's, for the steps at which it has no range.
    """
    scale = np.where(np.isfinite(paths.scale), paths.scale, 0)  # the users of these mark the gaps
    is_predicted = ~np.isnan(paths.predicted)
    weights = is_predicted / is_predicted.sum(axis=1, keepdims=True).clip(min=1)
    guess = regional_ratio * (weights * scale).sum(axis=1)
    regional_scale = np.where(np.isfinite(paths.regional_scale), paths.regional_scale, guess)

    loadings = _find_loadings(scale, regional_scale, weights, spatial_filter)
    own_scales = np.sqrt(scale**2 - loadings**2)
    common_scale = (weights * loadings).sum(axis=1)
    # The rest of the mean's error is its units' noise, in which the nation has no part.
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.fmin(national_share * (regional_scale / common_scale) ** 2, 1)[:, None]
    responses = imply_responses(common_scale)
    return RegionErrors(
        loadings=loadings,
        own_scales=own_scales,
        national=np.sqrt(share) * responses,
        regional=np.sqrt(1 - share) * responses,
        own=imply_responses((weights * own_scales).sum(axis=1)),
        spatial_filter=spatial_filter,
    )


def _find_loadings(
    scale: Array, regional_scale: Array, weights: Array, spatial_filter: SpatialFilter
) -> Array:
    """Find, by bisection, the loadings at which a region's mean error has the scale given.

    Parameters
    ----------
    scale, weights : ndarray of shape (steps, units)
        The units' scales, and their weights in the mean.
    regional_scale : ndarray of shape (steps,)
    spatial_filter : SpatialFilter
    """
    largest = constants.LARGEST_LOADING * scale
    pattern = scale**constants.LOADING_POWER
    most_noise = constants.LARGEST_NOISE_SHARE * regional_scale**2
    low = np.zeros((len(scale), 1))
    high = scale.max(axis=1, keepdims=True) ** (1 - constants.LOADING_POWER)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        loadings = np.minimum(middle * pattern, largest)
        noise = spatial_filter.trace_shocks(weights * np.sqrt(scale**2 - loadings**2))
        variance = (weights * loadings).sum(axis=1) ** 2
        variance += np.minimum((noise**2).sum(axis=1), most_noise)
        is_short = (variance < regional_scale**2)[:, None]
        low = np.where(is_short, middle, low)
        high = np.where(is_short, high, middle)
    return np.minimum(high * pattern, largest)


def imply_responses(scales: Array) -> Array:
    """Find how long shocks last, from how the errors' scales, of shape (steps,), grow.

    The variance of a linear process's error grows at each horizon by the square of a shock's
    effect after that long. So ranges that widen fast mean shocks that build up, and ranges that
    stay level mean shocks that pass.

    Returns
    -------
    ndarray of shape (steps, shocks)
        Lower triangular, with rows of length 1.
    """
    effects = np.sqrt(np.diff(np.maximum.accumulate(scales**2), prepend=0))
    if not effects[0]:
        return np.eye(len(scales))
    responses = np.tril(toeplitz(effects))
    return responses / np.linalg.norm(responses, axis=1, keepdims=True)
