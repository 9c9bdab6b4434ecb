"""Check that a source's estimates mean the same thing as the target's, and make them so.

The *target* is the region to be predicted, and a *source* another region that it borrows from.
"Theirs" is the source's and "ours" the target's. A categorical *term* has *levels*. The first is
the reference, and each other has a dummy called ``term[T.level]``. The spatial lag of a column,
its Durbin term, is called ``W_column``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .._support.notes import Note
from .._support.text import format_list
from .._support.types import Array
from ..data.covariance import Covariance
from ..data.estimates import Estimates
from ..errors import InputError
from .design import mark_unestimated

_NO_TIMING = {"lags": 0, "x_lag": 0}


def match_source(source: Estimates, target: Estimates) -> tuple[Estimates, list[Note]]:
    """Restate the source in the target's spelling and coding of categories.

    Returns those estimates, and notes of differences that can be lived with. Any other difference
    raises an `InputError` that names it.
    """
    source = _respell_names(source, target)
    _check_same(source, "model", source.model, target.model)
    their_effects = source.details.get("effects")
    our_effects = target.details.get("effects")
    if not (their_effects and our_effects):  # either kind estimates the same slopes
        _check_same(source, "effects", their_effects or "none", our_effects or "none")
    _check_same(source, "transform", source.transform, target.transform)
    if source.response and source.response != target.response:
        raise InputError(
            f"Source {source.name!r} has response {source.response!r} and the target has "
            f"{target.response!r}. Fit both with the same response. If only the name differs, a "
            "forecast or backtest accepts it with --same-response."
        )
    their_timing = source.timing or _NO_TIMING
    our_timing = target.timing or _NO_TIMING
    _check_same(source, "lags", their_timing["lags"], our_timing["lags"])

    source, notes = _recode_categories(source, target)
    check_names("variables", source.name, set(source.variables), set(target.variables))
    _check_same(source, "x_lag", their_timing["x_lag"], our_timing["x_lag"])
    period_matters = our_timing["lags"] or our_timing["x_lag"] or target.transform == "growth"
    if source.timing and target.timing and period_matters:
        _check_same(source, "frequency", their_timing["frequency"], our_timing["frequency"])
    check_names("parameters", source.name, set(source.coefficients), set(target.coefficients))

    graphs_are_named = {source.graph, target.graph}.isdisjoint({"custom", None})
    if graphs_are_named and source.graph != target.graph:
        message = (
            f"Its graph is {source.graph} and the target's is {target.graph}, so rho is only "
            "roughly comparable."
        )
        notes.append(Note("source-differs", message, source.name))
    return source, notes


def check_names(what: str, source: str | None, theirs: set[str], ours: set[str]) -> None:
    """Refuse a source whose names are not the target's.

    Parameters
    ----------
    what : str
        What they are names of, for the message: "variables", say.
    source : str or None
        The source's own name.
    theirs, ours : set of str
        The names in the source, and in the target.
    """
    if theirs != ours:
        raise InputError(
            f"Source {source!r} does not have the target's {what}. Only in the source: "
            f"{format_list(sorted(theirs - ours))}. Only in the target: "
            f"{format_list(sorted(ours - theirs))}. Fit both with the same columns and options."
        )


def _check_same(source: Estimates, what: str, theirs: object, ours: object) -> None:
    """Refuse the source if its value of the setting called `what` is not the target's."""
    if theirs != ours:
        raise InputError(
            f"Source {source.name!r} has {what} {theirs!r} and the target has {ours!r}. "
            f"Fit both with the same {what}."
        )


def _map_spellings(theirs: Iterable[str], ours: Iterable[str]) -> dict[str, str]:
    """Map each of their names to ours that differs only in letter case, or else to itself.

    If two names on one side differ only in case, then case matters, and each maps to itself.
    """
    theirs = set(theirs)
    ours = set(ours)
    ours_by_folded = {name.casefold(): name for name in ours}
    theirs_folded = {name.casefold() for name in theirs}
    if len(ours_by_folded) < len(ours) or len(theirs_folded) < len(theirs):
        return {name: name for name in theirs}
    return {name: ours_by_folded.get(name.casefold(), name) for name in theirs}


def _collect_names(estimates: Estimates) -> set[str]:
    """Collect the names of the response, the variables and the parameters."""
    return {estimates.response or "", *estimates.variables, *estimates.coefficients}


def _name_dummy(term: str, level: str) -> str:
    """Name the dummy of one level of a categorical term, as formulas do."""
    return f"{term}[T.{level}]"


def _respell_names(source: Estimates, target: Estimates) -> Estimates:
    """Give the source the target's letter case in its names, terms and levels."""
    their_names = _collect_names(source)
    our_names = _collect_names(target)
    if our_names == their_names and source.levels == target.levels:
        return source
    new_names = _map_spellings(their_names, our_names)
    levels = {}
    for their_term, our_term in _map_spellings(source.levels, target.levels).items():
        their_levels = source.levels[their_term]
        new_levels = _map_spellings(their_levels, target.levels.get(our_term, ()))
        levels[our_term] = [new_levels[level] for level in their_levels]
        for their_level, our_level in new_levels.items():
            their_dummy = _name_dummy(their_term, their_level)
            our_dummy = _name_dummy(our_term, our_level)
            new_names[their_dummy] = our_dummy
            new_names[f"W_{their_dummy}"] = f"W_{our_dummy}"
    return replace(
        source,
        response=source.response and new_names[source.response],
        variables=tuple(new_names[name] for name in source.variables),
        coefficients={new_names[name]: value for name, value in source.coefficients.items()},
        levels=levels,
        covariance=source.covariance and source.covariance.with_names(new_names),
    )


