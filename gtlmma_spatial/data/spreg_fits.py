"""Reading a model that spreg has fitted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.text import listing
from .._support.types import Array
from ..errors import InputError
from .estimates_file import SPATIAL_TERMS

_KINDS = {
    "OLS": ("linear", "ols"),
    "ML_Lag": ("sar", "mle"),
    "GM_Lag": ("sar", "2sls"),
    "ML_Error": ("sem", "mle"),
    **{f"GM_Error{form}": ("sem", "gm") for form in ("", "_Het", "_Hom")},
    **{f"GM_Combo{form}": ("sarar", "gm") for form in ("", "_Het", "_Hom")},
}


def fields(fitted: Any, w: Any) -> dict[str, Any]:
    """The fields of `Estimates` that the fit determines."""
    kind = type(fitted).__name__
    if kind == "GMM_Error":  # it stands for whichever of the others its arguments chose
        kind = "GM_Combo" if hasattr(fitted, "rho") else "GM_Error"
    if kind not in _KINDS:
        names = listing([*_KINDS, "GMM_Error"], 12)
        raise InputError(f"from_spreg takes a fitted {names}; got {kind}.")
    (model, method), values = _KINDS[kind], np.ravel(fitted.betas)
    extra = SPATIAL_TERMS.get(model, ())
    terms = list(fitted.name_x[1 : len(values) - len(extra)])
    # Not every class records slx_lags, so its lags of X are known by their names.
    lagged = [name for name in terms if name.startswith("W_") and name[2:] in terms]
    lagged *= bool(getattr(fitted, "slx_lags", model != "linear") or "SLX" in fitted.title)
    higher = any(name.startswith("W2_") and f"W_{name[3:]}" in lagged for name in terms)
    if higher or len(getattr(fitted, "name_yend", [])) > ("rho" in extra):
        raise InputError(
            "That model has endogenous covariates or lags of X that no working model here "
            "shares. Refit it without them."
        )
    model = "slx" if model == "linear" and lagged else model
    params = dict(zip(["intercept", *terms, *extra], values, strict=True))
    if model != "linear" and not _row_standardised(w, _lags(fitted, params, extra, lagged)):
        raise InputError(
            "That model's weights are not row-standardised, so its spatial terms are not "
            "comparable with another region's. Set w.transform = 'r', or use "
            "graph.transform('r'), and refit."
        )
    known = np.array(fitted.vm)[: len(params), : len(params)]  # some leave lambda out
    return {
        "model": model,
        "response": None if fitted.name_y == "dep_var" else fitted.name_y,
        "variables": tuple(name for name in terms if name not in lagged),
        "coefficients": params,
        "n": int(fitted.n),
        "sigma2": float(np.mean(np.square(fitted.e_filtered if "lambda" in extra else fitted.u))),
        "details": {"method": method, "engine": "spreg"},
        "covariance": np.pad(known, (0, len(params) - len(known)), constant_values=np.nan),
    }


def _lags(
    fitted: Any, params: dict[str, float], extra: tuple[str, ...], lagged: list[str]
) -> Iterator[tuple[Array, Array]]:
    """Each vector whose spatial lag can be recovered from the fit, with that lag."""
    columns = dict(zip(params, fitted.x.T, strict=False))
    for name in lagged:
        yield columns[name[2:]], columns[name]
    if "lambda" in extra and abs(params["lambda"]) > 1e-6:
        yield np.ravel(fitted.u), np.ravel(fitted.u - fitted.e_filtered) / params["lambda"]
    if "rho" in extra and 1e-6 < abs(rho := params["rho"]) < 1:  # past 1 it is refused for itself
        signal = fitted.x @ np.array([params[name] for name in columns])
        yield np.ravel(fitted.y), (np.ravel(fitted.predy) - signal) / rho
        yield np.ravel(fitted.predy_e), (np.ravel(fitted.predy_e) - signal) / rho


def _row_standardised(w: Any, lags: Iterator[tuple[Array, Array]]) -> bool:
    """Whether each row of the weights sums to 1, or to 0 for an island."""
    if w is not None:
        sums = np.ravel(getattr(w, "sparse", w).sum(axis=1))
        return bool((np.isclose(sums, 1) | (sums == 0)).all())
    # A mean of neighbours lies within the range of the values, which a sum does not.
    for values, lag in lags:
        slack = 1e-4 * np.abs(values).max()
        outside = (lag > values.max() + slack) | (lag < values.min() - slack)
        if (outside & (np.abs(lag) > slack)).any():
            return False
    return True
