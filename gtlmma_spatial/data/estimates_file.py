"""The estimates file: writing it, reading it, and refusing anything that is not one.

The file is one JSON object, which may come from a stranger. Its *content* is a dict of the fields
in `_FIELDS`. A *triangle* is a symmetric matrix, stored as the rows of its lower triangle with None
for NaN. An *owner* is what an error message calls the estimates, such as their path.
"""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from string import digits
from typing import Any

import numpy as np

from .._support.notes import Note, warn
from .._support.text import format_list
from .._support.types import Array
from ..dates.parsing import parse_first_day
from ..dates.periods import is_frequency
from ..errors import InputError

FORMAT = "gtlmma-estimates"
VERSION = 2
MAX_BYTES = 256 * 2**20
MAX_DEPTH = 16
TREE_ARRAYS = ("left", "right", "feature", "threshold", "value")
SPATIAL_TERMS = {"sar": ("rho",), "sem": ("lambda",), "sarar": ("rho", "lambda"), "slx": ()}

_MODELS_WITH_SLOPES = (*SPATIAL_TERMS, "linear", "partially-linear", "mixed")
_FIELDS_SINCE_VERSION_2 = ("recipe", "covariance")
# The key in "details" that lists the covariance's rows, where their order is not the usual one.
_ORDER_KEY = "covariance_order"
_REMEDY = "Ask its sender to save it again."
# JSON sets no limit on whole numbers, but they must fit a float, and a count must do so exactly.
_LARGEST_NUMBER = 1e308
_LARGEST_COUNT = 2**53
# Rounding may take an eigenvalue of a singular correlation matrix this far below 0.
_EIGENVALUE_TOLERANCE = 1e-6
_SURROGATE = re.compile("[\ud800-\udfff]")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER


def _is_non_negative(value: Any) -> bool:
    return _is_number(value) and value >= 0


def _is_count(value: Any, least: int = 0) -> bool:
    return type(value) is int and least <= value < _LARGEST_COUNT


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_list_of(value: Any, is_valid: Callable[[Any], bool]) -> bool:
    """Tell whether the value is a list whose items all pass a test."""
    return isinstance(value, list) and all(map(is_valid, value))


def _is_dict_of(value: Any, is_valid: Callable[[Any], bool]) -> bool:
    """Tell whether the value is a dict whose values all pass a test."""
    return isinstance(value, dict) and all(map(is_valid, value.values()))


def _is_distinct_names(value: Any) -> bool:
    return _is_list_of(value, _is_text) and len(set(value)) == len(value)


def _is_levels(value: Any) -> bool:
    """Tell whether the value lists the levels of one category: distinct names, at least one."""
    return _is_distinct_names(value) and len(value) > 0


def _is_iso_date(value: Any) -> bool:
    date = parse_first_day(str(value), "ymd")
    return date is not None and date.isoformat() == value


def _is_timing(value: Any) -> bool:
    """Tell whether the value is a valid `Estimates.timing`: which periods of a panel were used."""
    return (
        isinstance(value, dict)
        and value.keys() == {"frequency", "lags", "x_lag", "window", "last_period"}
        and is_frequency(value["frequency"])
        and all(_is_count(value[key]) for key in ("lags", "x_lag", "window"))
        and _is_iso_date(value["last_period"])
    )


def _is_recipe_term(value: Any) -> bool:
    """Tell whether the value defines a term of a forecasting recipe: a name and two counts."""
    return (
        isinstance(value, list)
        and len(value) == 3
        and _is_text(value[0])
        and all(map(_is_count, value[1:]))
    )


def _is_recipe(value: Any) -> bool:
    """Tell whether the value is a valid `Estimates.recipe`: a forecast's terms and past errors."""
    return (
        isinstance(value, dict)
        and value.keys() == {"name", "covariates", "terms", "periods", "record"}
        and _is_text(value["name"])
        and _is_distinct_names(value["covariates"])
        and _is_dict_of(value["terms"], _is_recipe_term)
        and _is_non_negative(value["periods"])
        and _is_dict_of(value["record"], lambda errors: _is_list_of(errors, _is_non_negative))
    )


