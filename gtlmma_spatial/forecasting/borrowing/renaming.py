"""Borrowing from a source whose response has another name than the panel's."""

import re
from dataclasses import replace

from ...data.estimates import Estimates


def rename_response(source: Estimates, response: str) -> Estimates:
    """Give a source another response, in the names of the terms that are made from it too.

    A covariate keeps its name, even one that begins with the response's, as price_cuts does.
    """
    if source.response is None:
        return source
    in_own_term = re.compile(
        rf"^(W_)?{re.escape(source.response)}(?=_(trend|(lag|near|mean|season)([0-9]+|_rest))$)"
    )
    new_names = {
        name: in_own_term.sub(lambda match: (match[1] or "") + response, name)
        for name in (*source.variables, *source.coefficients)
    }
    return replace(
        source,
        response=response,
        variables=tuple(new_names[name] for name in source.variables),
        coefficients={new_names[name]: value for name, value in source.coefficients.items()},
        covariance=source.covariance and source.covariance.with_names(new_names),
    )
