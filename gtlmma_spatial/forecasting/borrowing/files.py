"""The standard recipe's estimates on their way into a file, and out of one.

A *file* is an `Estimates` object that the user passed as a source. An *origin* is the last period
whose y a forecast may use. The *target* is the region that is forecast, and a *source* is another
region's estimates. A *term* is a regressor, and a *slow* term is one that holds no lags. A *record*
holds the mean absolute log errors of a region's earlier forecasts, by horizon. *Noise* is the mean
absolute size of recent one-step errors, in logs. A fit from *running sums* uses the discounted
cross-products of all history; a *window* fit uses the stacked rows of the latest periods.
"""

from dataclasses import replace

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.stock import is_stock
from ...errors import InputError
from ...models import WorkingModel
from ...models.matching import check_names, match_source
from ...models.running import RunningEstimator, RunningFit
from ..fitting.fits import OwnFit
from ..fitting.region import make_fitter
from ..fitting.running_sums import fit_discounted
from ..prepare.clean_history import CleanHistory
from ..prepare.features import Features
from ..prepare.terms import Term, Terms
from ..uncertainty.record import ROWS, ErrorRecord
from .source import Source, rate_fit


def export_estimates(
    history: CleanHistory, origin: int, model: WorkingModel
) -> tuple[Estimates, list[Note]]:
    """Fit a region for a file, with its record of errors as far ahead as any forecast will look."""
    history.check_active(origin)
    features = Features(history)
    terms = history.terms
    fit_at = make_fitter(features, model, [origin], history.spans.record_horizon)
    fit = fit_at(origin, terms.count_shared_window_lags(origin))
    if estimator := model.running():
        fits, _ = fit_discounted(features, estimator, [origin])
        estimates = _name_params(model.kind, estimator, fits[origin].fit, terms)
        window = len(features.select_fit_rows(origin))
    else:
        assert fit.solved
        estimates = fit.solved.estimates
        window = history.spans.mature_history

    assert fit.source.record
    recipe = {
        "name": "standard",
        "covariates": list(terms.covariates),
        "terms": {name: list(terms.by_name[name]) for name in estimates.variables},
        "periods": fit.source.n_periods,
        "record": fit.source.record.to_file(),
    }
    _, graph_notes = history.build_graph(history.mark_active(origin))
    estimates = _label(history, origin, replace(estimates, recipe=recipe), window)
    return estimates, [*graph_notes, *fit.notes]


def _name_params(
    kind: str, estimator: RunningEstimator, fit: RunningFit, terms: Terms
) -> Estimates:
    """Turn a fit from running sums into named estimates, without the terms that it left out."""
    names = np.array(["intercept", *terms.names, *estimator.extra])
    estimated = fit.precision.diagonal() > 0
    is_slope = np.isin(names, terms.names)
    listed = estimated | ~is_slope
    covariance = None
    if fit.rows:
        covariance = _invert_precision(fit.precision, estimated)[listed][:, listed]
    return Estimates(
        name=None,
        model=kind,
        response=terms.response,
        variables=tuple(names[listed & is_slope].tolist()),
        coefficients=dict(zip(names[listed].tolist(), fit.values[listed], strict=True)),
        n=fit.n,
        sigma2=float(fit.sigma2),
        details=fit.details,
        covariance=covariance,
    )


def _invert_precision(precision: Array, estimated: Array) -> Array:
    """Invert a precision matrix, with NaN for the parameters that were not estimated.

    Parameters
    ----------
    precision : ndarray of shape (parameters, parameters)
    estimated : ndarray of shape (parameters,)
    """
    block = np.ix_(estimated, estimated)
    scale = np.sqrt(precision.diagonal()[estimated])
    scales = np.outer(scale, scale)
    covariance = np.full(precision.shape, np.nan)
    covariance[block] = np.linalg.inv((precision + precision.T)[block] / 2 / scales) / scales
    return covariance


def _label(history: CleanHistory, origin: int, estimates: Estimates, window: int) -> Estimates:
    """Add the region, the date and the settings that tell whether other estimates compare."""
    lags = history.terms.count_own_lags(estimates.variables)
    timing = {"lags": lags, "x_lag": history.terms.x_lag, "window": window}
    return history.label_estimates(estimates, origin, "growth", timing)