# For each field, in the order of writing: its test, and how an error says what was expected.
_OPTIONAL_TEXT = (lambda value: value is None or _is_text(value), "text or null")
_FIELDS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "name": _OPTIONAL_TEXT,
    "model": (_is_text, "text"),
    "response": _OPTIONAL_TEXT,
    "variables": (_is_distinct_names, "a list of distinct names"),
    "transform": (_is_text, "text"),
    "graph": _OPTIONAL_TEXT,
    "timing": (lambda value: value is None or _is_timing(value), "a panel's timing or null"),
    "levels": (lambda value: _is_dict_of(value, _is_levels), "lists of levels by term"),
    "n": (lambda value: _is_count(value, 1), "a positive whole number"),
    "sigma2": (_is_non_negative, "a finite number, at least 0"),
    "params": (lambda value: _is_dict_of(value, _is_number), "finite numbers by name"),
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
    """Refuse parameters that are not finite, or not those of the model and variables.

    Parameters
    ----------
    model : str
        The kind of model, such as "sar".
    variables : list of str
        Its covariates.
    params : mapping
        Its estimates by name.
    owner : str
        What the error calls them.
    """
    not_finite = [name for name, value in params.items() if not math.isfinite(value)]
    if not_finite:
        raise InputError(
            f"{owner}: {format_list(not_finite)} is not a finite number. Fit the model again."
        )
    if model not in _MODELS_WITH_SLOPES:
        return

    spatial_terms = SPATIAL_TERMS.get(model, ())
    required = {*variables, *spatial_terms}
    optional = {"intercept"}
    if model in SPATIAL_TERMS:
        optional |= {f"W_{name}" for name in variables}
    missing = required - params.keys()
    unexpected = params.keys() - required - optional
    if missing or unexpected:
        raise InputError(
            f"{owner}: the parameters do not match the variables of a {model} model; missing or "
            f"unexpected: {format_list(sorted(missing | unexpected))}. Fit the model again."
        )
    for name in spatial_terms:
        if abs(params[name]) >= 1:
            raise InputError(
                f"{owner}: {name} is {params[name]:.4g}, outside (-1, 1). Fit the region by MLE."
            )


def _is_tree(tree: Any, n_features: int) -> bool:
    """Tell whether the value is a regression tree on this many covariates.

    A tree is a dict of the `TREE_ARRAYS`, each a list with one entry for each node.
    """
    if not (isinstance(tree, dict) and tree.keys() == set(TREE_ARRAYS)):
        return False
    arrays = [tree[name] for name in TREE_ARRAYS]
    if not all(isinstance(array, list) for array in arrays):
        return False
    n_nodes = len(arrays[0])
    if n_nodes == 0 or any(len(array) != n_nodes for array in arrays):
        return False
    for node, (left, right, feature, threshold, value) in enumerate(zip(*arrays, strict=True)):
        if not (type(left) is type(right) is type(feature) is int):
            return False
        if not (_is_number(threshold) and _is_number(value)):
            return False
        # Children come after their parent, so a walk down the tree always ends.
        is_branch = node < left < n_nodes and node < right < n_nodes and 0 <= feature < n_features
        is_leaf = left == right == feature == -1
        if not (is_branch or is_leaf):
            return False
    return True


def pack_triangle(matrix: Array) -> list[list[float | None]]:
    """List the rows of a square matrix's lower triangle, with None for what is not finite."""
    triangle = []
    for length, row in enumerate(matrix.tolist(), 1):
        triangle.append([value if math.isfinite(value) else None for value in row[:length]])
    return triangle


def unpack_triangle(triangle: Sequence[Sequence[float | None]]) -> Array:
    """Build a symmetric matrix from the rows of its lower triangle, with NaN for None."""
    matrix = np.zeros((len(triangle), len(triangle)))
    for place, row in enumerate(triangle):
        values = np.array(row, dtype=float)
        matrix[place, : place + 1] = values
        matrix[: place + 1, place] = values
    return matrix


