"""The working-model protocol: all that the averaging knows about a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import Summary
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import InputError


class WorkingModel(ABC):
    """A model that each region can fit alone. Subclasses set `kind` and define `fit`."""

    kind: ClassVar[str]
    """Names the model in estimates files. Only estimates of one kind are averaged together."""

    @abstractmethod
    def fit(self, region: Region) -> "Fit":
        """Estimate the model on one region. Raise `FitError` if its data will not do."""

    def adopt(self, source: Any, target: Region) -> Estimates:
        """Turn a source that is neither a Region, a Fit nor Estimates into Estimates."""
        raise InputError(
            f"A source must be a Region, a fit or Estimates; got {type(source).__name__}. "
            "Open a file with Estimates.load(path)."
        )


class Fit(ABC):
    """A working model fitted to one region. Subclasses define `penalty` and `evaluate`.

    Parameters
    ----------
    model : WorkingModel
    region : Region
    params : mapping
        The parameters that transfer, by name.
    sigma2 : float
        The estimated error variance.
    notes : iterable of Note
        Anything dropped or replaced. Each is also issued as a warning.
    **shared
        Further fields of the `Estimates`, such as ``details``.
    """

    def __init__(
        self,
        model: WorkingModel,
        region: Region,
        params: Mapping[str, float],
        sigma2: float,
        notes: Iterable[Note] = (),
        **shared: Any,
    ) -> None:
        self.model, self.region = model, region
        self.notes = tuple(replace(note, region=region.name) for note in notes)
        self.estimates = Estimates(
            **{"variables": region.variables, "levels": region.levels, **shared},
            name=region.name,
            model=model.kind,
            response=region.response,
            coefficients=params,
            n=len(region),
            sigma2=float(sigma2),
            transform=region.transform,
            timing=region.timing,
        )
        warn(self.notes)

    @property
    @abstractmethod
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), over the part of the prediction that sources replace."""

    @abstractmethod
    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Predict the rows of `frame` with each set of estimates: one column per set."""

    def candidates(self, sources: Sequence[Estimates]) -> Array:
        """What the criterion compares with y: this fit's column, then one per source."""
        return self.evaluate([self.estimates, *sources], self.region.frame)

    def coefficients(self, sources: Sequence[Estimates]) -> Array:
        """The sources' parameters in the order of `params`: one column per source."""
        names = self.estimates.coefficients
        values = [[source.coefficients[name] for name in names] for source in sources]
        return np.array(values, dtype=float).reshape(len(sources), len(names)).T

    @property
    def params(self) -> pd.Series:
        """The parameters that transfer."""
        return self.estimates.params

    @property
    def sigma2(self) -> float:
        """The estimated error variance."""
        return self.estimates.sigma2

    @cached_property
    def _fitted(self) -> Array:
        return self.evaluate([self.estimates], self.region.frame)[:, 0]

    def predict(self, frame: pd.DataFrame | None = None) -> pd.Series:
        """The expected response for the rows of `frame`; by default, for the rows fitted."""
        if frame is None:
            return pd.Series(self._fitted.copy(), self.region.index, name=self.region.response)
        values = self.evaluate([self.estimates], frame)[:, 0]
        return pd.Series(values, frame.index, name=self.region.response)

    def summary(self) -> Summary:
        """The estimates as text, and as HTML in a notebook."""
        size = f"n = {len(self.region):,}, sigma2 = {self.sigma2:.5g}, penalty = {self.penalty:.5g}"
        title = f"{self.model!r} fitted to {self.region.name or 'the region'}"
        return Summary.of(title, [size, *self._summary_parts(), *map(str, self.notes)])

    def _summary_parts(self) -> list[Any]:
        return [self.params.to_frame("estimate")] if len(self.params) else []

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.region!r}>"
