"""Intervals for each unit and for its region, from the error model.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *record* holds the mean absolute log
errors of a region's earlier forecasts, by horizon. The *offers* are the estimates that can be
borrowed at one origin, by slot. A *slot* is a region's or a file's position in arrays of weights.

A half-width is in logs: an interval runs from the prediction times exp(-width) to the prediction
times exp(width).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._support.types import Array
from ..batch import PredictedBatch
from ..borrowing.offers import Offers, OffersByOrigin
from ..borrowing.source import Source
from ..fitting.fits import FitsByOrigin
from ..forecasters.naive import RULES
from ..options import RunOptions
from ..prepare.features import Features
from ..prepare.growth_snapshot import GrowthSnapshot
from .error_model import Evidence, compute_quantile, expect_errors
from .record import ErrorRecord, build_records, choose_test_origins


def add_intervals(
    features: Features,
    batches: Iterable[PredictedBatch[GrowthSnapshot]],
    fits: FitsByOrigin[Source],
    offers: OffersByOrigin[Source],
    options: RunOptions,
) -> Iterator[PredictedBatch[GrowthSnapshot]]:
    """Yield one target's batches with the half-widths of the methods asked for.

    A naive rule has a record of its own. An average has that of the target's own fit, and its
    sources' by their weights.
    """
    target = features.history.name
    quantile = compute_quantile(options.level)
    naive_records = {
        name: _build_naive_records(features, name, list(fits), options.horizon)
        for name in options.methods
        if name in RULES
    }

    def gather_evidence(name: str, origin: int, weights: Array | None) -> Evidence:
        if name in naive_records:
            return Evidence(naive_records[name][origin])
        estimator = options.computed_methods[name].estimator
        own = fits[origin][estimator].source.record
        assert own
        if weights is None:
            return Evidence(own)
        return Evidence(own, _list_source_records(offers[origin][estimator], target, weights))

    for batch in batches:
        origins = batch.snapshot.origins.tolist()
        errors = []
        for name in options.methods:
            weights = batch.weights.get(name, [None] * len(origins))
            evidence = [gather_evidence(name, *pair) for pair in zip(origins, weights, strict=True)]
            errors.append(expect_errors(batch.snapshot, evidence))
        yield replace(
            batch,
            half_widths=quantile * np.array([expected.units for expected in errors]),
            regional_half_widths=quantile * np.array([expected.regional for expected in errors]),
        )


def _build_naive_records(
    features: Features, rule: str, origins: Sequence[int], horizon: int
) -> dict[int, ErrorRecord]:
    """Build a naive rule's record of errors at each origin."""
    history = features.history

    def predict_levels(snapshot: GrowthSnapshot) -> Array:
        levels = RULES[rule].predict_levels(history, snapshot.origins, snapshot.horizons[0])
        return history.replace_zeros(levels, snapshot.origins[:, None, None])

    memory = history.spans.record_length
    test_origins = choose_test_origins(history, origins, memory)
    return build_records(features, origins, test_origins, predict_levels, horizon, memory)


def _list_source_records(
    offers: Offers[Source], target: str, weights: Array
) -> list[tuple[float, ErrorRecord]]:
    """List the weight and record of each source that has both, from `weights` by slot."""
    slots = offers.list_candidates(target)[1:]
    weighted = [(weights[slot], offers.by_slot[slot].record) for slot in slots[weights[slots] > 0]]
    return [(weight, record) for weight, record in weighted if record]
