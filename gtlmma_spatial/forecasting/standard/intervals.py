"""Intervals for each unit and for its region, from records of errors."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import beta, stdtrit

from ..._support.types import Array
from ..recipe import Evidence, Intervals, Step
from .fits import offer_of
from .fitting import StandardStep
from .ledger import one_by_one
from .record import Record

# Errors are taken as Student's t. Against their mean size, its quantiles hardly depend on this.
_DEGREES = 8
_MEAN_SIZE = 2 * np.sqrt(_DEGREES) / ((_DEGREES - 1) * beta(0.5, _DEGREES / 2))
# The origins that a source's record counts for, times its weight, beside the target's own.
_BORROWED = 8
# With no growth seen anywhere, prices are taken to move by this much in a year.
_UNKNOWN = 0.1


def _implied(persistence: Array, periods: int, horizon: int) -> Array:
    """By horizon, the errors of first-order autoregressions over those of their first step.

    Shocks pile up, and so does the error in a mean that was estimated from `periods`.
    """
    responses = (persistence[:, None] ** np.arange(horizon)).cumsum(axis=1)
    return np.sqrt((responses**2).cumsum(axis=1) + responses.cumsum(axis=1) ** 2 / max(periods, 1))


def _extended(record: Record, horizon: int) -> Array:
    """The record's table up to the horizon, with no origins past its end."""
    if record.table.shape[1] >= horizon:
        return record.table[:, :horizon]
    table = np.zeros((len(record.table), horizon))
    table[:, : record.table.shape[1]] = record.table
    return table


class Scaled(Intervals):
    """An error is the region's plus the unit's own, each sized by its record and its noise."""

    def __init__(self, level: float) -> None:
        self._reach = stdtrit(_DEGREES, (1 + level) / 2) / _MEAN_SIZE

    def half_widths(
        self, step: Step, paths: Array, evidence: Sequence[Evidence], wanted: Collection[int]
    ) -> tuple[Array, Array]:
        assert isinstance(step, StandardStep)
        units = np.full((len(evidence), *paths.shape[1:]), np.nan)
        shared = np.full(units.shape[:2], np.nan)
        for place, grounds in enumerate(evidence if wanted else ()):
            own: Record | None
            if grounds.rule:
                memory = step.history.spans.record
                own = step.learner.ledger.records(
                    grounds.rule, one_by_one(grounds.rule), [step], memory
                )[0]
            else:
                own = offer_of(grounds.own, step.history.terms).record if grounds.own else None
            assert own
            others = [(share, offer.record) for share, offer in grounds.others if offer.record]
            units[place], shared[place] = _sizes(step, own, others, paths.shape[1])
        return self._reach * units, self._reach * shared


def _sizes(
    step: StandardStep, own: Record, others: Sequence[tuple[float, Record]], horizon: int
) -> tuple[Array, Array]:
    """The mean absolute error to expect, by horizon and unit, and by horizon for their mean."""
    history, signals = step.history, step.periods.signals
    ages = history.age[step.origin, step.units]
    size, periods = horizon + int(ages.max()), step.periods.until(step.origin)
    table = _extended(own, size)
    origins, totals = table[0], table[0] * table[1:]
    shares = np.array([share for share, _ in others])
    tables = np.reshape([_extended(record, size) for _, record in others], (-1, *table.shape))
    counts = shares[:, None] * np.minimum(tables[:, 0], _BORROWED)
    origins = origins + counts.sum(axis=0)
    totals = totals + np.einsum("kh,krh->rh", counts, tables[:, 1:])
    unknown = 0 if periods else max(1 - shares.sum(), 0)
    typical = shares @ np.reshape([record.noise for _, record in others], (-1, 2))
    typical += unknown * _UNKNOWN / history.spans.per_year
    noise = step.noise(2 * typical, 2 * (shares.sum() + unknown))

    # What an autoregression implies counts as one more origin, so there is always an answer.
    persistence = [part.persistence[step.start] for part in (signals.apart, signals.shared)]
    apart, shared = _implied(np.array(persistence), periods, size)
    floor = shared * noise.common
    common, ratio, unit_ratio = (totals + np.array([floor, shared, apart])) / (origins + 1)
    # Calm years hide how far a region can turn, so its whole record counts as much as its noise.
    common = np.sqrt(common * ratio * noise.common)
    # A record may hold no turn at all. The further ahead, the more the autoregression is a floor.
    common = np.maximum(common, floor * (1 - 2 / np.arange(3, size + 3)))
    ahead = np.arange(horizon)[:, None]
    known = np.maximum(step.origin - ages - history.born[step.units], 0)
    doubt = np.sqrt(1 + 1 / (known + 1) * (known < history.spans.lags))
    common = common[ahead + step.origin - step.start]
    units = np.sqrt(common**2 + (unit_ratio[ahead + ages] * noise.units) ** 2)
    return doubt * signals.loading[step.start, step.units] * units, doubt.mean() * common[:, 0]
