"""A default file also serves a call that names its lags or window, as it did in release 0.1.0.

To that end it carries the plain recipe's estimates, among its details.
"""

from dataclasses import replace
from typing import Any

from ..data import estimates_file
from ..data.estimates import Estimates, to_fields
from ..errors import InputError


def with_plain(standard: Estimates, plain: Estimates) -> Estimates:
    """The standard estimates, holding the plain ones."""
    if plain.predictor is not None:  # a black box never reaches a file
        return replace(standard, details={**standard.details, "plain": plain})
    content = to_fields(plain.without_covariance())
    return replace(standard, details={**standard.details, "plain": content})


def as_plain(source: Estimates, option: str) -> Estimates:
    """A source's estimates by the plain recipe, which `option` has asked for."""
    if not source.recipe:
        return source
    held = source.details.get("plain")
    if isinstance(held, dict):
        estimates_file.check(held, f"The plain estimates of {source.name!r}")
        fields: dict[str, Any] = held | {"recipe": None, "covariance": None}
        held = Estimates(coefficients=fields.pop("params"), **fields)
    if not isinstance(held, Estimates):
        raise InputError(
            f"Source {source.name!r} was made by the standard recipe alone. Leave out {option}, or "
            "have it fitted with --recipe plain."
        )
    return replace(held, name=source.name)
