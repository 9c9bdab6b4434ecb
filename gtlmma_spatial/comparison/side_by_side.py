"""What goes into a table of regressions: each fit's column, and the notes beneath.

A *heading* is the name of a fit's column. A *kind* is a kind of standard error, such as "cluster".
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.text import check_choice, check_count, format_list
from ..averaging import GTLMMAResult
from ..errors import InputError
from ..models import Fit
from ..models.inference import Inference, check_error_options
from ..models.information import InformationCriteria
from .table import Comparison

# The rows beneath the terms, in order.
_STATISTICS = (
    "Response",
    "Estimator",
    "Effects",
    "Units",
    "Periods",
    "Observations",
    "Weight on own fit",
    "sigma2",
    "R-squared",
    "Within R-squared",
    "Log-likelihood",
    "AIC",
    "BIC",
    "Residual Moran's I",
    "First-stage F",
)
# These terms follow the covariates, in this order.
_LAST_TERMS = ("intercept", "rho", "lambda")
_MOST_LISTED = 20


class _FitColumn(NamedTuple):
    """One fit's part of the table."""

    coefficients: pd.DataFrame  # by term: "estimate", and any "std. error" and "p"
    error_label: str  # the kind of standard error, in words
    statistics: dict[str, Any]


def compare(
    fits: Mapping[str, Fit | GTLMMAResult] | Iterable[Fit | GTLMMAResult],
    *,
    kind: str | Mapping[str, str] | None = None,
    by: Any = None,
    radius: float | None = None,
    digits: int = 4,
    stars: Sequence[float] = (0.1, 0.05, 0.01),
) -> Comparison:
    """Set fits side by side, with standard errors, stars and fit statistics.

    Parameters
    ----------
    fits : mapping or list
        Fits or results of `GTLMMA`, by the heading of their column. A list is numbered.
    kind : str or mapping, optional
        The kind of standard error, as for a fit's ``covariance``: one for all columns, or by
        heading for some. The others show their usual kind.
    by : optional
        What to cluster by, as for ``covariance``, in the columns whose kind is ``"cluster"``.
    radius : float, optional
        How far errors are correlated, in the columns whose kind is ``"conley"``.
    digits : int
        Significant digits.
    stars : list of float
        An estimate gets a star for each of these that its p-value is below.

    Returns
    -------
    Comparison
        Print it, or call ``to_latex()``, ``to_html()`` or ``to_frame()``.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> region = gs.cross_section(gs.datasets.load_baltimore(), "County", transform="log")
    >>> table = gs.compare({"OLS": gs.Linear().fit(region), "SAR": gs.SAR().fit(region)})
    >>> list(table.params.columns)
    ['OLS', 'SAR']
    """
    fits_by_heading = _label_fits(fits)
    check_count("digits", digits, 1)
    if not (isinstance(stars, Sequence) and all(0 < level < 1 for level in stars)):
        raise InputError(f"stars must list p-values, as in (0.05, 0.01), or be (); got {stars!r}.")
    kinds = dict(kind) if isinstance(kind, Mapping) else dict.fromkeys(fits_by_heading, kind)
    for heading in kinds:
        check_choice("heading in kind", heading, fits_by_heading)
    check_error_options(set(kinds.values()), by, radius)

    columns = {}
    for heading, fit in fits_by_heading.items():
        try:
            columns[heading] = _build_column(fit, kinds.get(heading), by, radius)
        except InputError as error:
            message = f"Column {heading!r}: {error}"
            others_offer_it = any(_offers_kind(other, kind) for other in fits_by_heading.values())
            if others_offer_it and not _offers_kind(fit, kind):
                message += " Or give kind by heading, as a mapping."
            raise InputError(message) from None

    star_levels = tuple(sorted(stars, reverse=True))
    return Comparison(
        params=_tabulate_terms(columns, "estimate"),
        std_errors=_tabulate_terms(columns, "std. error"),
        p_values=_tabulate_terms(columns, "p"),
        statistics=_tabulate_statistics(columns),
        notes=_write_notes(fits_by_heading, columns, star_levels),
        digits=digits,
        stars=star_levels,
    )


def _offers_kind(fit: Fit | GTLMMAResult, kind: Any) -> bool:
    """Tell whether a fit can give this kind of standard error."""
    return bool(kind) and kind in getattr(fit, "kinds", ())


def _label_fits(fits: Any) -> dict[str, Any]:
    """Check the fits given to `compare`, and return them by heading. A list's are numbered."""
    if not isinstance(fits, Mapping):
        fit_list = fits if isinstance(fits, Iterable) else [fits]
        fits = {f"({number})": fit for number, fit in enumerate(fit_list, 1)}
    if not fits:
        raise InputError("compare needs at least one fit, as in compare({'SAR': fit}).")
    for heading, fit in fits.items():
        if not isinstance(fit, Fit | GTLMMAResult):
            raise InputError(
                f"compare takes fits, and {heading!r} is a {type(fit).__name__}. Pass what "
                "model.fit(region) returns."
            )
    return {str(heading): fit for heading, fit in fits.items()}


def _get_own_fit(fit: Fit | GTLMMAResult) -> Fit:
    """Return the target's own fit within an average, and any other fit as it is."""
    return fit.target if isinstance(fit, GTLMMAResult) else fit


