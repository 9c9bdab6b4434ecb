"""TranSAR in the array layer, for rolling forecasts."""

from collections.abc import KeysView, Sequence
from dataclasses import replace
from itertools import compress

from .._support.notes import Note
from .._support.types import Array
from ..errors import FitError
from ..models import SAR, WorkingModel
from ..models.arrays import ArrayFit, Rows
from .estimators import note_instability, replace_coefficients
from .transar import InstrumentedSample, detect_informative_sources, pool_and_correct


class RowPool:
    """Several regions' training rows at one time, from which TranSAR is fitted for any of them.

    Parameters
    ----------
    model : SAR
        By 2SLS.
    informative : list of str
        The sources that the oracle variant pools.
    seed : int
        Seeds the bootstrap and the cross-validation folds.
    """

    def __init__(self, model: WorkingModel, informative: Sequence[str], seed: int) -> None:
        assert isinstance(model, SAR)
        self._model = model
        self._informative = informative
        self._seed = seed
        self._data: dict[str, tuple[Rows, Array]] = {}
        self._samples: dict[str, InstrumentedSample] = {}

    def add_region(self, name: str, rows: Rows, y: Array) -> None:
        """Take in the region `name`, with its response `y` of shape (rows,), or raise FitError."""
        if rows.operator is None:
            raise FitError("TranSAR needs a graph.")
        self._samples[name] = InstrumentedSample(
            self._model.build_problem(y, rows.X, rows.names, rows.graph)
        )
        self._data[name] = rows, y

    @property
    def regions(self) -> KeysView[str]:
        """The names of the regions taken in."""
        return self._samples.keys()

    def solve(self, target: str, sources: str) -> tuple[ArrayFit, Note | None]:
        """Fit TranSAR for one region.

        Parameters
        ----------
        target : str
        sources : {"all", "named", "checked"}
            Pool every other region, those named as informative, or those that pass the bootstrap.

        Returns
        -------
        solution : ArrayFit
        note : Note or None
            Says so if the estimate was unstable, and the solution is the target's MLE instead.
        """
        own_sample = self._samples[target]
        own_solution = self._model.solve(*self._data[target])
        names = [name for name in self._samples if name != target]
        if sources == "named":
            names = [name for name in names if name in self._informative]
        samples = [self._samples[name] for name in names]
        if sources == "checked":
            own_theta = own_solution.estimates.params.to_numpy()
            is_informative = detect_informative_sources(own_sample, own_theta, samples, self._seed)
            samples = list(compress(samples, is_informative))

        theta = pool_and_correct(own_sample, samples, self._seed)
        note = note_instability(theta)
        if note:
            return replace(self._model, method="mle").solve(*self._data[target]), note
        estimates = replace_coefficients(own_solution.estimates, theta)
        return replace(own_solution, estimates=estimates), None
