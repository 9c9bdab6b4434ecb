"""TranSAR in the array layer, for rolling forecasts."""

from collections.abc import KeysView, Sequence
from dataclasses import replace

from .._support.notes import Note
from .._support.types import Array
from ..errors import FitError
from ..models import SAR, WorkingModel
from ..models.arrays import Rows, Solved
from .estimators import unstable
from .transar import Sample, detect, pool_and_correct


class RowPool:
    """Several regions' rows at one time. `model` is SAR by 2SLS."""

    def __init__(self, model: WorkingModel, informative: Sequence[str], seed: int) -> None:
        assert isinstance(model, SAR)
        self._model, self._informative, self._seed = model, informative, seed
        self._data: dict[str, tuple[Rows, Array]] = {}
        self._samples: dict[str, Sample] = {}

    def add(self, name: str, rows: Rows, y: Array) -> None:
        """Take in one region, or raise `FitError`."""
        if rows.operator is None:
            raise FitError("TranSAR needs a graph.")
        self._samples[name] = Sample(self._model.problem(y, rows.X, rows.names, rows.graph))
        self._data[name] = rows, y

    @property
    def regions(self) -> KeysView[str]:
        """The regions taken in."""
        return self._samples.keys()

    def solve(self, target: str, sources: str) -> tuple[Solved, Note | None]:
        """Pool with "all" the others, those "named", or those "checked"; and any caveat."""
        own, start = self._samples[target], self._model.solve(*self._data[target])
        chosen = [
            sample
            for name, sample in self._samples.items()
            if name != target and (sources != "named" or name in self._informative)
        ]
        if sources == "checked":
            kept = detect(own, start.estimates.params.to_numpy(), chosen, self._seed)
            chosen = [sample for sample, keep in zip(chosen, kept, strict=True) if keep]
        theta = pool_and_correct(own, chosen, self._seed)
        if note := unstable(theta):
            return replace(self._model, method="mle").solve(*self._data[target]), note
        values = dict(zip(start.estimates.coefficients, theta, strict=True))
        return replace(start, estimates=replace(start.estimates, coefficients=values)), None
