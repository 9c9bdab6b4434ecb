"""From a command's options to what Python takes. Each function removes the options that it uses."""

import inspect
from collections.abc import Callable
from typing import Any

import gtlmma_spatial as gs

from .._support.text import as_names, check_choice
from ..data.panel import NEIGHBOURS_WIN
from ..errors import InputError
from ..io.open.formats import NEIGHBOURS
from ..spatial import GraphSpec
from . import console
from .arguments import REGRESSIONS

Options = dict[str, Any]

_SEM = {"method": "method", "engine": "engine", "durbin": "durbin"}
_SARAR = _SEM | {"on_unstable": "on_unstable"}
_SAR = _SARAR | {"instruments": "instruments"}
# Each model's class, and its argument for each option.
_MODELS = {
    "sar": ("SAR", _SAR),
    "durbin": ("SAR", _SAR),
    "sem": ("SEM", _SEM),
    "sdem": ("SEM", _SEM),
    "sarar": ("SARAR", _SARAR),
    "slx": ("SLX", {"durbin": "durbin"}),
    "linear": ("Linear", {"ridge": "ridge", "robust": "robust"}),
    "partially-linear": ("PartiallyLinear", {"smooth": "smooth", "robust": "robust"}),
    "mixed": ("Mixed", {"group": "group", "random": "random", "penalty": "penalty"}),
    "forest": (
        "Forest",
        {
            "trees": "n_estimators",
            "leaf": "min_samples_leaf",
            "seed": "random_state",
            "penalty": "penalty",
        },
    ),
}


def take(options: Options, function: Callable[..., Any]) -> Options:
    """Remove and return the options that `function` takes."""
    return {
        name: options.pop(name)
        for name in inspect.signature(function).parameters
        if name in options
    }


def refuse_rest(options: Options, context: str) -> None:
    for name in options:
        raise InputError(f"--{name.replace('_', '-')} does not apply to {context}. Leave it out.")


def panel_from(options: Options) -> Any:
    keep = [*options.get("smooth", []), *options.get("random", [])]
    listed = "neighbours" in options or options.get("shapes", "").lower().endswith(NEIGHBOURS)
    asked = {name: options[name] for name in ("graph", "k") if name in options}
    if listed and asked and asked.items() <= {("graph", GraphSpec.kind), ("k", GraphSpec.k)}:
        console.complain(NEIGHBOURS_WIN, "Note")  # Python cannot tell these from its defaults
    groups = [*as_names(options.get("group")), *options.get("by", [])]
    panel = gs.read_panel(**take(options, gs.read_panel), keep=keep, groups=groups)
    if "log" in options:
        panel = panel.with_logs(options.pop("log"))
    return panel.merged() if options.pop("merge_regions", False) else panel


def model_from(options: Options) -> Any:
    name = options.pop("model", "sar")
    kind, arguments = _MODELS[name]
    for needed in {"partially-linear": ["smooth"], "mixed": ["group"]}.get(name, []):
        if needed not in options:
            raise InputError(f"--model {name} needs --{needed}.")
    given = {
        argument: options.pop(option) for option, argument in arguments.items() if option in options
    }
    if not getattr(gs, kind).spatial:
        refuse_rest(
            {key: None for key in ("graph", "k", "radius") if key in options}, f"--model {name}"
        )
    model = getattr(gs, kind)(**({"durbin": True} if name in ("durbin", "sdem") else {}) | given)
    if "effects" in options:
        return gs.FixedEffects(model, options.pop("effects"), not options.pop("no_lee_yu", False))
    return model


def region_from(panel: Any, options: Options, stacked: bool, spatial: bool = True) -> Any:
    """The rows to fit: every period for fixed effects, and otherwise a cross-section."""
    cut: Any = gs.stack if stacked else gs.cross_section
    return cut(panel, **take(options, cut) | ({} if spatial else {"graph": None}))


def errors_from(options: Options) -> Options:
    """Remove and return the choice of standard errors, under Python's names."""
    for option, kind in (("by", "cluster"), ("cutoff", "conley")):
        if option in options and options.setdefault("errors", kind) != kind:
            raise InputError(f"--{option} applies only to --errors {kind}. Leave it out.")
    names = {"errors": "kind", "by": "by", "cutoff": "radius"}
    return {name: options.pop(option) for option, name in names.items() if option in options}


def models_from(options: Options) -> Options:
    """Each model that --models lists, by its heading."""
    shared: Options = {
        name: options.pop(name) for name in ("effects", "no_lee_yu") if name in options
    }
    models = {}
    for heading in options.pop("models", None) or ["linear", "sar", "sem"]:
        name, _, method = heading.partition(":")
        check_choice("model", name, REGRESSIONS)
        own: Options = {"model": name, **shared} | ({"method": method} if method else {})
        if "on_unstable" in _MODELS[name][1]:
            own["on_unstable"] = "keep"  # a column must hold what its heading says
        models[heading] = model_from(own)
        refuse_rest(own, f"{name} here")
    return models
