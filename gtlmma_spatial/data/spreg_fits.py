"""Reading a model that PySAL's spreg has fitted, for `Estimates.from_spreg`.

`fitted` is always the spreg object. W is the spatial weights matrix, and "W_x" the lag of x.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._support.text import format_list
from .._support.types import Array
from ..errors import InputError
from .estimates_file import SPATIAL_TERMS

# The kind of model and the method of estimation, by the name of spreg's class.
_MODEL_AND_METHOD = {
    "OLS": ("linear", "ols"),
    "ML_Lag": ("sar", "mle"),
    "GM_Lag": ("sar", "2sls"),
    "ML_Error": ("sem", "mle"),
    "GM_Error": ("sem", "gm"),
    "GM_Error_Het": ("sem", "gm"),
    "GM_Error_Hom": ("sem", "gm"),
    "GM_Combo": ("sarar", "gm"),
    "GM_Combo_Het": ("sarar", "gm"),
    "GM_Combo_Hom": ("sarar", "gm"),
}
# A lag is recovered by dividing by rho or lambda, which below this would leave only rounding.
_MIN_DIVISOR = 1e-6
# The error allowed in a recovered lag, as a share of the largest value.
_LAG_TOLERANCE = 1e-4


def extract_fields(fitted: Any, w: Any) -> dict[str, Any]:
    """Extract the keyword arguments of `Estimates` that a spreg fit determines.

    Parameters
    ----------
    fitted : spreg model
    w : W, Graph, matrix or None
        The weights that it was fitted with. Without them, whether they were row-standardised is
        judged by the spatial lags that the fit implies.
    """
    model, method = _identify_model(fitted)
    values = np.ravel(fitted.betas)  # the intercept, the slopes, and last the spatial parameters
    spatial_terms = SPATIAL_TERMS.get(model, ())
    slope_names = list(fitted.name_x[1 : len(values) - len(spatial_terms)])
    lag_names = _find_lagged_covariates(fitted, model, slope_names)
    _check_supported_terms(fitted, slope_names, lag_names, has_rho="rho" in spatial_terms)
    if model == "linear" and lag_names:
        model = "slx"
    params = dict(zip(["intercept", *slope_names, *spatial_terms], values, strict=True))

    if model != "linear":
        if w is None:
            standardised = _are_lags_means(_recover_lags(fitted, params, spatial_terms, lag_names))
        else:
            standardised = _is_row_standardised(w)
        if not standardised:
            raise InputError(
                "That model's weights are not row-standardised, so its spatial terms are not "
                "comparable with another region's. Set w.transform = 'r', or use "
                "graph.transform('r'), and refit."
            )

    covariance = np.array(fitted.vm)[: len(params), : len(params)]
    n_without_variance = len(params) - len(covariance)  # some classes leave lambda out
    innovations = fitted.e_filtered if "lambda" in spatial_terms else fitted.u
    return {
        "model": model,
        "response": None if fitted.name_y == "dep_var" else fitted.name_y,
        "variables": tuple(name for name in slope_names if name not in lag_names),
        "coefficients": params,
        "n": int(fitted.n),
        "sigma2": float(np.mean(np.square(innovations))),
        "details": {"method": method, "engine": "spreg"},
        "covariance": np.pad(covariance, (0, n_without_variance), constant_values=np.nan),
    }


def _identify_model(fitted: Any) -> tuple[str, str]:
    """Name the kind of model and the method behind a spreg fit, such as ("sar", "mle")."""
    class_name = type(fitted).__name__
    if class_name == "GMM_Error":  # it stands for whichever of the others its arguments chose
        class_name = "GM_Combo" if hasattr(fitted, "rho") else "GM_Error"
    if class_name not in _MODEL_AND_METHOD:
        supported = format_list([*_MODEL_AND_METHOD, "GMM_Error"], 12)
        raise InputError(f"from_spreg takes a fitted {supported}; got {class_name}.")
    return _MODEL_AND_METHOD[class_name]


def _find_lagged_covariates(fitted: Any, model: str, slope_names: Sequence[str]) -> list[str]:
    """List those of `slope_names` that spreg added as lags of X to a `model` such as "sar"."""
    # Not every class records slx_lags, so its lags of X are known by their names.
    may_have_lags = getattr(fitted, "slx_lags", model != "linear") or "SLX" in fitted.title
    if not may_have_lags:
        return []
    return [
        name
        for name in slope_names
        if name.startswith("W_") and name.removeprefix("W_") in slope_names
    ]


def _check_supported_terms(
    fitted: Any, slope_names: Sequence[str], lag_names: Sequence[str], has_rho: bool
) -> None:
    """Refuse second-order lags of X, and any endogenous covariate other than W y.

    Parameters
    ----------
    fitted : spreg model
    slope_names, lag_names : list of str
        The names of all slopes, and of the first-order lags of X among them.
    has_rho : bool
        Whether the model has W y.
    """
    has_second_order = any(
        name.startswith("W2_") and f"W_{name.removeprefix('W2_')}" in lag_names
        for name in slope_names
    )
    max_endogenous = 1 if has_rho else 0
    if has_second_order or len(getattr(fitted, "name_yend", [])) > max_endogenous:
        raise InputError(
            "That model has endogenous covariates or lags of X that no working model here "
            "shares. Refit it without them."
        )


def _recover_lags(
    fitted: Any, params: Mapping[str, float], spatial_terms: Sequence[str], lag_names: Sequence[str]
) -> Iterator[tuple[Array, Array]]:
    """Yield each pair (v, W v) that can be recovered from a fit. Both have shape (units,).

    Parameters
    ----------
    fitted : spreg model
    params : mapping
        Its estimates by name, starting with those of the columns of ``fitted.x``.
    spatial_terms : list of str
        Which of "rho" and "lambda" it has.
    lag_names : list of str
        The names of its lags of X.
    """
    columns = dict(zip(params, fitted.x.T, strict=False))
    for name in lag_names:
        yield columns[name.removeprefix("W_")], columns[name]
    if "lambda" in spatial_terms and abs(params["lambda"]) > _MIN_DIVISOR:
        yield np.ravel(fitted.u), np.ravel(fitted.u - fitted.e_filtered) / params["lambda"]
    # A rho past 1 is refused later, for what it is.
    if "rho" in spatial_terms and _MIN_DIVISOR < abs(params["rho"]) < 1:
        x_beta = fitted.x @ np.array([params[name] for name in columns])
        yield np.ravel(fitted.y), (np.ravel(fitted.predy) - x_beta) / params["rho"]
        reduced_form = np.ravel(fitted.predy_e)
        yield reduced_form, (reduced_form - x_beta) / params["rho"]


def _is_row_standardised(w: Any) -> bool:
    """Tell whether each row of a W, Graph or matrix sums to 1, or to 0 for an island."""
    sums = np.ravel(getattr(w, "sparse", w).sum(axis=1))
    return bool((np.isclose(sums, 1) | (sums == 0)).all())


def _are_lags_means(values_and_lags: Iterable[tuple[Array, Array]]) -> bool:
    """Tell whether, in every pair (v, W v), the lag could be a mean of the neighbours' values.

    A mean lies within the range of the values, which a sum need not. An island's lag is 0.
    """
    for values, lag in values_and_lags:
        tolerance = _LAG_TOLERANCE * np.abs(values).max()
        out_of_range = (lag > values.max() + tolerance) | (lag < values.min() - tolerance)
        is_nonzero = np.abs(lag) > tolerance
        if (out_of_range & is_nonzero).any():
            return False
    return True
