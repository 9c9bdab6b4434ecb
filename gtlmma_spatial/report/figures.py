"""A run's PNG files."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from ..data.results import Results
from ..plots.views import mean_weights
from ..plots.weights import matrix_size
from ..spatial import GraphSpec


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A harmless file name for each name, distinct even where letter case is ignored."""
    stems: dict[str, str] = {}
    for name in names:
        stem = base = re.sub(r"[^A-Za-z0-9]+", "-", name)[:60].strip("-") or "region"
        number = 1
        while stem.lower() in map(str.lower, stems.values()):
            stem = f"{base}-{(number := number + 1)}"
        stems[name] = stem
    return stems


def grid(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    """A figure that pyplot knows nothing of, and its axes in a row."""
    figure = Figure((width, height), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns))


def save(figure: Figure, path: Path) -> None:
    """Write a PNG file."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure.savefig(path, dpi=110)


def _draw_graph(result: Results, target: str, ax: Any) -> None:
    panel, scheme = result.panel, result.options["graph"]
    assert panel.shapes is not None
    shapes = panel.shapes[panel.shapes["region"] == target]
    ax.set_axis_off()
    if scheme:
        graph = panel.neighbourhood(shapes.index, GraphSpec.parse(scheme)).graph()[0]
        plots.plot_graph(graph, shapes, ax=ax).set_title(
            f"Graph ({scheme}) on all units", fontsize="medium"
        )


def _figures(result: Results) -> Iterator[tuple[str, Figure]]:
    weighted, mapped = bool(len(result.weights)), result.panel.shapes is not None
    if len(result.scores):
        figure, (ax,) = grid(8, 4.5)
        plots.plot_scores(result, ax=ax)
        yield "scores", figure
    if weighted:
        figure, (ax,) = grid(*matrix_size(mean_weights(result, None)))
        plots.plot_weight_matrix(result, ax=ax)
        yield "weight-matrix", figure
    for target, stem in file_stems(result.targets).items():
        if weighted:
            figure, axes = grid(7 + 6.5 * mapped, 4.6, 1, 1 + mapped)
            plots.plot_weights_over_time(result, target, ax=axes[-1])
            if mapped:
                plots.plot_weight_map(result, target, ax=axes[0])
            yield f"weights-{stem}", figure
        if mapped:
            figure, axes = grid(11, 9, 2, 2)
            plots.plot_observed(result, target, ax=axes[0])
            plots.plot_predicted(result, target, ax=axes[1])
            plots.plot_errors(result, target, ax=axes[2])
            _draw_graph(result, target, axes[3])
            yield f"maps-{stem}", figure


def write_figures(result: Results, folder: Path) -> None:
    """Write the scores, the weight matrix, and each target's weights and maps."""
    for name, figure in _figures(result):
        save(figure, folder / f"{name}.png")
