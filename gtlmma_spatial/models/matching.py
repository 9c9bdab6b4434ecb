"""Whether a source's estimates mean the same thing as the target's."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._support.notes import Note
from .._support.text import listing
from .._support.types import Array
from ..data.covariance import Covariance
from ..data.estimates import Estimates
from ..errors import InputError


def match(source: Estimates, target: Estimates) -> tuple[Estimates, list[Note]]:
    """The source in the target's coding of categories, or an error that names the mismatch."""
    source = _respelled(source, target)
    _check_same(source, "model", source.model, target.model)
    effects = [estimates.details.get("effects") for estimates in (source, target)]
    if not all(effects):  # either kind estimates the same slopes
        _check_same(source, "effects", *(kind or "none" for kind in effects))
    _check_same(source, "transform", source.transform, target.transform)
    _check_same(source, "response", source.response or target.response, target.response)
    theirs, ours = (estimates.timing or {"lags": 0, "x_lag": 0} for estimates in (source, target))
    _check_same(source, "lags", theirs["lags"], ours["lags"])
    source, notes = _recoded(source, target)
    check_names("variables", source.name, set(source.variables), set(target.variables))
    _check_same(source, "x_lag", theirs["x_lag"], ours["x_lag"])
    if (
        source.timing
        and target.timing
        and (ours["lags"] or ours["x_lag"] or target.transform == "growth")
    ):
        _check_same(source, "frequency", theirs["frequency"], ours["frequency"])
    check_names("parameters", source.name, set(source.coefficients), set(target.coefficients))
    if source.graph != target.graph and not {"custom", None} & {source.graph, target.graph}:
        message = (
            f"Its graph is {source.graph} and the target's is {target.graph}, so rho is only "
            "roughly comparable."
        )
        notes.append(Note("source-differs", message, source.name))
    return source, notes


def check_names(what: str, source: str | None, theirs: set[str], ours: set[str]) -> None:
    """Refuse a source whose variables or parameters are not the target's."""
    if theirs != ours:
        raise InputError(
            f"Source {source!r} does not have the target's {what}. Only in the source: "
            f"{listing(sorted(theirs - ours))}. Only in the target: "
            f"{listing(sorted(ours - theirs))}. Fit both with the same columns and options."
        )


def _check_same(source: Estimates, what: str, theirs: object, ours: object) -> None:
    if theirs != ours:
        raise InputError(
            f"Source {source.name!r} has {what} {theirs!r} and the target has {ours!r}. "
            f"Fit both with the same {what}."
        )


def _spelling(theirs: Iterable[str], ours: Iterable[str]) -> dict[str, str]:
    """Our spelling of their names that differ only in letter case, where no two names clash."""
    theirs, ours = set(theirs), set(ours)
    spelling = {name.casefold(): name for name in ours}
    if len(spelling) < len(ours) or len({name.casefold() for name in theirs}) < len(theirs):
        spelling = {}
    return {name: spelling.get(name.casefold(), name) for name in theirs}


def _respelled(source: Estimates, target: Estimates) -> Estimates:
    """The source with the target's spelling of its names, categories and levels."""
    ours, theirs = ({e.response or "", *e.variables, *e.coefficients} for e in (target, source))
    if ours == theirs and source.levels == target.levels:
        return source
    levels = {}
    parts: dict[str, str] = {}
    for term, own in _spelling(source.levels, target.levels).items():
        spelling = _spelling(source.levels[term], target.levels.get(own, ()))
        levels[own] = [spelling[level] for level in source.levels[term]]
        parts |= {f"{term}[T.{old}]": f"{own}[T.{new}]" for old, new in spelling.items()}
    parts |= {f"W_{old}": f"W_{new}" for old, new in parts.items()}
    renamed = _spelling(theirs, ours) | parts
    return replace(
        source,
        response=source.response and renamed[source.response],
        variables=tuple(renamed[name] for name in source.variables),
        coefficients={renamed[name]: value for name, value in source.coefficients.items()},
        levels=levels,
        covariance=source.covariance and source.covariance.renamed(renamed),
    )


def _recoded(source: Estimates, target: Estimates) -> tuple[Estimates, list[Note]]:
    """Measure the source's category effects from the target's reference level."""
    notes = []
    for term, ours in target.levels.items():
        theirs = source.levels.get(term, ours)
        if list(theirs) == list(ours):
            continue
        # Each parameter is held as its combination of the source's own.
        names = list(source.coefficients)
        values = dict(zip(names, np.eye(len(names)), strict=True))
        nothing = np.zeros(len(names))
        old, new = ([f"{term}[T.{level}]" for level in levels[1:]] for levels in (theirs, ours))
        main_effect = {name for name in source.variables if f"{term}[" in name} == set(old)
        lagged = {f"W_{name}" in values for name in old}
        has_level = "intercept" in values or source.details.get("effects")
        if not (main_effect and len(lagged) < 2 and has_level and {*old} <= values.keys()):
            raise InputError(
                f"Source {source.name!r} has the levels {listing(theirs)} of {term}, and the "
                f"target has {listing(ours)}. Give both the same ones with "
                "from_formula(levels=...)."
            )
        # A level that the source never saw borrows the effect of the first one that both have.
        stand_in = next((level for level in ours if level in theirs), theirs[0])
        # W's rows sum to 1, so the intercept absorbs a shift in the Durbin terms too.
        for prefix in ("", "W_") if any(f"W_{name}" in values for name in old) else ("",):
            effects = dict(
                zip(theirs, [nothing, *(values.pop(prefix + n) for n in old)], strict=True)
            )
            base, *rest = (effects.get(level, effects[stand_in]) for level in ours)
            if "intercept" in values:
                values["intercept"] = values["intercept"] + base
            values |= {prefix + n: effect - base for n, effect in zip(new, rest, strict=True)}
        variables = (*(name for name in source.variables if name not in old), *new)
        rows = np.array(list(values.values()))
        # An effect was not estimated unless the source saw its level and the reference.
        blind = [n for n, level in zip(new, ours[1:], strict=True) if {level, ours[0]} - {*theirs}]
        guessed = np.isin(list(values), [*blind, *(f"W_{name}" for name in blind)])
        source = replace(
            source,
            covariance=source.covariance and _combined(source.covariance, names, rows, guessed),
            coefficients=dict(zip(values, rows @ source.params.to_numpy(), strict=True)),
            variables=variables,
            levels={**source.levels, term: ours},
        )
        if unseen := [level for level in ours if level not in theirs]:
            message = f"It has no {listing(unseen)} in {term}, and predicts those as {stand_in}."
            notes.append(Note("source-differs", message, source.name))
    return source, notes


def _combined(covariance: Covariance, names: list[str], rows: Array, guessed: Array) -> Array:
    """The covariance of these combinations of the parameters; NaN for any not estimated."""
    matrix = covariance.to_frame().loc[names, names].to_numpy()
    result = rows @ np.nan_to_num(matrix) @ rows.T
    guessed = guessed | rows[:, np.isnan(np.diag(matrix))].any(axis=1)
    result[guessed] = result[:, guessed] = np.nan
    return result
