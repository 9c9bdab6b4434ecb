"""Seeded draws of all the units' paths at once."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._support.arrays import split_into_batches
from ..._support.memory import check_memory
from ..._support.text import check_count, format_count
from ..._support.types import Array
from ...dates.periods import Calendar
from ...errors import FitError
from .. import constants
from .joint_model import JointModel

# A region's draws are made about this many values at a time, so that only the result is large.
_BATCH_VALUES = 2**21


@dataclass(frozen=True, repr=False, eq=False)
class Draws:
    """Simulated paths, as `Forecast.simulate` returns them.

    Attributes
    ----------
    values : ndarray of shape (draws, horizons, units)
        Levels, in the response's own units.
    ids : Index of length units
        Sorted by region, and then by id.
    periods : DatetimeIndex of length horizons
    """

    values: Array
    ids: pd.Index
    periods: pd.DatetimeIndex

    def to_frame(self) -> pd.DataFrame:
        """Make a long table: ``draw, id, time, horizon, value``."""
        check_memory(5 * self.values.nbytes, "A table of the draws", "Use `values`, or draw fewer.")
        draw, step, unit = np.indices(self.values.shape, dtype=np.int32).reshape(3, -1)
        columns = {
            "draw": draw,
            "id": pd.Categorical.from_codes(unit, self.ids),
            "time": self.periods[step],
            "horizon": step + 1,
            "value": self.values.ravel(),
        }
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        counts = map(format_count, self.values.shape, ("draw", "period", "unit"))
        return "<Draws: {} of {} for {}.>".format(*counts)


def simulate(model: JointModel, calendar: Calendar, n_draws: int, seed: int) -> Draws:
    """Draw paths. A region's depend on the seed and its name, and not on the other targets."""
    check_count("draws", n_draws, 1)
    check_count("seed", seed, 0)
    paths = model.paths
    check_ranges(model)
    ids = paths.ids
    shape = (int(n_draws), len(paths.periods), len(ids))
    check_memory(
        8 * math.prod(shape),
        "{:,} draws of {:,} periods for {:,} units".format(*shape),
        "Draw fewer at a time under several seeds, forecast fewer targets, or use `rollup`, which "
        "needs no draws.",
    )
    values = np.empty(shape)
    ends = np.cumsum([len(region.ids) for region in paths.regions.values()])
    by_region = dict(zip(paths.regions, np.split(values, ends[:-1], axis=2), strict=True))  # views

    national_shocks = _make_generator(seed, "nation").standard_normal(shape[:2])
    for name, errors in by_region.items():
        _draw_normal_errors(model, name, national_shocks, seed, out=errors)
    if model.condition:
        _remove_known_part(model, by_region)

    degrees = constants.ERROR_DEGREES_OF_FREEDOM
    factors = np.sqrt(degrees / _make_generator(seed, "factor").chisquare(degrees, n_draws))
    for name, errors in by_region.items():
        predicted = paths.regions[name].predicted
        for draws in _split_draws(errors):
            errors[draws] = paths.shift_levels(
                predicted, factors[draws, None, None] * errors[draws]
            )
        np.minimum(errors, paths.regions[name].ceiling, out=errors)
    return Draws(values, ids, pd.DatetimeIndex(calendar.list_dates(paths.periods)))


def check_ranges(model: JointModel) -> None:
    """Refuse a forecast in which some unit has no range."""
    for name, region in model.paths.regions.items():
        lacking = np.flatnonzero(~np.isfinite(region.scale).all(axis=1))
        if len(lacking):
            horizon = model.paths.horizons[lacking[0]]
            raise FitError(
                f"Joint paths need a range for every unit, and {name!r} has none "
                f"{format_count(horizon, 'period')} ahead. Add history, shorten the horizon, or "
                "leave out --lags and --window."
            )


def _make_generator(seed: int, label: str) -> np.random.Generator:
    """Make a stream of random numbers that is independent of those with other labels."""
    key = int.from_bytes(hashlib.sha256(label.encode()).digest()[:16])
    return np.random.default_rng([seed, key])


def _split_draws(values: Array) -> list[slice]:
    """Split the first axis of an array of shape (draws, steps, units) into batches."""
    most = max(_BATCH_VALUES // values[0].size, 1)
    batches = split_into_batches(range(len(values)), most)
    return [slice(batch[0], batch[-1] + 1) for batch in batches]


def _draw_normal_errors(
    model: JointModel, region: str, national_shocks: Array, seed: int, out: Array
) -> None:
    """Fill `out`, of shape (draws, steps, units), given the nation's shocks by draw and step."""
    errors = model.errors[region]
    generator = _make_generator(seed, f"region {region}")
    for draws in _split_draws(out):
        n_draws, n_steps, n_units = out[draws].shape
        shocks = generator.standard_normal((n_draws, n_steps, 1 + n_units))
        local = errors.apply_local(shocks[..., 0], shocks[..., 1:])
        out[draws] = errors.apply_national(national_shocks[draws]) + local


def _remove_known_part(model: JointModel, by_region: dict[str, Array]) -> None:
    """Take from each region's errors, by draw, step and unit, what a scenario's sums explain."""
    assert model.condition
    sums = np.zeros((len(next(iter(by_region.values()))), len(model.condition.values)))
    for name, (mixing, coefficients) in model.condition.local.items():
        for draws in _split_draws(by_region[name]):
            parts = np.tensordot(by_region[name][draws], coefficients, axes=([1, 2], [1, 2]))
            sums[draws] += parts @ mixing.T
    for name, errors in by_region.items():
        covariances = model.covary_with_condition(name)
        for draws in _split_draws(errors):
            errors[draws] -= np.tensordot(sums[draws], covariances, axes=1)
