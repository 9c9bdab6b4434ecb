"""The estimates file: writing it, and refusing anything that is not one."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from string import digits
from typing import Any

import numpy as np

from .._support.notes import Note, warn
from .._support.text import listing
from .._support.types import Array
from ..dates.parsing import reading
from ..dates.periods import is_frequency
from ..errors import InputError

FORMAT = "gtlmma-estimates"
VERSION = 2
_ADDED_IN_2: dict[str, Any] = {"recipe": None, "covariance": None}
MAX_BYTES = 256 * 2**20
MAX_DEPTH = 16
TREE_ARRAYS = ("left", "right", "feature", "threshold", "value")
SPATIAL_TERMS = {"sar": ("rho",), "sem": ("lambda",), "sarar": ("rho", "lambda"), "slx": ()}
_ORDER = "covariance_order"
_REMEDY = "Ask its sender to save it again."


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308


def _is_count(value: Any, least: int = 0) -> bool:
    return type(value) is int and least <= value < 2**53


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_text, value)) and len(set(value)) == len(value)


def _is_timing(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and value.keys() == {"frequency", "lags", "x_lag", "window", "last_period"}
        and is_frequency(value["frequency"])
        and all(_is_count(value[key]) for key in ("lags", "x_lag", "window"))
        and (date := reading(str(value["last_period"]), "ymd")) is not None
        and date.isoformat() == value["last_period"]
    )


def _maps_to(check: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def _is_size(value: Any) -> bool:
    return _is_number(value) and value >= 0


def _is_term(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 3
        and _is_text(value[0])
        and all(map(_is_count, value[1:]))
    )


def _is_recipe(value: Any) -> bool:
    is_record = _maps_to(lambda sizes: isinstance(sizes, list) and all(map(_is_size, sizes)))
    return (
        isinstance(value, dict)
        and value.keys() == {"name", "covariates", "terms", "periods", "record"}
        and _is_text(value["name"])
        and _is_names(value["covariates"])
        and _maps_to(_is_term)(value["terms"])
        and _is_size(value["periods"])
        and is_record(value["record"])
    )


_OPTIONAL_TEXT = (lambda value: value is None or _is_text(value), "text or null")
_FIELDS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "name": _OPTIONAL_TEXT,
    "model": (_is_text, "text"),
    "response": _OPTIONAL_TEXT,
    "variables": (_is_names, "a list of distinct names"),
    "transform": (_is_text, "text"),
    "graph": _OPTIONAL_TEXT,
    "timing": (lambda value: value is None or _is_timing(value), "a panel's timing or null"),
    "levels": (_maps_to(lambda value: _is_names(value) and bool(value)), "lists of levels by term"),
    "n": (lambda value: _is_count(value, 1), "a positive whole number"),
    "sigma2": (lambda value: _is_number(value) and value >= 0, "a finite number, at least 0"),
    "params": (_maps_to(_is_number), "finite numbers by name"),
    "details": (lambda value: isinstance(value, dict), "an object"),
    "recipe": (
        lambda value: value is None or _is_recipe(value),
        "a recipe's terms and record, or null",
    ),
    "covariance": (lambda value: value is None or isinstance(value, list), "a list or null"),
    "trees": (lambda value: isinstance(value, list), "a list"),
}


def check_parameters(
    model: str, variables: Sequence[str], params: Mapping[str, float], owner: str
) -> None:
    """Refuse parameters that are not finite, or not those of the model and variables."""
    if bad := [name for name, value in params.items() if not math.isfinite(value)]:
        raise InputError(f"{owner}: {listing(bad)} is not a finite number. Fit the model again.")
    if model not in (*SPATIAL_TERMS, "linear", "partially-linear", "mixed"):
        return
    expected = {*variables, *SPATIAL_TERMS.get(model, ())}
    if model in SPATIAL_TERMS:
        expected |= {f"W_{name}" for name in variables} & params.keys()
    if odd := (expected ^ params.keys()) - ({"intercept"} - expected):
        raise InputError(
            f"{owner}: the parameters do not match the variables of a {model} model; missing or "
            f"unexpected: {listing(sorted(odd))}. Fit the model again."
        )
    for name in SPATIAL_TERMS.get(model, ()):
        if abs(params[name]) >= 1:
            raise InputError(
                f"{owner}: {name} is {params[name]:.4g}, outside (-1, 1). Fit the region by MLE."
            )


def _check_tree(tree: Any, features: int) -> bool:
    if not (isinstance(tree, dict) and tree.keys() == set(TREE_ARRAYS)):
        return False
    arrays = [tree[name] for name in TREE_ARRAYS]
    if not all(isinstance(array, list) and len(array) == len(arrays[0]) > 0 for array in arrays):
        return False
    size = len(arrays[0])
    for node, (left, right, feature, threshold, value) in enumerate(zip(*arrays, strict=True)):
        if not (type(left) is type(right) is type(feature) is int):
            return False
        # Children come after their parent, so a walk down the tree always ends.
        branch = node < left < size and node < right < size and 0 <= feature < features
        if not (
            (branch or left == right == feature == -1)
            and _is_number(threshold)
            and _is_number(value)
        ):
            return False
    return True


def square(triangle: Sequence[Sequence[float | None]]) -> Array:
    """A symmetric matrix from the rows of its lower triangle."""
    matrix = np.zeros((len(triangle),) * 2)
    for place, row in enumerate(triangle):
        matrix[place, : place + 1] = matrix[: place + 1, place] = np.array(row, dtype=float)
    return matrix


def _is_covariance(triangle: list[Any], size: int) -> bool:
    if len(triangle) != size or not all(
        isinstance(row, list)
        and len(row) == length
        and all(v is None or _is_number(v) for v in row)
        for length, row in enumerate(triangle, 1)
    ):
        return False
    matrix = square(triangle)
    free = np.diag(matrix) > 0
    scale = np.sqrt(np.diag(matrix)[free])
    with np.errstate(all="ignore"):
        correlation = matrix[np.ix_(free, free)] / scale / scale[:, None]
    if (np.diag(matrix) < 0).any() or not np.isfinite(correlation).all():
        return False
    return bool(np.linalg.eigvalsh(correlation).min(initial=0) > -1e-6)


def check(content: dict[str, Any], owner: str) -> None:
    """Refuse fields that do not make up valid estimates."""
    if odd := content.keys() ^ _FIELDS.keys():
        raise InputError(
            f"{owner} has missing or unknown fields: {listing(sorted(odd))}. {_REMEDY}"
        )
    for name, (valid, expected) in _FIELDS.items():
        if not valid(content[name]):
            raise InputError(f"{owner}: {name!r} must be {expected}. {_REMEDY}")
    if re.search("[\ud800-\udfff]", json.dumps(content | {"trees": []}, ensure_ascii=False)):
        raise InputError(f"{owner} holds characters that are not valid Unicode. {_REMEDY}")
    check_parameters(content["model"], content["variables"], content["params"], owner)
    if content["covariance"] is not None and not _is_covariance(
        content["covariance"], len(content["params"])
    ):
        raise InputError(
            f"{owner}: 'covariance' is no covariance matrix of its parameters. {_REMEDY}"
        )
    if (content["model"] == "forest") != bool(content["trees"]):
        raise InputError(f"{owner}: a forest, and nothing else, holds trees. {_REMEDY}")
    for number, tree in enumerate(content["trees"]):
        if not _check_tree(tree, len(content["variables"])):
            raise InputError(f"{owner}: tree {number} is not a valid tree. {_REMEDY}")


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON that is indented for reading, with one line for each tree or row of a matrix."""
    compact = partial(json.dumps, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{compact(str(key))}: {_laid_out(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict):
        lines = list(map(compact, value))
    else:
        return compact(value)
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def _usual_order(content: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The parameters that the variables put in order, as every fit lists them; and the rest."""
    variables, params = content["variables"], content["params"]
    usual = ["intercept", *variables, *(f"W_{name}" for name in variables)]
    usual += SPATIAL_TERMS.get(content["model"], ())
    placed = [name for name in dict.fromkeys(usual) if name in params]
    return placed, sorted(params.keys() - placed, key=lambda name: (len(name), name))


def _with_order(content: dict[str, Any]) -> dict[str, Any]:
    """JSON objects have no order, so the covariance's is written down unless it is the usual."""
    placed, rest = _usual_order(content)
    if content["covariance"] is None or (list(content["params"]) == placed and not rest):
        return content
    return content | {"details": content["details"] | {_ORDER: list(content["params"])}}


def _written_order(content: dict[str, Any], reordered: bool, path: Path) -> list[str]:
    """The parameters in the order in which they were saved, which is the covariance's too."""
    listed = list(content["params"])
    if content["covariance"] is not None and _ORDER in content["details"]:
        order = content["details"].pop(_ORDER)
        if not (_is_names(order) and {*order} == {*listed}):
            raise InputError(f"{path}: {_ORDER!r} must list its parameters. {_REMEDY}")
        return order
    if not (reordered or content["recipe"]):
        return listed
    placed, rest = _usual_order(content)
    if content["covariance"] is not None and len({name.rstrip(digits) for name in rest}) > 1:
        message = (
            f"The keys of {path} were reordered, so its covariance may not follow the order "
            f"{listing(rest)}. The parameters are unaffected. {_REMEDY}"
        )
        warn([Note("source-differs", message)])
    return placed + rest


def render(content: dict[str, Any]) -> str:
    """The file's text, in the oldest version that holds it all, so that more readers can."""
    check(content, f"Estimates {content['name']!r}")
    content = {
        k: v for k, v in _with_order(content).items() if v is not None or k not in _ADDED_IN_2
    }
    version = VERSION if content.keys() & _ADDED_IN_2 else 1
    text = _laid_out({"format": FORMAT, "version": version, **content})
    if len(text.encode()) >= MAX_BYTES:
        raise InputError(
            f"The file would pass the {MAX_BYTES >> 20} MiB limit. Use fewer trees or larger "
            "leaves."
        )
    return text + "\n"


def _depth(value: Any) -> int:
    level, depth = [value], 0
    while level and depth <= MAX_DEPTH:
        level = [
            child
            for item in level
            for child in (item.values() if isinstance(item, dict) else item)
            if isinstance(child, dict | list)
        ]
        depth += 1
    return depth


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        raise ValueError("a key appears twice")
    return content


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"it holds {text}, which is not a finite number")
    return value


def read(path: Path) -> dict[str, Any]:
    """The checked fields of a file."""
    too_deep = InputError(
        f"{path} is nested more than {MAX_DEPTH} deep, so it is no estimates file."
    )
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is over {MAX_BYTES >> 20} MiB, the limit for an estimates file."
            )
        content = json.loads(
            path.read_bytes(),
            object_pairs_hook=_without_repeats,
            parse_constant=_finite,
            parse_float=_finite,
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} is cut short, altered or not JSON: {error}. {_REMEDY}") from error
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"{path} is not an estimates file. Make one with 'gtlmma fit'.")
    if _depth(content) > MAX_DEPTH:
        raise too_deep
    if not _is_count(version := content.pop("version", None), 1):
        raise InputError(f"{path} has no valid format version. {_REMEDY}")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade gtlmma_spatial."
        )
    reordered = list(content) != [name for name in _FIELDS if name in content]
    content = _ADDED_IN_2 | content
    check(content, str(path))
    order = _written_order(content, reordered, path)
    return content | {"params": {name: content["params"][name] for name in order}}
