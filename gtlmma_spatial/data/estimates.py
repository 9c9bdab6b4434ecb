"""What a region shares: its estimates, and enough labels to tell whether they are comparable."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.files import stage_files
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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import tempfile
    >>> city = gs.cross_section(gs.datasets.load_baltimore(), "City", graph=None)
    >>> estimates = gs.Linear().fit(city).estimates
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = estimates.save(f"{folder}/city.json")
    ...     received = gs.Estimates.load(path)
    >>> received.name, received.model, received == estimates
    ('City', 'linear', True)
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
        """Freeze the coefficients, label the covariance, and check that they suit the model."""
        coefficients = {name: float(value) for name, value in self.coefficients.items()}
        covariance = self.covariance
        if isinstance(covariance, Covariance):
            if set(covariance.names) != set(coefficients):
                covariance = None  # it was another model's
        elif covariance is not None:
            covariance = Covariance(list(coefficients), covariance)
        object.__setattr__(self, "variables", tuple(self.variables))
        object.__setattr__(self, "coefficients", MappingProxyType(coefficients))
        object.__setattr__(self, "covariance", covariance)
        owner = f"Estimates {self.name!r}"
        estimates_file.check_parameters(self.model, self.variables, coefficients, owner)

    def __getstate__(self) -> dict[str, Any]:
        """Give pickle a plain dict of coefficients, since it cannot take a read-only one."""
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
        """Copy the estimates under another region's name."""
        return replace(self, name=name)

    def without_covariance(self) -> Self:
        """Copy the estimates without their covariance, for a source that would not share it."""
        return replace(self, covariance=None)

    def save(self, path: PathLike) -> Path:
        """Write the estimates to a JSON file, atomically.

        Parameters
        ----------
        path : str or Path
            A file that is already there is replaced.

        Returns
        -------
        Path
            The file written.
        """
        if self.predictor is not None:
            raise InputError(
                "A black-box regressor cannot be saved without pickling code. Pass it as a "
                "source in memory, or fit Forest, whose trees are saved as plain arrays."
            )
        path = Path(path)
        text = estimates_file.render_text(to_fields(self))
        with stage_files(path.parent) as scratch:
            (scratch / path.name).write_text(text, encoding="utf-8")
        return path

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file written by `save`. It is checked in full, and nothing in it is run.

        Parameters
        ----------
        path : str or Path

        Returns
        -------
        Estimates
            If they were saved without a name, they take the file's.
        """
        content = estimates_file.read_fields(Path(path))
        content["name"] = content["name"] or Path(path).stem
        if content["covariance"] is not None:
            content["covariance"] = estimates_file.unpack_triangle(content["covariance"])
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

        Parameters
        ----------
        fitted : spreg model
            Give spreg ``name_x`` (or DataFrames), since variables are matched by name, and
            row-standardised weights.
        name : str, optional
            The region.
        transform : str
            A label for what was done to the data, such as ``"zscore"``.
        graph : str
            A label for how units were linked.
        w : W or Graph, optional
            The weights, which spreg does not keep, for an exact check that they are
            row-standardised. Otherwise they are judged by the spatial lags that the fit implies.

        Returns
        -------
        Estimates
        """
        fields = spreg_fits.extract_fields(fitted, w)
        scheme = None if fields["model"] == "linear" else graph
        return cls(name=name, transform=transform, graph=scheme, **fields)


def to_fields(estimates: Estimates) -> dict[str, Any]:
    """Convert estimates to the fields of their file, as plain values that JSON can hold."""
    triangle = None
    if estimates.covariance is not None:
        matrix = estimates.covariance.to_matrix(estimates.coefficients)
        triangle = estimates_file.pack_triangle(matrix)
    trees = []
    for tree in estimates.trees:
        trees.append({name: np.asarray(array).tolist() for name, array in tree.items()})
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
        "covariance": triangle,
        "trees": trees,
    }
