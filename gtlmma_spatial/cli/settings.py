"""From a command's options to what the Python functions take.

*Options* are a dict of those that the user gave, named as in Python. Each function here removes the
options that it uses, so that any left at the end can be refused as not applying.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import gtlmma_spatial as gs

from .._support.text import as_names, check_choice
from ..data.panel import NEIGHBOUR_FILE_MESSAGE
from ..errors import InputError
from ..io.amounts import find_size_file
from ..io.open.formats import NEIGHBOUR_SUFFIXES
from ..spatial import GraphSpec
from . import console
from .arguments import REGRESSIONS

Options = dict[str, Any]


class _ModelChoice(NamedTuple):
    """What one value of --model stands for."""

    class_name: str
    options: tuple[str, ...]  # those that it takes
    required: tuple[str, ...] = ()
    durbin: bool = False  # whether it lags every covariate, unless --durbin names some


_SEM_OPTIONS = ("method", "engine", "durbin")
_SARAR_OPTIONS = (*_SEM_OPTIONS, "on_unstable")
_SAR_OPTIONS = (*_SARAR_OPTIONS, "instruments")
_MODELS = {
    "sar": _ModelChoice("SAR", _SAR_OPTIONS),
    "durbin": _ModelChoice("SAR", _SAR_OPTIONS, durbin=True),
    "sem": _ModelChoice("SEM", _SEM_OPTIONS),
    "sdem": _ModelChoice("SEM", _SEM_OPTIONS, durbin=True),
    "sarar": _ModelChoice("SARAR", _SARAR_OPTIONS),
    "slx": _ModelChoice("SLX", ("durbin",)),
    "linear": _ModelChoice("Linear", ("ridge", "robust")),
    "partially-linear": _ModelChoice("PartiallyLinear", ("smooth", "robust"), required=("smooth",)),
    "mixed": _ModelChoice("Mixed", ("group", "random", "penalty"), required=("group",)),
    "forest": _ModelChoice("Forest", ("trees", "leaf", "seed", "penalty")),
}
# The options whose argument, in a model's class or in `summary`, has another name.
_ARGUMENT_NAMES = {
    "trees": "n_estimators",
    "leaf": "min_samples_leaf",
    "seed": "random_state",
    "errors": "kind",
    "cutoff": "radius",
}


def select_options(options: Options, names: Iterable[str]) -> Options:
    """Copy the options that have these names, and leave them in place."""
    return {name: options[name] for name in names if name in options}


def take_options(options: Options, names: Iterable[str]) -> Options:
    """Remove and return the options that have these names."""
    return {name: options.pop(name) for name in names if name in options}


def take_arguments(options: Options, function: Callable[..., Any]) -> Options:
    """Remove and return the options that are arguments of `function`."""
    return take_options(options, inspect.signature(function).parameters)


def _rename_for_python(options: Options) -> Options:
    """Key the options of a model, or of standard errors, by their arguments' names."""
    return {_ARGUMENT_NAMES.get(name, name): value for name, value in options.items()}


def refuse_options(options: Options, context: str) -> None:
    """Refuse the first of these options, if any, as not applying to `context`, as "this model"."""
    if options:
        flag = "--" + next(iter(options)).replace("_", "-")
        raise InputError(f"{flag} does not apply to {context}. Leave it out.")


def read_input_panel(options: Options) -> "gs.Panel":
    """Read the panel that the options describe, and apply --log and --merge-regions."""
    if _has_overruled_default(options):
        console.print_note(NEIGHBOUR_FILE_MESSAGE)
    model_columns = [*options.get("smooth", []), *options.get("random", [])]
    cluster_columns = [*as_names(options.get("group")), *options.get("by", [])]
    if "size" in options and not find_size_file(options["size"]):
        model_columns.append(options["size"])
    cluster_columns += [name for name in options.get("rollup", []) if name != "region"]
    arguments = take_arguments(options, gs.read_panel)
    panel = gs.read_panel(**arguments, keep=model_columns, groups=cluster_columns)
    if "log" in options:
        panel = panel.with_logs(options.pop("log"))
    if options.pop("merge_regions", False):
        panel = panel.merged()
    return panel


def _has_overruled_default(options: Options) -> bool:
    """Tell whether a neighbours file overrules a --graph or --k that was set to its default.

    The Python functions note any other value themselves, but cannot tell these from no choice.
    """
    has_file = "neighbours" in options or options.get("shapes", "").lower().endswith(
        NEIGHBOUR_SUFFIXES
    )
    chosen = select_options(options, ("graph", "k"))
    defaults = {"graph": GraphSpec.kind, "k": GraphSpec.k}
    return bool(has_file and chosen) and chosen == select_options(defaults, chosen)


def build_model(options: Options) -> Any:
    """Build the working model that --model, its options and --effects describe."""
    name = options.pop("model", "sar")
    choice = _MODELS[name]
    for option in choice.required:
        if option not in options:
            raise InputError(f"--model {name} needs --{option}.")
    arguments = _rename_for_python(take_options(options, choice.options))
    if choice.durbin:
        arguments.setdefault("durbin", True)
    model_class = getattr(gs, choice.class_name)
    if not model_class.spatial:
        refuse_options(select_options(options, ("graph", "k", "radius")), f"--model {name}")
    model = model_class(**arguments)
    if "effects" in options:
        lee_yu = not options.pop("no_lee_yu", False)
        return gs.FixedEffects(model, options.pop("effects"), lee_yu)
    return model


def build_compared_models(options: Options) -> dict[str, Any]:
    """Build each model that --models lists, keyed by its heading, such as "sar:2sls"."""
    shared_options = take_options(options, ("effects", "no_lee_yu"))
    models = {}
    for heading in options.pop("models", None) or ["linear", "sar", "sem"]:
        name, _, method = heading.partition(":")
        check_choice("model", name, REGRESSIONS)
        model_options = {"model": name, **shared_options}
        if method:
            model_options["method"] = method
        if "on_unstable" in _MODELS[name].options:
            model_options["on_unstable"] = "keep"  # a column must hold what its heading says
        models[heading] = build_model(model_options)
        refuse_options(model_options, f"{name} here")
    return models


def build_region(panel: "gs.Panel", options: Options, stacked: bool, spatial: bool) -> "gs.Region":
    """Cut from a panel the rows to fit.

    Parameters
    ----------
    panel : Panel
    options : dict
    stacked : bool
        Whether to take every period, for fixed effects, and not one cross-section.
    spatial : bool
        Whether the rows need a graph.
    """
    cut_region: Callable[..., gs.Region] = gs.stack if stacked else gs.cross_section
    arguments = take_arguments(options, cut_region)
    if not spatial:
        arguments["graph"] = None
    return cut_region(panel, **arguments)


def take_standard_errors(options: Options) -> Options:
    """Remove and return the choice of standard errors, as arguments of a fit's `summary`."""
    for option, implied_kind in (("by", "cluster"), ("cutoff", "conley")):
        if option in options:
            options.setdefault("errors", implied_kind)
            if options["errors"] != implied_kind:
                raise InputError(
                    f"--{option} applies only to --errors {implied_kind}. Leave it out."
                )
    return _rename_for_python(take_options(options, ("errors", "by", "cutoff")))