def _is_covariance(triangle: list[Any], n_params: int) -> bool:
    """Tell whether a list is the triangle of a positive semi-definite matrix of this size."""
    if len(triangle) != n_params:
        return False
    for length, row in enumerate(triangle, 1):
        if not _is_list_of(row, lambda value: value is None or _is_number(value)):
            return False
        if len(row) != length:
            return False

    matrix = unpack_triangle(triangle)
    variances = np.diag(matrix)
    estimated = variances > 0
    errors = np.sqrt(variances[estimated])
    with np.errstate(all="ignore"):
        correlation = matrix[np.ix_(estimated, estimated)] / errors / errors[:, None]
    if (variances < 0).any() or not np.isfinite(correlation).all():
        return False
    return bool(np.linalg.eigvalsh(correlation).min(initial=0) > -_EIGENVALUE_TOLERANCE)


def check_fields(content: dict[str, Any], owner: str) -> None:
    """Refuse a file's fields unless they make up valid estimates. The error names `owner`."""
    missing_or_unknown = content.keys() ^ _FIELDS.keys()
    if missing_or_unknown:
        names = format_list(sorted(missing_or_unknown))
        raise InputError(f"{owner} has missing or unknown fields: {names}. {_REMEDY}")
    for name, (is_valid, expected) in _FIELDS.items():
        if not is_valid(content[name]):
            raise InputError(f"{owner}: {name!r} must be {expected}. {_REMEDY}")
    text_without_trees = json.dumps(content | {"trees": []}, ensure_ascii=False)
    if _SURROGATE.search(text_without_trees):
        raise InputError(f"{owner} holds characters that are not valid Unicode. {_REMEDY}")

    check_parameters(content["model"], content["variables"], content["params"], owner)
    triangle = content["covariance"]
    if triangle is not None and not _is_covariance(triangle, len(content["params"])):
        raise InputError(
            f"{owner}: 'covariance' is no covariance matrix of its parameters. {_REMEDY}"
        )
    if (content["model"] == "forest") != bool(content["trees"]):
        raise InputError(f"{owner}: a forest, and nothing else, holds trees. {_REMEDY}")
    for number, tree in enumerate(content["trees"]):
        if not _is_tree(tree, len(content["variables"])):
            raise InputError(f"{owner}: tree {number} is not a valid tree. {_REMEDY}")


def _format_on_one_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _format_json(value: Any, indent: str = "") -> str:
    """Write a value as JSON for people to read, with one line for each tree or row of a matrix.

    `indent` holds the spaces that begin the line on which the value starts.
    """
    inner_indent = indent + "  "
    if isinstance(value, dict) and value:
        opening, closing = "{}"
        lines = [
            f"{_format_on_one_line(str(key))}: {_format_json(member, inner_indent)}"
            for key, member in value.items()
        ]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict):
        opening, closing = "[]"
        lines = [_format_on_one_line(member) for member in value]
    else:
        return _format_on_one_line(value)
    body = ",\n".join(inner_indent + line for line in lines)
    return f"{opening}\n{body}\n{indent}{closing}"


