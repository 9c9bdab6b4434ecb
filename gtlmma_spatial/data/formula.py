"""Formulas through formulaic, with categories that are fixed once fitted.

A *factor* is one expression in a formula, such as ``np.log(sqft)`` or ``C(kind)``. The *levels* of
a categorical factor are its possible values. The first is the reference, and has no column.
"""

import ast
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import formulaic
import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import format_list, suggest_option
from ..errors import InputError

_CONTEXT = {"np": np}  # what a formula may use besides the columns
# A factor that calls one of these deals with missing values itself.
_HANDLES_GAPS = re.compile(
    r"\b(isna|isnull|isnan|notna|notnull|isfinite|fillna|nan_to_num|[bf]fill|interpolate|combine_first)\b"
)
_CATEGORICAL_CALL = re.compile(r"C\((?:`(?P<quoted>[^`]+)`|(?P<plain>\w+))[,)]")
_QUOTED_OR_BRACED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"|\{[^}]*\}")
# A call's innermost arguments, or innermost brackets that hold neither | nor ~.
_INNERMOST_BRACKETS = re.compile(r"(?<=\w)\([^()]*\)|\([^()|~]*\)")
_RANDOM_EFFECT = re.compile(r"\([^()~]*\|")  # as in (1 | group)


def _extract_column_name(factor: str) -> str:
    """Extract the name from ``C(name, ...)``. Any other factor is returned as it is."""
    match = _CATEGORICAL_CALL.match(factor)
    if match is None:
        return factor
    return match["quoted"] or match["plain"]


def _parse_level(level: str) -> Any:
    """Turn a level that estimates hold as text back into its number or truth value, if any."""
    try:
        return ast.literal_eval(level)
    except (ValueError, SyntaxError):
        return level


def _blank_out_python(text: str) -> str:
    """Replace a formula's quotes and calls with "_", since there | and ~ are Python's own."""
    outline = _QUOTED_OR_BRACED.sub("_", text)
    while _INNERMOST_BRACKETS.search(outline):
        outline = _INNERMOST_BRACKETS.sub("_", outline)
    return outline


def _check_form(text: str) -> None:
    """Refuse all but one response and one set of terms, naming what other packages mean by more."""
    if not isinstance(text, str):
        raise InputError(f"A formula is text, such as 'price ~ sqft'; got {type(text).__name__}.")
    left, tilde, right = _blank_out_python(text).partition("~")
    if not (tilde and left.strip()) or "|" in left:
        raise InputError(f"A formula reads 'response ~ terms', with one response; got {text!r}.")
    if _RANDOM_EFFECT.search(right):
        raise InputError(
            f"Random effects are not supported in a formula; got {text!r}. Leave them out, and "
            "fit Mixed(group=...)."
        )
    if "|" in right or "~" in right:
        raise InputError(
            f"Instruments are not supported in a formula, nor any other second part; got {text!r}. "
            "Write 'response ~ terms'. SAR('2sls') makes its own instruments for W y."
        )


def _list_factors(text: str) -> list[Any]:
    """List formulaic's Factor objects on a formula's right side; none if it cannot be parsed."""
    right_side = text.partition("~")[2]
    factors = []
    try:
        for term in formulaic.Formula(right_side):
            factors.extend(term.factors)
    except (formulaic.errors.FormulaicError, SyntaxError, AttributeError):
        return []  # evaluating it gives the full message
    return factors


