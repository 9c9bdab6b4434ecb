"""Intervals for each unit and for its region, from records of errors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import beta, stdtrit

from ..._support.types import Array
from ..fit import Fit
from ..naive import RULES
from ..options import Options
from ..predict import Paths
from ..share import Shared, Sources
from .design import Features, StandardDesign
from .record import ROWS, Record, records, tested_origins
from .source import Source

# Errors are taken as Student's t. Against their mean size, its quantiles hardly depend on this.
_DEGREES = 8
_MEAN_SIZE = 2 * np.sqrt(_DEGREES) / ((_DEGREES - 1) * beta(0.5, _DEGREES / 2))
# The origins that a source's record counts for, times its weight, beside the target's own.
_BORROWED = 8
# With no growth seen anywhere, prices are taken to move by this much in a year.
_UNKNOWN = 0.1


def intervals(
    batches: Iterable[Paths[StandardDesign]],
    fits: Mapping[int, Mapping[str, Fit[Source]]],
    shared: Shared[Source],
    options: Options,
) -> Iterator[Paths[StandardDesign]]:
    """The paths with widths. An average has the target's own record, and its sources' by weight."""
    reach, naive = stdtrit(_DEGREES, (1 + options.level) / 2) / _MEAN_SIZE, {}
    for paths in batches:
        design, origins, sizes = paths.design, paths.design.origins.tolist(), []
        for name in options.methods:
            method = options.computed[name]
            if method.kind == "naive":
                if name not in naive:
                    naive[name] = _naive_records(design.features, name, [*fits], options.horizon)
                own: list[Record | None] = [naive[name][origin] for origin in origins]
            else:
                own = [fits[origin][method.estimator].source.record for origin in origins]
            others: list[list[tuple[float, Record]]] = [[] for _ in origins]
            if method.averages:
                pairs = zip(origins, paths.weights[name], strict=True)
                others = [_lenders(design, shared[t][method.estimator], w) for t, w in pairs]
            sizes.append(expected_errors(design, own, others))
        units, region = (reach * np.array(part) for part in zip(*sizes, strict=True))
        yield replace(paths, widths=units, region_widths=region)


def _naive_records(
    features: Features, rule: str, origins: Sequence[int], horizon: int
) -> dict[int, Record]:
    def predict(design: StandardDesign) -> Array:
        levels = RULES[rule].levels(design.history, design.origins, design.horizons[0])[:, 1:]
        return design.history.counted(levels, design.origins[:, None, None])

    memory = features.history.spans.record
    tested = tested_origins(features.history, origins, memory)
    return records(features, origins, tested, predict, horizon, memory)


def _lenders(
    design: StandardDesign, sources: Sources[Source], weights: Array
) -> list[tuple[float, Record]]:
    """The weights and records of the other regions that have both."""
    places = sources.candidates(design.history.name)[1:]
    used = [(weights[k], sources.by_place[k].record) for k in places[weights[places] > 0].tolist()]
    return [(share, record) for share, record in used if record]


def expected_errors(
    design: StandardDesign,
    own: Sequence[Record | None],
    others: Sequence[Sequence[tuple[float, Record]]],
) -> tuple[Array, Array]:
    """The mean absolute error to expect by origin, horizon and unit, and for the units' mean.

    An error is the region's plus the unit's own, each sized by its record and its noise.
    """
    history, signals, starts = design.history, design.features.signals, design.starts
    ages, horizon = history.age[design.origins] * design.units, design.horizons.max()
    size, periods = (
        horizon + ages.max(),
        design.features.fitted.searchsorted(design.origins, "right"),
    )
    totals, typical, lent = map(
        np.array, zip(*map(partial(_pooled, size), own, others), strict=True)
    )
    unknown = np.maximum(1 - lent, 0) * (periods == 0)
    typical = typical + unknown[:, None] * _UNKNOWN / history.spans.per_year
    noise = signals.noise(starts, design.units, 2 * typical, 2 * (lent + unknown))

    # What an autoregression implies counts as one more origin, so there is always an answer.
    apart, shared = _implied(design, periods, size)
    # Of the region's noise, the level model does not carry on what is only that of its units.
    passing = design.mean(noise.units**2) / design.units.sum(axis=1) / noise.common**2
    shared = np.sqrt(1 + (shared**2 - 1) * (1 - design.level_shares * passing.clip(0, 1))[:, None])
    floor = shared * noise.common[:, None]
    counts, *sums = totals.swapaxes(0, 1)
    common, ratio, unit_ratio = np.add(sums, [floor, shared, apart]) / (counts + 1)
    # Calm years hide how far a region can turn, so its whole record counts as much as its noise.
    common = np.sqrt(common * ratio * noise.common[:, None])
    # A record may hold no turn at all. The further ahead, the more the autoregression is a floor.
    common = np.maximum(common, floor * (1 - 2 / np.arange(3, size + 3)))
    if design.level_shares.any():
        common, unit_ratio = (_levelled(design, part) for part in (common, unit_ratio))

    # A stale unit looks further ahead, and a young one is less well known.
    rows, ahead = np.arange(len(starts))[:, None], np.arange(horizon)
    common = common[rows, ahead + (design.origins - starts)[:, None]]
    apart = unit_ratio[rows[..., None], ahead[:, None] + ages[:, None]] * noise.units[:, None]
    known = np.maximum(design.origins[:, None] - ages - history.born, 0)
    doubt = np.sqrt(1 + 1 / (known + 1) * (known < history.spans.lags))
    units = (doubt * signals.loading[starts])[:, None] * np.hypot(common[..., None], apart)
    return units, design.mean(doubt)[:, None] * common


def _levelled(design: StandardDesign, errors: Array) -> Array:
    """Errors by origin and horizon, of which the level model's part grows no more after a year."""
    held = errors[:, np.arange(errors.shape[1]).clip(0, design.history.spans.year - 1)]
    return errors + design.level_shares[:, None] * (held - errors)


