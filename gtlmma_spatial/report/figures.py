"""A run's PNG files."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from .. import plots
from .._support.types import Progress
from .._support.workers import workers
from ..forecasting import Forecast
from ..plots.maps import plot_links, plot_snapshot
from ..plots.views import Snapshot, mean_weights
from ..plots.weights import matrix_size
from ..results.base import Results, Rolling
from ..spatial import GraphSpec

_MOST_AUTOMATIC = 12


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
        figure.savefig(path, dpi=110, pil_kwargs={"compress_level": 1})


def _panels(
    width: float, height: float, *boxes: tuple[float, float, float, float]
) -> tuple[Figure, list[Any]]:
    """A figure with axes at fixed places, which draws twice as fast as one that finds them."""
    figure = Figure((width, height))
    return figure, [figure.add_axes(box) for box in boxes]


def _draw_graph(result: Results, view: Snapshot, ax: Any) -> None:
    ax.set_axis_off()
    if (scheme := result.options["graph"]) and len(view.shapes) > 1:
        neighbourhood = result.panel.neighbourhood(view.shapes.index, GraphSpec.parse(scheme))
        links = neighbourhood.build(np.arange(len(view.shapes)), up_to_k=True)[0].matrix
        plot_links(np.transpose(links.nonzero()), view.shapes, ax)
        ax.set_title(f"Graph ({scheme}) on all units", fontsize="medium")


def _overviews(result: Results) -> Iterator[tuple[str, Figure]]:
    if len(result.scores):
        figure, (ax,) = grid(8, 4.5)
        plots.plot_scores(result, ax=ax)
        yield "scores", figure
    if isinstance(result, Rolling) and len(result.scores) and result.options["horizon"] > 1:
        figure, (ax,) = grid(7, 4.2)
        plots.plot_horizons(result, ax=ax)
        yield "horizons", figure
    if len(result.weights):
        figure, (ax,) = grid(*matrix_size(mean_weights(result, None)))
        plots.plot_weight_matrix(result, ax=ax)
        yield "weight-matrix", figure


def _figures(result: Results, target: str) -> Iterator[tuple[str, Figure]]:
    shapes, ahead = result.panel.shapes, isinstance(result, Forecast)
    mapped = shapes is not None and (shapes["region"] == target).any()
    if len(result.weights):
        boxes = (
            [(0.01, 0.08, 0.43, 0.78), (0.57, 0.13, 0.26, 0.73)]
            if mapped
            else [(0.26, 0.13, 0.42, 0.73)]
        )
        figure, axes = _panels(7 + 6.5 * mapped, 4.6, *boxes)
        plots.plot_weights_over_time(result, target, ax=axes[-1])
        if mapped:
            plots.plot_weight_map(result, target, ax=axes[0])
        yield "weights", figure
    if mapped:
        last = (0.6, 0.05, 0.37, 0.37) if ahead else (0.51, 0.03, 0.44, 0.39)
        boxes = [
            (left, bottom, 0.44, 0.39)
            for left, bottom in ((0.01, 0.53), (0.51, 0.53), (0.01, 0.03))
        ]
        (figure, axes), view = _panels(11, 9, *boxes, last), Snapshot.of(result, target, None)
        axes[0].set_position((0.01, 0.53, 0.365, 0.39))  # it shares the next map's colour bar
        for column, ax in zip(("observed", "predicted", "error"), axes, strict=False):
            plot_snapshot(result, view, column, ax, bar=column != "observed")
        if ahead:
            plots.plot_forecast(result, target, ax=axes[3])
        else:
            _draw_graph(result, view, axes[3])
        yield "maps", figure
    elif ahead:
        figure, axes = _panels(8, 4.4, (0.12, 0.1, 0.84, 0.76))
        plots.plot_forecast(result, target, ax=axes[0])
        yield "forecast", figure


_LOOK: Any = {"axes.titley": 1.0}  # finding room for a title costs as much as drawing the ticks


def _write_targets(result: Results, stems: dict[str, str], folder: Path) -> None:
    with rc_context(_LOOK):
        for target, stem in stems.items():
            for name, figure in _figures(result, target):
                save(figure, folder / f"{name}-{stem}.png")


def write_figures(
    result: Results, folder: Path, progress: Progress | None = None, jobs: int = 1
) -> None:
    """Write the scores, the weight matrix, and each target's weights and maps."""
    with rc_context(_LOOK):
        for name, figure in _overviews(result):
            save(figure, folder / f"{name}.png")
    # Nobody asked for these regions by name, the page has them all, and they would double the run.
    if len(result.targets) > _MOST_AUTOMATIC and any(n.kind == "regions" for n in result.notes):
        return
    stems = list(file_stems(result.targets).items())
    # Each worker imports matplotlib and gets a copy of the result, which few targets do not repay.
    rows = len(result.predictions) + len(result.panel.frame)
    shared = isinstance(result, Rolling) and len(stems) >= 12 and rows < 2_000_000
    jobs = jobs if shared else 1
    number = len(stems) if jobs == 1 else 4
    tasks = [(result, dict(stems[start::number]), folder.resolve()) for start in range(number)]
    with workers(jobs, None, progress) as run:
        run("Drawing figures", _write_targets, tasks)
