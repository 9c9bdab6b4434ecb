"""What the sources have in common: a random-effects meta-analysis of their estimates.

Source k reports b_k ~ N(theta_k, V_k), and the regions' true theta_k are N(m, T). EM estimates
m and T. The target is one more region, so its prior is N(m, T + var m).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.estimates_file import SPATIAL_TERMS
from ...spatial.scan import BOUND
from ..arrays import stacked

# One source cannot show how much regions differ. So an imaginary one says that they differ as
# estimates from this many rows do, which is more than real ones tend to.
_ROWS = 30
_MOST_STEPS = 200


@dataclass(frozen=True)
class Prior:
    """A normal prior for the parameters that are `known`, and a flat one for the rest."""

    names: Sequence[str]
    mean: Array
    covariance: Array
    known: Array

    @classmethod
    def of(cls, sources: Sequence[Estimates], names: Sequence[str]) -> Self:
        """From sources that have covariances. The intercept is left to the target."""
        values, noise = stacked(sources, names).T, np.array([_noise(s, names) for s in sources])
        variances = np.diagonal(noise, axis1=1, axis2=2)
        seen = (variances > 0) & (np.array(names) != "intercept")
        known = seen.any(axis=0)
        mean, covariance = np.zeros(len(names)), np.zeros((len(names),) * 2)
        if known.any():
            # Each parameter's unit is the standard error that one row would give it.
            per_row = np.where(seen, variances, np.nan) * [[source.n] for source in sources]
            unit = np.sqrt(np.nanmedian(per_row[:, known], axis=0))
            units, used = np.outer(unit, unit), seen.any(axis=1)
            centre, spread = _by_em(
                values[np.ix_(used, known)] / unit,
                noise[np.ix_(used, known, known)] / units,
                seen[np.ix_(used, known)],
            )
            mean[known], covariance[np.ix_(known, known)] = centre * unit, spread * units
        return cls(names, mean, covariance, known)

    def unestimated(self, source: Estimates) -> Array:
        """Which parameters the prior knows, and this source could not estimate."""
        return self.known & (np.diag(_noise(source, self.names)) == 0)

    def shrunk(self, source: Estimates) -> Estimates:
        """The source at its own posterior mean, which moves it as far as it is noisy."""
        values, noise = stacked([source], self.names)[:, 0], _noise(source, self.names)
        seen = self.known & ~(blind := self.unestimated(source))
        total = replace(self, covariance=self.covariance + noise)
        surprise = total.precision(seen) @ (values - self.mean)
        # The intercept has no prior, and follows the slopes through its covariance with them.
        values = np.where(blind, self.mean + self.covariance @ surprise, values - noise @ surprise)
        spatial = np.isin(self.names, SPATIAL_TERMS.get(source.model, ()))
        values[spatial] = np.clip(values[spatial], -BOUND, BOUND)
        return replace(
            source, coefficients=dict(zip(self.names, values, strict=True)), covariance=None
        )

    def precision(self, places: Array) -> Array:
        """The inverse of these parameters' covariance, with zeros for all the others."""
        block = np.ix_(places & self.known, places & self.known)
        errors, result = np.sqrt(np.diag(self.covariance[block])), np.zeros(self.covariance.shape)
        units = np.outer(errors, errors)
        result[block] = np.linalg.inv(self.covariance[block] / units) / units
        return result


def _noise(source: Estimates, names: Sequence[str]) -> Array:
    order = [source.covariance.names.index(name) for name in names]
    return np.nan_to_num(source.covariance.matrix[np.ix_(order, order)])


def _by_em(values: Array, noise: Array, seen: Array) -> tuple[Array, Array]:
    """m and T + var m. The arrays have a row for each source, of which only `seen` counts."""
    (count, size), identity = values.shape, np.eye(values.shape[1])
    pairs, between = seen[:, :, None] & seen[:, None, :], identity / _ROWS
    for _ in range(_MOST_STEPS):
        weights = np.linalg.inv(np.where(pairs, noise + between, identity)) * pairs
        doubt = np.linalg.inv(weights.sum(axis=0))
        mean = doubt @ np.einsum("kij,kj->i", weights, values)
        gains = between @ weights
        gaps = np.einsum("kij,kj->ki", gains, values - mean)
        unsure = between - gains @ between + gains @ doubt @ gains.mT
        scatter = gaps.T @ gaps + unsure.sum(axis=0)
        # A few sources cannot fill a covariance matrix. So it is drawn towards one variance for
        # all parameters, with the weight of one source for each.
        common = (np.trace(scatter) / size + 1 / _ROWS) / (count + 1)
        last, between = between, (scatter + scatter.T) / 2 + size * common * identity
        between /= count + size
        if np.abs(between - last).max() < 1e-4 * common:
            break
    return mean, between + doubt
