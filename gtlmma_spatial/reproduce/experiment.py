"""What an experiment returns, and how it is saved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.files import stage_files
from .._support.text import Summary
from .._support.types import PathLike
from ..forecasting import Backtest
from ..io.writing import write_csv, write_record
from ..report.figures import save_figure
from ..report.folder import list_inputs, write_outputs


@dataclass(frozen=True, repr=False, eq=False)
class Experiment:
    """One of the paper's experiments, as run.

    Attributes
    ----------
    tables : mapping
        DataFrames by the name of their CSV file.
    options : mapping
        The settings of the run, as run.json records them.
    backtest : Backtest or None
        The run behind the HouseTS table.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> experiment = gs.reproduce.consistency(sizes=[49], replications=1)
    >>> list(experiment.tables)
    ['consistency', 'replications']
    """

    tables: Mapping[str, pd.DataFrame]
    options: Mapping[str, Any]
    _summary: Summary
    _draw: Callable[[], dict[str, Any]] = dict  # makes the figures, by default none
    _texts: Mapping[str, str] = field(default_factory=dict)  # other files, by name
    backtest: Backtest | None = None

    def summary(self) -> Summary:
        """Return the main table, as text and as HTML in a notebook."""
        return self._summary

    def figures(self) -> dict[str, Any]:
        """Draw the matplotlib figures, and return them by the name of their PNG file."""
        return self._draw()

    def write(self, folder: PathLike, *, report: bool = True) -> list[Path]:
        """Write the experiment's files, together or not at all.

        Parameters
        ----------
        folder : str or Path
        report : bool
            If False, leave out the figures and any HTML report.

        Returns
        -------
        list of Path
            The files written, sorted by name.
        """
        notes = self.backtest.notes if self.backtest else ()
        inputs = list_inputs(self.backtest) if self.backtest else []
        with stage_files(folder, protect=inputs) as scratch:
            for name, table in self.tables.items():
                write_csv(table, scratch / f"{name}.csv")
            for name, text in self._texts.items():
                (scratch / name).write_text(text, encoding="utf-8")
            if report:
                for name, figure in self.figures().items():
                    save_figure(figure, scratch / f"{name}.png")
            if self.backtest:
                write_outputs(scratch, self.backtest, report)
            write_record(scratch, self.options, inputs, notes)
            return [Path(folder, file.name) for file in sorted(scratch.iterdir())]

    def __repr__(self) -> str:
        return str(self._summary)

    def _repr_html_(self) -> str:
        return self._summary._repr_html_()