def _pooled(
    horizon: int, own: Record | None, others: Sequence[tuple[float, Record]]
) -> tuple[Array, Array, float]:
    """The count of origins and sums of the other `ROWS`; the sources' summed noise and weight."""
    totals, noise = np.zeros((len(ROWS), horizon)), np.zeros(2)
    tables = np.zeros((1 + len(others), *totals.shape))
    for table, record in zip(tables, [own, *(record for _, record in others)], strict=True):
        if record:
            table[:, : record.table.shape[1]] = record.table[:, :horizon]
    shares, counts = np.array([share for share, _ in others]), tables[:, 0]
    counts[1:] = shares[:, None] * np.minimum(counts[1:], _BORROWED)
    totals[0], totals[1:] = counts.sum(axis=0), (counts[:, None] * tables[:, 1:]).sum(axis=0)
    return totals, noise + shares @ [record.noise for _, record in others], shares.sum()


def _implied(design: StandardDesign, periods: Array, horizon: int) -> tuple[Array, Array]:
    """By horizon, the errors of first-order autoregressions over those of their first step.

    One is of the units' deviations, and one of the region's mean. Shocks pile up, and so does the
    error in a mean that was estimated from `periods`.
    """
    signals, shares = design.features.signals, design.level_shares[:, None]
    steps = np.arange(horizon)

    def errors(persistence: Array, fading: Array | float) -> Array:
        responses = (persistence**steps).cumsum(axis=1) * (1 - fading) ** steps
        drift = responses.cumsum(axis=1) ** 2 / np.maximum(periods, 1)[:, None]
        return np.sqrt((responses**2).cumsum(axis=1) + drift)

    # In the level model a unit's shocks fade. The region's stay, but build no momentum.
    own, common = (one.persistence[design.starts, None] for one in (signals.apart, signals.shared))
    return errors(own, shares / design.history.spans.quarter), errors(common * (1 - shares), 0.0)
