"""What goes into a table of fits side by side."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.text import check_choice, check_count, listing
from ..averaging import GTLMMAResult
from ..errors import InputError
from ..models import Fit
from ..models.inference import Inference, check_options
from ..models.information import Likelihood
from .table import Comparison

_STATISTICS = (
    *("Response", "Estimator", "Effects", "Units", "Periods", "Observations", "Weight on own fit"),
    *("sigma2", "R-squared", "Within R-squared", "Log-likelihood", "AIC", "BIC"),
    *("Residual Moran's I", "First-stage F"),
)


class _Column(NamedTuple):
    table: pd.DataFrame
    errors: str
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
    by, radius
        For the columns whose kind is ``"cluster"``, and ``"conley"``.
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
    >>> region = gs.cross_section(gs.datasets.load_baltimore(), "county", transform="log")
    >>> table = gs.compare({"OLS": gs.Linear().fit(region), "SAR": gs.SAR().fit(region)})
    """
    named = _named(fits)
    check_count("digits", digits, 1)
    if not (isinstance(stars, Sequence) and all(0 < level < 1 for level in stars)):
        raise InputError(f"stars must list p-values, as in (0.05, 0.01), or be (); got {stars!r}.")
    kinds = dict(kind) if isinstance(kind, Mapping) else dict.fromkeys(named, kind)
    for name in kinds:
        check_choice("heading in kind", name, named)
    check_options(set(kinds.values()), by, radius)
    columns = {}
    for name, fit in named.items():
        try:
            columns[name] = _column(fit, kinds.get(name), by, radius)
        except InputError as error:
            mixed = kind and any(kind in getattr(other, "kinds", ()) for other in named.values())
            lacks = kind not in getattr(fit, "kinds", ())
            remedy = " Or give kind by heading, as a mapping." if mixed and lacks else ""
            raise InputError(f"Column {name!r}: {error}{remedy}") from None

    terms = dict.fromkeys(term for column in columns.values() for term in column.table.index)
    order = sorted(terms, key=lambda term: {"intercept": 1, "rho": 2, "lambda": 3}.get(term, 0))
    params, errors, p_values = (
        pd.DataFrame({name: c.table.get(part, np.nan) for name, c in columns.items()}, order)
        for part in ("estimate", "std. error", "p")
    )
    cells = {name: map(column.statistics.get, _STATISTICS) for name, column in columns.items()}
    statistics = pd.DataFrame({n: list(c) for n, c in cells.items()}, _STATISTICS, dtype=object)
    levels = tuple(sorted(stars, reverse=True))
    notes = _notes(named, columns, levels)
    return Comparison(params, errors, p_values, statistics.dropna(how="all"), notes, digits, levels)


def _named(fits: Any) -> dict[str, Any]:
    if not isinstance(fits, Mapping):
        several = fits if isinstance(fits, Iterable) else [fits]
        fits = {f"({number})": fit for number, fit in enumerate(several, 1)}
    if not fits:
        raise InputError("compare needs at least one fit, as in compare({'SAR': fit}).")
    for name, fit in fits.items():
        if not isinstance(fit, Fit | GTLMMAResult):
            raise InputError(
                f"compare takes fits, and {name!r} is a {type(fit).__name__}. Pass what "
                "model.fit(region) returns."
            )
    return {str(name): fit for name, fit in fits.items()}


def _column(fit: Fit | GTLMMAResult, kind: str | None, by: Any, radius: float | None) -> _Column:
    own = fit.target if isinstance(fit, GTLMMAResult) else fit
    details, region = own.estimates.details, own.region
    response = region.response
    statistics = {
        "Response": response if region.transform == "none" else f"{region.transform} {response}",
        "Estimator": details.get("method", "").upper() or None,
        "Effects": details.get("effects"),
        "Units": details.get("units"),
        "Periods": details.get("periods"),
        "Observations": len(region),
    }
    if isinstance(own, Likelihood) and not statistics["Estimator"]:
        statistics["Estimator"] = "ridge" if details.get("ridge") else "OLS"
    table, label = fit.params.to_frame("estimate"), "none"
    if isinstance(fit, GTLMMAResult):
        statistics |= {"Estimator": "GTLMMA", "Weight on own fit": fit.weights.iloc[0]}
    else:
        statistics["sigma2"] = fit.sigma2
        statistics["Within R-squared" if "effects" in details else "R-squared"] = fit.r_squared
        statistics["Residual Moran's I"] = getattr(fit, "morans_i", None)
        statistics["First-stage F"] = details.get("first_stage_f")
    if isinstance(fit, Likelihood) and not np.isnan(fit.aic):
        statistics |= {"Log-likelihood": fit.log_likelihood, "AIC": fit.aic, "BIC": fit.bic}
    if isinstance(fit, Inference):
        options = {"cluster": {"by": by}, "conley": {"radius": radius}}.get(kind or "", {})
        errors = fit.errors(kind, **options)
        table, label = errors.table(fit.params), errors.label
    # What could not be estimated is held as 0, which a table must not show as a finding.
    unsure = table.index.isin(details.get("omitted", ())) | table.isna().any(axis=1)
    return _Column(table[~(unsure & (table["estimate"] == 0))], label, statistics)


def _same_values(first: Any, second: Any) -> bool:
    """Whether two likelihoods are of the same response."""
    ours, theirs = np.sort(first.region.y), np.sort(second.region.y)
    same_size = first.observations == second.observations and len(ours) == len(theirs)
    return same_size and np.allclose(ours, theirs, rtol=1e-9, atol=0)


def _notes(
    fits: dict[str, Any], columns: dict[str, _Column], levels: Sequence[float]
) -> tuple[str, ...]:
    headings: dict[str, list[str]] = {}
    for name, column in columns.items():
        headings.setdefault(column.errors, []).append(name)
    kinds = "; ".join(
        label if len(headings) == 1 else f"{label} for {listing(names, 20)}"
        for label, names in headings.items()
    )
    notes = [f"Standard errors in parentheses: {kinds}."]
    if levels:
        notes.append(", ".join(f"{'*' * n} p < {p:g}" for n, p in enumerate(levels, 1)) + ".")
    likely = [fits[name] for name, column in columns.items() if "AIC" in column.statistics]
    if not all(_same_values(likely[0], fit) for fit in likely[1:]):
        notes.append("The likelihoods are not all of the same data, so AIC cannot rank them all.")
    for name, fit in fits.items():
        if gone := [term for term in fit.params.index if term not in columns[name].table.index]:
            notes.append(f"Not estimable in {name}: {listing(gone, 20)}.")
        if getattr(fit, "refitted", False):
            notes.append(f"In {name} MLE stood in for an unstable fit by instruments.")
        if getattr(fit, "at_bound", False):
            notes.append(f"In {name} a spatial parameter stopped at its bound.")
    return tuple(notes)
