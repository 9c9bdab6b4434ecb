"""What a region shares: its estimates, and enough labels to tell whether they are comparable."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.files import staged
from .._support.types import PathLike
from ..errors import InputError
from . import estimates_file, spreg_fits
from .covariance import Covariance


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Estimates:
    """One region's fitted model, without its rows.

    Attributes
    ----------
    name : str or None
        The region.
    model : str
        The kind of working model, such as ``"sar"``.
    response : str or None
        The response's name, if known.
    variables : tuple of str
        The covariates that transfer.
    coefficients : mapping
        The parameters by name; `params` gives them as a Series.
    n : int
        The rows fitted.
    sigma2 : float
        The estimated error variance.
    transform, graph : str
        What was done to the data, and how units were linked (None without a graph).
    timing : mapping or None
        For a panel: ``frequency``, ``lags``, ``x_lag``, ``window`` and ``last_period``.
    levels : mapping
        The levels of each categorical term, the reference first.
    details : mapping
        How the fit went: its method, flags and diagnostics.
    trees : sequence
        A forest's trees, as plain arrays.
    predictor : object or None
        A fitted regressor, which stays in memory and is never saved.
    covariance : Covariance or None
        That of the parameters, where the model has one; ``covariance.to_frame()`` shows it. It
        may be given as a matrix in the parameters' order, or as a function that returns one.
    recipe : mapping or None
        For the standard forecasting recipe: its terms, and the region's record of errors.
    """

    name: str | None
    model: str
    response: str | None
    variables: tuple[str, ...]
    coefficients: Mapping[str, float]
    n: int
    sigma2: float
    transform: str = "none"
    graph: str | None = None
    timing: Mapping[str, Any] | None = None
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    trees: Sequence[Mapping[str, Sequence[float]]] = ()
    predictor: Any = None
    covariance: Any = None
    recipe: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        values = {name: float(value) for name, value in self.coefficients.items()}
        object.__setattr__(self, "variables", tuple(self.variables))
        object.__setattr__(self, "coefficients", MappingProxyType(values))
        if self.covariance is not None and not isinstance(self.covariance, Covariance):
            object.__setattr__(self, "covariance", Covariance(list(values), self.covariance))
        elif self.covariance is not None and {*self.covariance.names} != values.keys():
            object.__setattr__(self, "covariance", None)  # it was another model's
        estimates_file.check_parameters(
            self.model, self.variables, values, f"Estimates {self.name!r}"
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"coefficients": dict(self.coefficients)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimates):
            return NotImplemented
        return self.predictor is other.predictor and to_fields(self) == to_fields(other)

    def __repr__(self) -> str:
        return (
            f"<Estimates {self.name or '(unnamed)'}: {self.model}, {self.response or 'y'} ~ "
            f"{' + '.join(self.variables) or '1'}, n = {self.n:,}, transform {self.transform}>"
        )

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return pd.Series(dict(self.coefficients), dtype=float, name=self.name)

    def with_name(self, name: str) -> Self:
        """The same estimates under another region's name."""
        return replace(self, name=name)

    def without_covariance(self) -> Self:
        """The same estimates, for a source that would rather not share their covariance."""
        return replace(self, covariance=None)

    def save(self, path: PathLike) -> Path:
        """Write a JSON file, atomically, and return its path."""
        if self.predictor is not None:
            raise InputError(
                "A black-box regressor cannot be saved without pickling code. Pass it as a "
                "source in memory, or fit Forest, whose trees are saved as plain arrays."
            )
        path = Path(path)
        text = estimates_file.render(to_fields(self))
        with staged(path.parent) as scratch:
            (scratch / path.name).write_text(text, encoding="utf-8")
        return path

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file written by `save`. It is checked in full, and nothing in it is run.

        Estimates saved without a name take the file's.
        """
        content = estimates_file.read(Path(path))
        content["name"] = content["name"] or Path(path).stem
        if content["covariance"] is not None:
            content["covariance"] = estimates_file.square(content["covariance"])
        return cls(coefficients=content.pop("params"), **content)

    @classmethod
    def from_spreg(
        cls,
        fitted: Any,
        name: str | None = None,
        *,
        transform: str = "none",
        graph: str = "custom",
        w: Any = None,
    ) -> Self:
        """Take the estimates of a model fitted by spreg.

        ``ML_Lag`` and ``GM_Lag`` become SAR, ``ML_Error`` and ``GM_Error`` SEM, ``GM_Combo``
        SARAR, and ``OLS`` Linear, or SLX with ``slx_lags=1``.

        Give spreg ``name_x`` (or DataFrames), since variables are matched by name, and
        row-standardised weights. spreg does not keep them, so pass them as `w` for an exact check;
        otherwise they are judged by the spatial lags that the fit implies.
        """
        fields = spreg_fits.fields(fitted, w)
        scheme = None if fields["model"] == "linear" else graph
        return cls(name=name, transform=transform, graph=scheme, **fields)


def _triangle(estimates: Estimates) -> list[list[float | None]] | None:
    if estimates.covariance is None:
        return None
    order = [estimates.covariance.names.index(name) for name in estimates.coefficients]
    rows = estimates.covariance.matrix[np.ix_(order, order)].tolist()
    return [
        [v if math.isfinite(v) else None for v in row[:size]] for size, row in enumerate(rows, 1)
    ]


def to_fields(estimates: Estimates) -> dict[str, Any]:
    """The fields of a file."""
    return {
        "name": estimates.name,
        "model": estimates.model,
        "response": estimates.response,
        "variables": list(estimates.variables),
        "transform": estimates.transform,
        "graph": estimates.graph,
        "timing": None if estimates.timing is None else dict(estimates.timing),
        "levels": {term: list(levels) for term, levels in estimates.levels.items()},
        "n": int(estimates.n),
        "sigma2": float(estimates.sigma2),
        "params": dict(estimates.coefficients),
        "details": copy.deepcopy(dict(estimates.details)),
        "recipe": copy.deepcopy(estimates.recipe),
        "covariance": _triangle(estimates),
        "trees": [{k: np.asarray(v).tolist() for k, v in tree.items()} for tree in estimates.trees],
    }
