"""The stock sources, made to fit a run."""

from collections.abc import Sequence
from dataclasses import replace

from .._support.notes import Note
from ..data.estimates import Estimates
from ..data.panel import Panel
from ..data.stock import is_stock
from ..errors import InputError
from .options import Options


def suited(
    files: Sequence[Estimates], panel: Panel, options: Options
) -> tuple[list[Estimates], list[Note]]:
    """The user's own files, then the stock sources of the panel's frequency, in its words."""
    own, stock = [one for one in files if not is_stock(one)], list(filter(is_stock, files))
    if not stock:
        return own, []
    models = [options.models[key] for key in options.shared]
    if options.plain_flags or not all(one.kind == "sar" and one.running() for one in models):
        option = next(iter(options.plain_flags), "--model and --engine")
        raise InputError(
            f"The stock sources serve the default model and recipe. Leave out {option}, or "
            "--source stock."
        )
    kept = [one for one in stock if one.timing and one.timing["frequency"] == panel.frequency]
    message = f"No stock source is {panel.frequency}, so none is used."
    notes = [] if kept else [Note("source-left-out", message)]
    return own + [_renamed(one, panel.y) for one in kept], notes


def _renamed(source: Estimates, response: str) -> Estimates:
    names = {name: name.replace(str(source.response), response, 1) for name in source.variables}
    assert source.covariance
    return replace(
        source,
        response=response,
        variables=tuple(names.values()),
        coefficients={names.get(name, name): value for name, value in source.coefficients.items()},
        covariance=source.covariance.renamed({n: names.get(n, n) for n in source.coefficients}),
    )