def _sort_parameters(content: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Put the names of a file's parameters in the usual order, in which every fit lists them.

    Returns
    -------
    standard : list of str
        The intercept, the variables, their spatial lags, then rho and lambda, as far as present.
    others : list of str
        The rest, shorter names first so that b2 comes before b10.
    """
    variables = content["variables"]
    params = content["params"]
    lags = [f"W_{name}" for name in variables]
    usual_order = ["intercept", *variables, *lags, *SPATIAL_TERMS.get(content["model"], ())]
    standard = [name for name in dict.fromkeys(usual_order) if name in params]
    others = sorted(params.keys() - standard, key=lambda name: (len(name), name))
    return standard, others


def _record_covariance_order(content: dict[str, Any]) -> dict[str, Any]:
    """Return the content with the parameters' order in its details, unless that is the usual one.

    The covariance follows that order, which a tool that sorts the keys of JSON objects would lose.
    """
    standard, _ = _sort_parameters(content)
    order = list(content["params"])
    if content["covariance"] is None or order == standard:
        return content
    return content | {"details": content["details"] | {_ORDER_KEY: order}}


def _recover_parameter_order(content: dict[str, Any], keys_moved: bool, path: Path) -> list[str]:
    """List the parameters in the order in which they were saved, which is the covariance's too.

    Parameters
    ----------
    content : dict
        The file's checked fields. Any record of the order is removed from its details.
    keys_moved : bool
        Whether the fields were out of order, which shows that some tool has rewritten the file.
    path : Path
        For messages.
    """
    has_covariance = content["covariance"] is not None
    if has_covariance and _ORDER_KEY in content["details"]:
        order = content["details"].pop(_ORDER_KEY)
        if not (_is_distinct_names(order) and set(order) == set(content["params"])):
            raise InputError(f"{path}: {_ORDER_KEY!r} must list its parameters. {_REMEDY}")
        return order
    if not keys_moved and not content["recipe"]:
        return list(content["params"])

    standard, others = _sort_parameters(content)
    stems = {name.rstrip(digits) for name in others}  # one numbered series has a known order
    if has_covariance and len(stems) > 1:
        message = (
            f"The keys of {path} were reordered, so its covariance may not follow the order "
            f"{format_list(others)}. The parameters are unaffected. {_REMEDY}"
        )
        warn([Note("source-differs", message)])
    return standard + others


def render_text(content: dict[str, Any]) -> str:
    """Check the fields and return the file's text.

    It has the oldest version of the format that holds them all, so that more releases can read it.
    """
    check_fields(content, f"Estimates {content['name']!r}")
    fields = dict(_record_covariance_order(content))
    version = 1
    for name in _FIELDS_SINCE_VERSION_2:
        if fields[name] is None:
            del fields[name]
        else:
            version = VERSION
    text = _format_json({"format": FORMAT, "version": version, **fields})
    if len(text.encode()) >= MAX_BYTES:
        raise InputError(
            f"The file would pass the {MAX_BYTES // 2**20} MiB limit. Use fewer trees or larger "
            "leaves."
        )
    return text + "\n"


def _is_nested_too_deep(content: dict[str, Any]) -> bool:
    """Tell whether dicts and lists are nested more than `MAX_DEPTH` deep, without recursion."""
    containers: list[Any] = [content]
    for _ in range(MAX_DEPTH):
        children: list[Any] = []
        for container in containers:
            members = container.values() if isinstance(container, dict) else container
            children += [member for member in members if isinstance(member, dict | list)]
        containers = children
    return bool(containers)


def _make_nesting_error(path: Path) -> InputError:
    return InputError(f"{path} is nested more than {MAX_DEPTH} deep, so it is no estimates file.")


def _parse_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dict of a JSON object's keys and values, refusing a key that appears twice."""
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a key appears twice")
    return members


def _parse_finite(text: str) -> float:
    """Read a JSON number, refusing NaN and infinity."""
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(f"it holds {text}, which is not a finite number")
    return value


def _load_json(path: Path) -> Any:
    """Parse a file of limited size as strict JSON. Every failure is an InputError."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is over {MAX_BYTES // 2**20} MiB, the limit for an estimates file."
            )
        return json.loads(
            path.read_bytes(),
            object_pairs_hook=_parse_object,
            parse_constant=_parse_finite,
            parse_float=_parse_finite,
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except RecursionError:
        raise _make_nesting_error(path) from None
    except InputError:  # it is a ValueError too
        raise
    except ValueError as error:
        raise InputError(f"{path} is cut short, altered or not JSON: {error}. {_REMEDY}") from error


def read_fields(path: Path) -> dict[str, Any]:
    """Read and check a file's fields. The parameters come in the order of the covariance."""
    content = _load_json(path)
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"{path} is not an estimates file. Make one with 'gtlmma fit'.")
    if _is_nested_too_deep(content):
        raise _make_nesting_error(path)
    version = content.pop("version", None)
    if not _is_count(version, 1):
        raise InputError(f"{path} has no valid format version. {_REMEDY}")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade gtlmma_spatial."
        )

    keys_moved = list(content) != [name for name in _FIELDS if name in content]
    for name in _FIELDS_SINCE_VERSION_2:
        content.setdefault(name, None)
    check_fields(content, str(path))
    order = _recover_parameter_order(content, keys_moved, path)
    return content | {"params": {name: content["params"][name] for name in order}}
