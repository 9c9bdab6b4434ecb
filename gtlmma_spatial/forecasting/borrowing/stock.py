"""The stock sources that ship in the package, made to fit a run.

They are estimates files, fitted by the standard recipe, which a user can borrow from without having
other regions' data.
"""

from collections.abc import Sequence

from ..._support.notes import Note
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...data.stock import is_stock
from ...errors import InputError
from ..options import RunOptions
from .renaming import rename_response


def select_stock_sources(
    files: Sequence[Estimates], panel: Panel, options: RunOptions
) -> tuple[list[Estimates], list[Note]]:
    """Keep the user's own files, and then the stock sources that have the panel's frequency."""
    own = [file for file in files if not is_stock(file)]
    stock = [file for file in files if is_stock(file)]
    if not stock:
        return own, []
    models = [options.models[estimator] for estimator in options.shared_estimators]
    if options.plain_flags or not all(model.kind == "sar" and model.running() for model in models):
        flag = options.plain_flags[0] if options.plain_flags else "--model and --engine"
        raise InputError(
            f"The stock sources serve the default model and recipe. Leave out {flag}, or "
            "--source stock."
        )
    suitable = [file for file in stock if (file.timing or {}).get("frequency") == panel.frequency]
    if not suitable:
        message = f"No stock source is {panel.frequency}, so none is used."
        return own, [Note("source-left-out", message)]
    return own + [rename_response(file, panel.y) for file in suitable], []
