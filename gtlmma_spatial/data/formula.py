"""Formulas through formulaic, with categories that are fixed once fitted."""

import ast
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import formulaic
import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import listing, suggestion
from ..errors import InputError

_OPTIONS: dict[str, Any] = {"context": {"np": np}, "na_action": "ignore"}
_HANDLES_GAPS = re.compile(
    r"\b(isna|isnull|isnan|notna|notnull|isfinite|fillna|nan_to_num|[bf]fill|interpolate|combine_first)\b"
)


def _column_of(factor: str) -> str:
    """The column in ``C(name, ...)``; any other factor as it is."""
    found = re.match(r"C\((?:`([^`]+)`|(\w+))[,)]", factor)
    return found[1] or found[2] if found else factor


def _typed(level: str) -> Any:
    """The number or truth value that estimates hold as this text."""
    try:
        return ast.literal_eval(level)
    except (ValueError, SyntaxError):
        return level


def _check_form(text: str) -> None:
    """Refuse all but one response and one set of terms, naming what other packages mean by more."""
    if not isinstance(text, str):
        raise InputError(f"A formula is text, such as 'price ~ sqft'; got {type(text).__name__}.")
    bare = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"|\{[^}]*\}", "_", text)
    while (shorter := re.sub(r"(?<=\w)\([^()]*\)|\([^()|~]*\)", "_", bare)) != bare:
        bare = shorter  # inside a call, | and ~ are Python's own operators
    left, tilde, right = bare.partition("~")
    if not (tilde and left.strip()) or "|" in left:
        raise InputError(f"A formula reads 'response ~ terms', with one response; got {text!r}.")
    if re.search(r"\([^()~]*\|", right):
        raise InputError(
            f"Random effects are not supported in a formula; got {text!r}. Leave them out, and "
            "fit Mixed(group=...)."
        )
    if "|" in right or "~" in right:
        raise InputError(
            f"Instruments are not supported in a formula, nor any other second part; got {text!r}. "
            "Write 'response ~ terms'. SAR('2sls') makes its own instruments for W y."
        )


def _factors(text: str) -> list[Any]:
    """The factors on a formula's right side."""
    try:
        return [
            factor for term in formulaic.Formula(text.partition("~")[2]) for factor in term.factors
        ]
    except (formulaic.errors.FormulaicError, SyntaxError, AttributeError):
        return []  # evaluating it gives the full message


class Formula:
    """A formula evaluated on one frame, able to encode other frames the same way."""

    def __init__(
        self, text: str, frame: pd.DataFrame, levels: Mapping[str, Sequence[Any]], owner: str
    ) -> None:
        self._text, self._owner, self._declared = text, owner, dict(levels)
        _check_form(text)
        self._factors = _factors(text)
        left, right = self._evaluate(
            frame, lambda data: formulaic.model_matrix(text, data, **_OPTIONS)
        )
        if left.shape[1] != 1:
            raise InputError(f"The left side of {text!r} must be one numeric column.")
        if "Intercept" not in right.columns:
            raise InputError(
                f"Leave the intercept in {text!r}, and pass intercept=False to the model instead."
            )
        self._spec = right.model_spec
        self.response = str(left.columns[0])
        self.variables = tuple(name for name in right.columns if name != "Intercept")
        self.columns = pd.concat([left, right[list(self.variables)]], axis=1).set_axis(frame.index)
        self.levels = {
            str(factor): [str(level) for level in state.levels]
            for factor, state in self._spec.factor_contrasts.items()
        }
        self._check_categories(frame)
        if fitted := list(self._spec.transform_state):
            message = (
                f"{listing(fitted)} is scaled to this region's own rows, so its coefficients mean "
                "something else in another region. Use fixed terms, such as I(x**2)."
            )
            warn([Note("formula", f"{owner}: {message}")])

    def allowing(self, frame: pd.DataFrame, levels: Mapping[str, Sequence[str]]) -> Self | None:
        """The same formula with these levels after its own, or None if none of them is new."""
        wider = {}
        for factor, state in self._spec.factor_contrasts.items():
            own = list(state.levels)
            known = {str(level).casefold() for level in own}
            given = {level.casefold(): level for level in levels.get(str(factor), ())}
            new = sorted(level for key, level in given.items() if key not in known)
            if new and (name := _column_of(factor.expr)) in frame.columns:
                wider[name] = own + [
                    text if isinstance(own[0], str) else _typed(text) for text in new
                ]
        return type(self)(self._text, frame, self._declared | wider, self._owner) if wider else None

    def encode(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The covariates of new rows."""
        self._check_categories(frame)
        matrix = self._evaluate(
            frame, lambda data: self._spec.get_model_matrix(data, context={"np": np})
        )
        return matrix.set_axis(frame.index)

    def _evaluate(self, frame: pd.DataFrame, build: Any) -> Any:
        data = pd.DataFrame(frame).reset_index(drop=True)
        self._check_complete(frame)
        wrapped = {_column_of(f.expr) for f in self._factors if f.expr.startswith("C(")}
        for name in wrapped & set(data.columns):
            if data[name].dtype.kind == "f" and (data[name] % 1 == 0).all():
                data[name] = data[name].astype(int)  # level 1.0 in one region is 1 in another
        for name, levels in self._declared.items():
            if name not in data:
                raise InputError(
                    f"levels names {name!r}, which is no column. {suggestion(name, data)}"
                )
            self._check_known(frame[name], levels, name)
            data[name] = pd.Categorical(data[name], categories=list(levels))
        try:
            # The Region names any value that is not finite.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
                return build(data)
        except formulaic.errors.DataMismatchWarning as error:
            raise InputError(
                f"{self._owner}: {self._text!r} meets a category that it was not fitted on "
                f"({str(error).split('. ')[0]}). Recode or drop those rows."
            ) from None
        except (formulaic.errors.FormulaicError, SyntaxError, TypeError, ValueError) as error:
            raise InputError(
                f"{self._owner}: cannot evaluate {self._text!r}: {str(error).splitlines()[0]} "
                f"The columns are {listing(frame.columns, 16)}; put `backticks` round a name with "
                "spaces."
            ) from error

    def _check_categories(self, frame: pd.DataFrame) -> None:
        """formulaic would code a missing or unseen category as the reference level."""
        for factor, state in self._spec.factor_contrasts.items():
            if (name := _column_of(factor.expr)) in frame.columns:
                self._check_known(frame[name], state.levels, name)

    def _check_complete(self, frame: pd.DataFrame) -> None:
        """A comparison would turn a missing value into False, which nothing later can tell."""
        for factor in self._factors:
            if _HANDLES_GAPS.search(factor.expr):
                continue
            for name in sorted(set(frame.columns) & factor.required_variables):
                if (blank := frame[[name]].isna().any(axis=1).to_numpy()).any():
                    raise InputError(
                        f"{self._owner}: column {name!r} is missing at "
                        f"{listing(frame.index[blank])}. Fill or drop those rows."
                    )

    def _check_known(self, values: pd.Series, levels: Sequence[Any], name: str) -> None:
        if (unknown := ~values.isin(list(levels)).to_numpy()).any():
            raise InputError(
                f"{self._owner}: column {name!r} holds "
                f"{listing(map(repr, values[unknown].unique()))} at "
                f"{listing(values.index[unknown])}, but its levels are {listing(levels)}. Recode "
                "or drop those rows, or list every level in from_formula(levels=...)."
            )