def _build_column(
    fit: Fit | GTLMMAResult, kind: str | None, by: Any, radius: float | None
) -> _FitColumn:
    """Build one fit's column. `kind`, `by` and `radius` choose its errors, as in `compare`."""
    statistics = _collect_statistics(fit)
    if isinstance(fit, Inference):
        options_by_kind = {"cluster": {"by": by}, "conley": {"radius": radius}}
        errors = fit.errors(kind, **options_by_kind.get(kind or "", {}))
        coefficients = errors.tabulate(fit.params)
        error_label = errors.label
    else:
        coefficients = fit.params.to_frame("estimate")
        error_label = "none"
    # What could not be estimated is held as 0, which a table must not show as a finding.
    omitted = _get_own_fit(fit).estimates.details.get("omitted", ())
    is_doubtful = coefficients.index.isin(omitted) | coefficients.isna().any(axis=1)
    is_placeholder = is_doubtful & (coefficients["estimate"] == 0)
    return _FitColumn(coefficients[~is_placeholder], error_label, statistics)


def _collect_statistics(fit: Fit | GTLMMAResult) -> dict[str, Any]:
    """Collect a fit's rows beneath the terms, by label. What does not apply is None or absent."""
    own_fit = _get_own_fit(fit)
    details = own_fit.estimates.details
    region = own_fit.region
    response = region.response
    if region.transform != "none":
        response = f"{region.transform} {response}"
    estimator = details.get("method", "").upper() or None
    if isinstance(own_fit, InformationCriteria) and not estimator:
        estimator = "ridge" if details.get("ridge") else "OLS"
    statistics = {
        "Response": response,
        "Estimator": estimator,
        "Effects": details.get("effects"),
        "Units": details.get("units"),
        "Periods": details.get("periods"),
        "Observations": len(region),
    }
    if isinstance(fit, GTLMMAResult):
        statistics["Estimator"] = "GTLMMA"
        statistics["Weight on own fit"] = fit.weights.iloc[0]
    else:
        statistics["sigma2"] = fit.sigma2
        statistics["Within R-squared" if "effects" in details else "R-squared"] = fit.r_squared
        statistics["Residual Moran's I"] = getattr(fit, "morans_i", None)
        statistics["First-stage F"] = details.get("first_stage_f")
    if isinstance(fit, InformationCriteria) and not np.isnan(fit.aic):
        statistics |= {"Log-likelihood": fit.log_likelihood, "AIC": fit.aic, "BIC": fit.bic}
    return statistics


def _tabulate_terms(columns: dict[str, _FitColumn], quantity: str) -> pd.DataFrame:
    """Tabulate "estimate", "std. error" or "p" by term and heading, with NaN for a gap."""
    terms: dict[str, None] = {}
    values = {}
    for heading, column in columns.items():
        terms |= dict.fromkeys(column.coefficients.index)
        values[heading] = column.coefficients.get(quantity, np.nan)
    order = [term for term in terms if term not in _LAST_TERMS]
    order += [term for term in _LAST_TERMS if term in terms]
    return pd.DataFrame(values, index=order)


def _tabulate_statistics(columns: dict[str, _FitColumn]) -> pd.DataFrame:
    """Tabulate the statistics by label and heading, without those that no fit has."""
    cells = {}
    for heading, column in columns.items():
        cells[heading] = [column.statistics.get(label) for label in _STATISTICS]
    return pd.DataFrame(cells, index=_STATISTICS, dtype=object).dropna(how="all")


def _have_same_response(first: Any, second: Any) -> bool:
    """Tell whether two fits' likelihoods are of the same values, in whatever order."""
    first_y = np.sort(first.region.y)
    second_y = np.sort(second.region.y)
    same_size = first.observations == second.observations and len(first_y) == len(second_y)
    return same_size and np.allclose(first_y, second_y, rtol=1e-9, atol=0)


def _describe_standard_errors(columns: dict[str, _FitColumn]) -> str:
    """Say which kinds of standard error are shown, and in which columns if they differ."""
    headings_by_label: dict[str, list[str]] = {}
    for heading, column in columns.items():
        headings_by_label.setdefault(column.error_label, []).append(heading)
    if len(headings_by_label) == 1:
        (kinds,) = headings_by_label
    else:
        kinds = "; ".join(
            f"{label} for {format_list(headings, _MOST_LISTED)}"
            for label, headings in headings_by_label.items()
        )
    return f"Standard errors in parentheses: {kinds}."


def _write_notes(
    fits: dict[str, Any], columns: dict[str, _FitColumn], star_levels: Sequence[float]
) -> tuple[str, ...]:
    """Write the notes beneath the table.

    `fits` and `columns` are by heading. `star_levels` are the p-values for one star, two and so on.
    """
    notes = [_describe_standard_errors(columns)]
    if star_levels:
        key = [f"{'*' * stars} p < {level:g}" for stars, level in enumerate(star_levels, 1)]
        notes.append(", ".join(key) + ".")
    with_aic = [fits[heading] for heading, column in columns.items() if "AIC" in column.statistics]
    if not all(_have_same_response(with_aic[0], fit) for fit in with_aic[1:]):
        notes.append("The likelihoods are not all of the same data, so AIC cannot rank them all.")
    for heading, fit in fits.items():
        shown_terms = columns[heading].coefficients.index
        dropped_terms = [term for term in fit.params.index if term not in shown_terms]
        if dropped_terms:
            notes.append(f"Not estimable in {heading}: {format_list(dropped_terms, _MOST_LISTED)}.")
        if getattr(fit, "refitted", False):
            notes.append(f"In {heading} MLE stood in for an unstable fit by instruments.")
        if getattr(fit, "at_bound", False):
            notes.append(f"In {heading} a spatial parameter stopped at its bound.")
    return tuple(notes)