class Formula:
    """A formula evaluated on one frame, able to encode other frames the same way.

    Parameters
    ----------
    text : str
        Such as ``"np.log(price) ~ sqft + C(kind)"``.
    frame : DataFrame
    levels : mapping
        The levels that the user declares for any categorical columns, by column.
    owner : str
        What messages call the data, such as "Region 'Austin'".

    Attributes
    ----------
    response : str
    variables : tuple of str
        The columns of the design matrix, without the intercept.
    columns : DataFrame
        The response and the variables, with the frame's index.
    levels : dict
        The levels as text, by categorical factor.
    """

    def __init__(
        self, text: str, frame: pd.DataFrame, levels: Mapping[str, Sequence[Any]], owner: str
    ) -> None:
        _check_form(text)
        self._text = text
        self._owner = owner
        self._declared_levels = dict(levels)
        self._factors = _list_factors(text)
        left, right = self._evaluate(
            frame,
            lambda data: formulaic.model_matrix(text, data, context=_CONTEXT, na_action="ignore"),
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
        self.levels: dict[str, list[str]] = {}
        for factor, contrasts in self._spec.factor_contrasts.items():
            self.levels[str(factor)] = [str(level) for level in contrasts.levels]
        self._check_categories(frame)

        data_dependent = list(self._spec.transform_state)  # such as scale(x) or a spline
        if data_dependent:
            message = (
                f"{format_list(data_dependent)} is scaled to this region's own rows, so its "
                "coefficients mean something else in another region. Use fixed terms, such as "
                "I(x**2)."
            )
            warn([Note("formula", f"{owner}: {message}")])

    def add_levels(self, frame: pd.DataFrame, levels: Mapping[str, Sequence[str]]) -> Self | None:
        """Evaluate the formula again, with further levels after its own.

        Parameters
        ----------
        frame : DataFrame
            The rows that it was evaluated on.
        levels : mapping
            Other regions' levels as text, by factor. Letter case does not make a level new.

        Returns
        -------
        Formula or None
            None if no level is new.
        """
        extended = {}
        for factor, contrasts in self._spec.factor_contrasts.items():
            own_levels = list(contrasts.levels)
            own_keys = {str(level).casefold() for level in own_levels}
            offered = {level.casefold(): level for level in levels.get(str(factor), ())}
            new_levels = sorted(level for key, level in offered.items() if key not in own_keys)
            column = _extract_column_name(factor.expr)
            if not new_levels or column not in frame.columns:
                continue
            if not isinstance(own_levels[0], str):
                new_levels = [_parse_level(level) for level in new_levels]
            extended[column] = own_levels + new_levels
        if not extended:
            return None
        return type(self)(self._text, frame, self._declared_levels | extended, self._owner)

    def encode(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Build the design matrix of new rows, with their index and the columns first fitted."""
        self._check_categories(frame)
        matrix = self._evaluate(
            frame, lambda data: self._spec.get_model_matrix(data, context=_CONTEXT)
        )
        return matrix.set_axis(frame.index)

    def _convert_categories(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Copy the rows for formulaic: numbered from 0, and with the declared levels imposed."""
        data = pd.DataFrame(frame).reset_index(drop=True)
        calls = [factor.expr for factor in self._factors if factor.expr.startswith("C(")]
        for name in set(map(_extract_column_name, calls)) & set(data.columns):
            if data[name].dtype.kind == "f" and (data[name] % 1 == 0).all():
                data[name] = data[name].astype(int)  # level 1.0 in one region is 1 in another
        for name, levels in self._declared_levels.items():
            if name not in data:
                raise InputError(
                    f"levels names {name!r}, which is no column. {suggest_option(name, data)}"
                )
            self._check_levels(frame[name], levels, name)
            data[name] = pd.Categorical(data[name], categories=list(levels))
        return data

    def _evaluate(self, frame: pd.DataFrame, build: Callable[[pd.DataFrame], Any]) -> Any:
        """Check the rows and call formulaic on them, turning its failures into InputErrors.

        `build` makes that call on the prepared rows, and its result is returned.
        """
        self._check_complete(frame)
        data = self._convert_categories(frame)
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
                f"The columns are {format_list(frame.columns, 16)}; put `backticks` round a name "
                "with spaces."
            ) from error

    def _check_categories(self, frame: pd.DataFrame) -> None:
        """Refuse a missing or unseen category, which formulaic would code as the reference."""
        for factor, contrasts in self._spec.factor_contrasts.items():
            column = _extract_column_name(factor.expr)
            if column in frame.columns:
                self._check_levels(frame[column], contrasts.levels, column)

    def _check_complete(self, frame: pd.DataFrame) -> None:
        """Refuse missing values in the columns used, since a comparison would make them False."""
        for factor in self._factors:
            if _HANDLES_GAPS.search(factor.expr):
                continue
            for name in sorted(set(frame.columns) & factor.required_variables):
                missing = frame[[name]].isna().any(axis=1).to_numpy()
                if missing.any():
                    raise InputError(
                        f"{self._owner}: column {name!r} is missing at "
                        f"{format_list(frame.index[missing])}. Fill or drop those rows."
                    )

    def _check_levels(self, values: pd.Series, levels: Sequence[Any], name: str) -> None:
        """Refuse any of the values, those of the column `name`, that is not among its levels."""
        unknown = ~values.isin(list(levels)).to_numpy()
        if unknown.any():
            raise InputError(
                f"{self._owner}: column {name!r} holds "
                f"{format_list(map(repr, values[unknown].unique()))} at "
                f"{format_list(values.index[unknown])}, but its levels are {format_list(levels)}. "
                "Recode or drop those rows, or list every level in from_formula(levels=...)."
            )
