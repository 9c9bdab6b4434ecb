"""Estimates on their way into a file, and out of one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.notes import Note
from ...data.estimates import Estimates
from ...data.stock import is_stock
from ...errors import InputError
from ...models import WorkingModel
from ...models.matching import check_names, match
from ...models.running import Running, Summed
from ..fit import Fit
from .clean import CleanHistory
from .design import Features
from .fit import discounted_fits, fitter
from .record import ROWS
from .source import Source
from .terms import Term, Terms


def export(history: CleanHistory, origin: int, model: WorkingModel) -> tuple[Estimates, list[Note]]:
    """A region's estimates, with its record as far ahead as any forecast will look."""
    history.require(origin)
    features, terms, spans = Features(history), history.terms, history.spans
    fit = fitter(features, model, [origin], spans.reach)(origin, terms.simple_lags(origin))
    if running := model.running():
        summed, _ = discounted_fits(features, running, [origin])[0][origin]
        estimates = _estimates(model.kind, running, summed, terms)
        window = len(features.usable(origin)[1])
    else:
        assert fit.solved
        estimates, window = fit.solved.estimates, spans.seasoned
    assert fit.source.record
    about = {
        "name": "standard",
        "covariates": list(terms.covariates),
        "terms": {name: list(terms.by_name[name]) for name in estimates.variables},
        "periods": fit.source.periods,
        "record": fit.source.record.content(),
    }
    notes = [*history.graph(history.alive(origin))[1], *fit.notes]
    return _labelled(history, origin, replace(estimates, recipe=about), window), notes


def _estimates(kind: str, running: Running, fit: Summed, terms: Terms) -> Estimates:
    """The parameters by name, without the terms that the fit left out."""
    names, precision = np.array(["intercept", *terms.names, *running.extra]), fit.precision
    slopes, estimated = slice(1, 1 + len(terms.names)), precision.diagonal() > 0
    listed, covariance = np.ones(len(names), dtype=bool), None
    listed[slopes] = estimated[slopes]
    if fit.rows:
        place, scale = np.ix_(estimated, estimated), np.sqrt(precision.diagonal()[estimated])
        covariance, scales = np.full(precision.shape, np.nan), np.outer(scale, scale)
        covariance[place] = np.linalg.inv((precision + precision.T)[place] / 2 / scales) / scales
    return Estimates(
        name=None,
        model=kind,
        response=terms.response,
        variables=tuple(names[slopes][listed[slopes]].tolist()),
        coefficients=dict(zip(names[listed].tolist(), fit.values[listed], strict=True)),
        n=fit.n,
        sigma2=float(fit.sigma2),
        details=fit.details,
        covariance=None if covariance is None else covariance[listed][:, listed],
    )


def _labelled(history: CleanHistory, origin: int, estimates: Estimates, window: int) -> Estimates:
    lags = sum(history.terms.by_name[name].of == "own" for name in estimates.variables)
    timing = {"lags": lags, "x_lag": history.terms.x_lag, "window": window}
    return history.labelled(estimates, origin, "growth", timing)


def adopt(
    file: Estimates, history: CleanHistory, own: Fit[Source], model: WorkingModel
) -> tuple[Source, list[Note]]:
    """A file's estimates in the target's terms, or an error that names the mismatch."""
    terms, running, lags = history.terms, model.running(), (file.timing or {}).get("lags", 0)
    known = {name.casefold(): name for name in terms.names}
    shared = tuple(known[key] for name in file.variables if (key := name.casefold()) in known)
    if is_stock(file):  # it leaves any covariates to the target's own fit
        file = replace(file, timing={**(file.timing or {}), "x_lag": terms.x_lag})
    elif (file.model, file.transform) == (own.model, "growth"):
        plain = file.variables[: len(file.variables) - lags]
        sides = file.recipe["covariates"] if file.recipe else plain, terms.covariates
        check_names("variables", file.name, *({n.casefold() for n in names} for names in sides))
    if own.solved:
        like = _labelled(history, 0, own.solved.estimates, 1)
    else:  # a source may have other lags than the target, so set it beside a target with its own
        names = ("intercept", *shared, *(running.extra if running else ()))
        like = Estimates(
            name=None,
            model=own.model,
            response=terms.response,
            variables=shared,
            coefficients=dict.fromkeys(names, 0.0),
            n=1,
            sigma2=1.0,
        )
        like = history.labelled(
            like, 0, "growth", {"lags": lags, "x_lag": terms.x_lag, "window": 1}
        )
    file, notes = match(file, like)
    if file.recipe and not _sound(file.recipe, terms, shared):
        raise InputError(
            f"Source {file.name!r} has other terms, or another record, than this release's "
            "standard recipe. Have it fitted again."
        )
    return Source.of(file, terms, running), notes


def _sound(about: Any, terms: Terms, names: Sequence[str]) -> bool:
    """Whether a file's `Estimates.recipe` has a whole record, and means what we do by its terms."""
    sizes = {len(about["record"].get(row, ())) for row in ROWS}
    whole = len(sizes) == 1 and 0 not in sizes and len(about["record"].get("noise", ())) == 2
    theirs = sorted(Term(*term) for term in about["terms"].values())
    ours = sorted(terms.by_name[name] for name in names)
    return whole and about["name"] == "standard" and theirs == ours