def adopt_file(
    file: Estimates, history: CleanHistory, own: OwnFit[Source], model: WorkingModel
) -> tuple[Source, list[Note]]:
    """Put a file's estimates in the target's terms, or raise an error that names the mismatch."""
    terms = history.terms
    estimator = model.running()
    n_lags = (file.timing or {}).get("lags", 0)
    spellings = {name.casefold(): name for name in terms.names}
    folded = [name.casefold() for name in file.variables]
    shared_terms = tuple(spellings[name] for name in folded if name in spellings)
    if is_stock(file):  # it leaves any covariates to the target's own fit
        file = replace(file, timing={**(file.timing or {}), "x_lag": terms.x_lag})
    elif (file.model, file.transform) == (own.model, "growth"):
        covariates = file.recipe["covariates"] if file.recipe else folded[: len(folded) - n_lags]
        theirs = {name.casefold() for name in covariates}
        check_names("variables", file.name, theirs, {name.casefold() for name in terms.covariates})

    if own.solved:
        template = _label(history, 0, own.solved.estimates, window=1)
    else:
        # A source may have other lags than the target, so set it beside a target with its own.
        assert estimator
        template = Estimates(
            name=None,
            model=own.model,
            response=terms.response,
            variables=shared_terms,
            coefficients=dict.fromkeys(("intercept", *shared_terms, *estimator.extra), 0.0),
            n=1,
            sigma2=1.0,
        )
        timing = {"lags": n_lags, "x_lag": terms.x_lag, "window": 1}
        template = history.label_estimates(template, 0, "growth", timing)
    file, notes = match_source(file, template)
    _check_recipe(file, [terms.by_name[name] for name in shared_terms])
    return make_source(file, terms, estimator), notes


def _check_recipe(file: Estimates, terms: list[Term]) -> None:
    """Refuse a file whose record is not whole, or which means other things by these terms."""
    if not file.recipe:
        return
    record = file.recipe["record"]
    lengths = {len(record.get(row, ())) for row in ROWS}
    is_whole = len(lengths) == 1 and 0 not in lengths and len(record.get("noise", ())) == 2
    file_terms = [Term(*term) for term in file.recipe["terms"].values()]
    if not is_whole or file.recipe["name"] != "standard" or sorted(file_terms) != sorted(terms):
        raise InputError(
            f"Source {file.name!r} has other terms, or another record, than this release's "
            "standard recipe. Have it fitted again."
        )


def make_source(file: Estimates, terms: Terms, estimator: RunningEstimator | None) -> Source:
    """Lay out estimates that have been matched to the run. No estimator means a window's model.

    The parameters are ordered as the intercept, the run's terms, then the model's own, with 0 for a
    term that the file lacks.
    """
    n_periods = file.recipe["periods"] if file.recipe else (file.timing or {}).get("window", 1)
    maturity, trust = rate_fit(n_periods, file.n, terms.spans)
    record = ErrorRecord.from_file(file.recipe["record"]) if file.recipe else None
    if estimator is None:
        return Source(maturity=maturity, trust=trust, record=record, estimates=file)

    names = ("intercept", *terms.names, *estimator.extra)
    # Release 0.2.0 gave a covariate one slope, for the units' differences and for their mean.
    values = {f"{x}_zmean": file.coefficients.get(f"{x}_z", 0.0) for x in terms.covariates}
    values |= file.coefficients
    params = np.array([values.get(name, 0.0) for name in names])
    precision = None
    if file.covariance is not None:
        positions = [names.index(name) for name in file.covariance.names]
        precision = np.zeros((len(names), len(names)))
        precision[np.ix_(positions, positions)] = file.covariance.precision
        precision = (precision + precision.T) / 2
        if record and np.isnan(record.persistence):
            record = replace(record, persistence=_infer_persistence(precision, terms))
    return Source(maturity=maturity, trust=trust, record=record, params=params, precision=precision)


def _infer_persistence(precision: Array, terms: Terms) -> float:
    """Infer what an older file lacks: the correlation of lags 1 and 2, given the region's.

    That partial correlation stands in for the autocorrelation of the units' growth about the
    region's. `precision` has the shape (parameters, parameters): the intercept first, then own lags
    1 and 2. The result is NaN if either lag has no variation left.
    """
    is_control = np.append(True, (terms.kinds == "region") & (terms.last_lags <= 2))
    controls = np.flatnonzero(is_control & (precision.diagonal()[: len(is_control)] > 0))
    cross = precision[1:3, controls]
    explained = cross @ np.linalg.pinv(precision[np.ix_(controls, controls)]) @ cross.T
    partial = precision[1:3, 1:3] - explained
    if partial.diagonal().min() <= 0:
        return np.nan
    return partial[0, 1] / np.sqrt(partial[0, 0] * partial[1, 1])
