"""SAR from running sums."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._support.arrays import solved
from ..._support.notes import Note
from ..._support.types import Array
from ...errors import UnstableFitError
from ...spatial import Stack, Traces
from ..peak import LagProfile, find_highest_peak
from ..running import TINY, Running, Sample, Summed, regularised, spread
from .solution import UNSTABLE_RHO


@dataclass(frozen=True)
class RunningSAR(Running):
    """A tally holds the cross-products of [1, X, (W X,) W y, y]."""

    extra: ClassVar[tuple[str, ...]] = ("rho",)

    method: str
    on_unstable: str

    def further(self, x: Array, y: Array, graphs: Stack) -> list[Array]:
        return [graphs.lag(part) for part in ((x, y) if self.method == "2sls" else (y,))]

    def solve(self, total: Array, prior: Array, traces: Traces) -> Summed:
        whole = total.reshape(-1, math.isqrt(len(total)))
        own = [*range(len(prior) + 1), -2, -1]
        gram, used = regularised(whole[own][:, own] if self.method == "2sls" else whole, prior)
        rows = float(total[0])
        on_x = solved(gram[:-2, :-2], gram[:-2, -2:])
        left = gram[-2:, -2:] - gram[-2:, :-2] @ on_x  # of W y and y, after X
        details: dict[str, Any] = {"method": self.method, "engine": "sparse", "refitted": False}
        details |= {"first_stage_f": None}
        rho, information, notes = 0.0, 0.0, []
        linked = rows >= 2 and left[0, 0] > 1e-9 * gram[-1, -1] + 2 * TINY
        if linked and self.method == "2sls":
            rho, strength, explained = _two_stage(whole, gram, used)
            details["first_stage_f"] = strength
            if self.on_unstable == "keep" and UNSTABLE_RHO <= abs(rho) < 1:
                notes.append(Note("unstable-kept", "2SLS is unstable, and was kept as asked."))
            elif not abs(rho) < UNSTABLE_RHO:
                if self.on_unstable != "mle":
                    cause = f"rho = {rho:.3g}" if strength else "W X explains none or all of W y"
                    raise UnstableFitError(
                        f"2SLS is unstable ({cause}). Use MLE, or let it be refitted with "
                        "on_unstable='mle'."
                    )
                details |= {"method": "mle", "refitted": True}
                notes.append(Note("refitted", "2SLS is unstable; refitted by MLE."))
        if linked and details["method"] == "mle":
            rho, information = _maximum_likelihood(left, traces, rows)
        sigma2 = max(left[1, 1] - 2 * rho * left[0, 1] + rho**2 * left[0, 0], TINY) / max(rows, 1)
        if linked and details["method"] == "2sls":
            information = explained / sigma2
        details["at_bound"] = bool(abs(rho) >= Traces.bound)
        # Given rho the fit is least squares, and the rest of rho's precision is its own.
        precision = gram[:-1, :-1] / sigma2
        precision[-1, -1] += information - left[0, 0] / sigma2
        if not linked:
            precision[-1] = precision[:, -1] = 0
        values = np.append(on_x[:, 1] - rho * on_x[:, 0], rho)
        return Summed(*spread(values, precision, used), rows, sigma2, details, notes)

    def reduced_form(self, graphs: Stack, extra: Array) -> Callable[[Array], Array]:
        return graphs.solver(extra[..., 0])

    def gains(self, extra: Array, eigenvalues: Array) -> Array:
        return 1 / (1 - eigenvalues[..., None] * extra[:, None, :, 0])

    def admits(self, values: Array) -> bool:
        return bool(abs(values[-1]) < Traces.bound)

    def diagnostics(self, fits: Sequence[Summed], latest: Sample) -> list[dict[str, Any]]:
        (x, y, graphs), values = latest, np.array([fit.values for fit in fits])
        used, counts = graphs.present, graphs.present.sum(axis=1)
        y = np.where(used, y, 0)
        errors = (y - values[:, -1:] * graphs.lag(y) - (values[:, None, 1:-1] @ x)[:, 0]) * used
        errors -= (errors.sum(axis=1) / np.maximum(counts, 1))[:, None] * used
        moran = np.vecdot(errors, graphs.lag(errors)) / np.maximum(np.vecdot(errors, errors), TINY)
        return [
            {"morans_i": value, "first_stage_f": fit.details["first_stage_f"] or np.nan}
            | {name: fit.details[name] for name in ("refitted", "at_bound")}
            for fit, value in zip(fits, np.where(counts > 2, moran, np.nan).tolist(), strict=True)
        ]


def _maximum_likelihood(left: Array, traces: Traces, rows: float) -> tuple[float, float]:
    """rho, and the curvature of the concentrated log-likelihood there."""
    (lag, cross), (_, own) = left.tolist()
    profile = LagProfile(rows, max(own - cross**2 / lag, TINY), lag, cross / lag)
    (rho,) = find_highest_peak(profile, traces)
    near = min(max(rho, 1e-4 - traces.bound), traces.bound - 1e-4)
    below, above = (profile.compute_score(traces.trace, near + step) for step in (-1e-4, 1e-4))
    return rho, max((below - above) / 2e-4, 1.0)


def _two_stage(whole: Array, gram: Array, used: Array) -> tuple[float, float | None, float]:
    """rho, the first-stage F, and the sum of squares of W y that the instruments explain."""
    size = len(used) - 1
    x = np.flatnonzero(used[:-1])
    rest = np.r_[size + x[1:] - 1, -2, -1]
    left = whole[np.ix_(rest, rest)]
    left = left - whole[np.ix_(rest, x)] @ np.linalg.solve(gram[:-2, :-2], whole[np.ix_(x, rest)])
    scale = np.sqrt(np.diag(whole)[rest[:-2]]) + TINY
    sizes, axes = np.linalg.eigh(left[:-2, :-2] / np.outer(scale, scale))
    kept = sizes > 1e-9
    pulls = (axes[:, kept] / np.sqrt(sizes[kept])).T @ (left[:-2, -2:] / scale[:, None])
    explained, spare = float(pulls[:, 0] @ pulls[:, 0]), whole[0, 0] - len(x) - kept.sum()
    if spare <= 0 or not 0 < explained < (1 - 1e-9) * left[-2, -2]:
        return np.nan, None, 0.0
    strength = explained / kept.sum() / ((left[-2, -2] - explained) / spare)
    return float(pulls[:, 0] @ pulls[:, 1] / explained), float(strength), explained