def _recode_categories(source: Estimates, target: Estimates) -> tuple[Estimates, list[Note]]:
    """Give the source the target's levels of every term, with notes of those it never saw."""
    notes = []
    for term, our_levels in target.levels.items():
        their_levels = source.levels.get(term, our_levels)
        if list(their_levels) == list(our_levels):
            continue
        _check_recodable(source, term, our_levels)
        # A level that the source never saw borrows the effect of the first one that both have.
        stand_in = next((level for level in our_levels if level in their_levels), their_levels[0])
        source = _recode_term(source, term, our_levels, stand_in)
        unseen = [level for level in our_levels if level not in their_levels]
        if unseen:
            message = (
                f"It has no {format_list(unseen)} in {term}, and predicts those as {stand_in}."
            )
            notes.append(Note("source-differs", message, source.name))
    return source, notes


def _check_recodable(source: Estimates, term: str, our_levels: Sequence[str]) -> None:
    """Refuse a source whose effects of `term` cannot be restated for the target's levels.

    The term must be in no interaction, all its dummies or none must have Durbin terms, and an
    intercept or fixed effects must be there to absorb a change of reference.
    """
    their_levels = source.levels[term]
    dummies = {_name_dummy(term, level) for level in their_levels[1:]}
    params = source.coefficients
    main_effect_only = {name for name in source.variables if f"{term}[" in name} == dummies
    has_durbin = [f"W_{name}" in params for name in dummies]
    lagged_alike = all(has_durbin) or not any(has_durbin)
    has_constant = "intercept" in params or source.details.get("effects")
    if not (main_effect_only and lagged_alike and has_constant and dummies <= params.keys()):
        raise InputError(
            f"Source {source.name!r} has the levels {format_list(their_levels)} of {term}, and the "
            f"target has {format_list(our_levels)}. Give both the same ones with "
            "from_formula(levels=...)."
        )


def _recode_term(
    source: Estimates, term: str, our_levels: Sequence[str], stand_in: str
) -> Estimates:
    """Measure the source's effects of one term from the target's reference level.

    A level among `our_levels` that the source lacks gets the effect of its level `stand_in`.
    """
    their_levels = source.levels[term]
    their_dummies = [_name_dummy(term, level) for level in their_levels[1:]]
    our_dummies = [_name_dummy(term, level) for level in our_levels[1:]]
    prefixes = [""]
    if any(f"W_{name}" in source.coefficients for name in their_dummies):
        prefixes.append("W_")

    # Each new parameter is held as a linear combination of the old: a vector of their weights.
    old_names = list(source.coefficients)
    combinations = dict(zip(old_names, np.eye(len(old_names)), strict=True))
    unestimated = []
    for prefix in prefixes:
        effects = {their_levels[0]: np.zeros(len(old_names))}
        for level, dummy in zip(their_levels[1:], their_dummies, strict=True):
            effects[level] = combinations.pop(prefix + dummy)
        reference = effects.get(our_levels[0], effects[stand_in])
        # W's rows sum to 1, so the intercept absorbs a shift in the Durbin terms too.
        if "intercept" in combinations:
            combinations["intercept"] = combinations["intercept"] + reference
        for level, dummy in zip(our_levels[1:], our_dummies, strict=True):
            combinations[prefix + dummy] = effects.get(level, effects[stand_in]) - reference
            if level not in their_levels or our_levels[0] not in their_levels:
                unestimated.append(prefix + dummy)

    weights = np.array(list(combinations.values()))  # (new parameters, old parameters)
    guessed = np.isin(list(combinations), unestimated)
    other_variables = [name for name in source.variables if name not in their_dummies]
    return replace(
        source,
        covariance=source.covariance
        and _transform_covariance(source.covariance, old_names, weights, guessed),
        coefficients=dict(zip(combinations, weights @ source.params.to_numpy(), strict=True)),
        variables=(*other_variables, *our_dummies),
        levels={**source.levels, term: our_levels},
    )


def _transform_covariance(
    covariance: Covariance, names: list[str], weights: Array, guessed: Array
) -> Array:
    """Compute the covariance of linear combinations of the parameters.

    Parameters
    ----------
    covariance : Covariance
        That of the parameters.
    names : list of str
        The parameters, in the order of the columns of `weights`.
    weights : ndarray of shape (combinations, parameters)
    guessed : ndarray of bool, of shape (combinations,)
        Those that the data did not determine. They get NaN, as do any that involve a parameter
        that was not estimated.
    """
    matrix = covariance.to_frame().loc[names, names].to_numpy()
    transformed = weights @ np.nan_to_num(matrix) @ weights.T
    involves_unestimated = weights[:, np.isnan(np.diag(matrix))].any(axis=1)
    return mark_unestimated(transformed, guessed | involves_unestimated)
