"""A default file also serves a call that names its lags or window, as it did in release 0.1.0.

To that end it carries the plain recipe's estimates, among its details.

A *recipe* says how data are prepared and fitted: the *standard* one fits log growth on all history,
and the *plain* one fits own lags in a fixed window.
"""

from dataclasses import replace
from typing import Any

from ...data import estimates_file
from ...data.estimates import Estimates, to_fields
from ...errors import InputError


def attach_plain(standard: Estimates, plain: Estimates) -> Estimates:
    """Put a region's plain estimates among the details of its standard ones."""
    # A black box never reaches a file, so it is held as it is.
    content = plain if plain.predictor is not None else to_fields(plain.without_covariance())
    return replace(standard, details={**standard.details, "plain": content})


def extract_plain(source: Estimates, flag: str) -> Estimates:
    """Get a source's estimates by the plain recipe. `flag` is the option that asked for it."""
    if not source.recipe:
        return source
    plain = source.details.get("plain")
    if isinstance(plain, dict):
        estimates_file.check_fields(plain, f"The plain estimates of {source.name!r}")
        fields: dict[str, Any] = plain | {"recipe": None, "covariance": None}
        plain = Estimates(coefficients=fields.pop("params"), **fields)
    if not isinstance(plain, Estimates):
        raise InputError(
            f"Source {source.name!r} was made by the standard recipe alone. Leave out {flag}, or "
            "have it fitted with --recipe plain."
        )
    return replace(plain, name=source.name)
