"""A run's PNG files: a few for the whole run, and two for each target region.

Sizes are in inches. A *box* places axes in a figure, as (left, bottom, width, height) in fractions.
"""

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
from .._support.workers import open_runner
from ..forecasting import Forecast
from ..plots.maps import plot_links, plot_snapshot
from ..plots.views import compute_mean_weights, take_snapshot
from ..plots.weights import choose_matrix_size
from ..results.base import ForecastingResults, Results
from ..spatial import GraphSpec

# Of more regions than this that nobody asked for by name, none gets figures of its own: the page
# has them all, and they would double the run.
_MOST_AUTOMATIC_REGIONS = 12
# Each worker imports matplotlib and gets a copy of the result. That is repaid only by many targets
# and a result of moderate size.
_LEAST_PARALLEL_TARGETS = 12
_MOST_PARALLEL_ROWS = 2_000_000
_PARALLEL_TASKS = 4
# Finding room for a title costs as much as drawing the ticks.
_FIXED_TITLES: Any = {"axes.titley": 1.0}


def write_figures(
    result: Results, folder: Path, progress: Progress | None = None, jobs: int = 1
) -> None:
    """Write the scores, the weight matrix, and each target's weights and maps into `folder`.

    Up to `jobs` processes draw the targets' figures, and `progress` is told as they finish.
    """
    with rc_context(_FIXED_TITLES):
        for name, figure in _draw_run_figures(result):
            save_figure(figure, folder / f"{name}.png")
    regions_are_automatic = any(note.kind == "regions" for note in result.notes)
    if regions_are_automatic and len(result.targets) > _MOST_AUTOMATIC_REGIONS:
        return

    if not _is_worth_parallel(result):
        jobs = 1
    stems = list(choose_file_stems(result.targets).items())
    task_count = len(stems) if jobs == 1 else _PARALLEL_TASKS
    tasks = [
        (result, dict(stems[start::task_count]), folder.resolve()) for start in range(task_count)
    ]
    with open_runner(jobs, None, progress) as run:
        run("Drawing figures", write_target_figures, tasks)


def _is_worth_parallel(result: Results) -> bool:
    rows = len(result.predictions) + len(result.panel.frame)
    has_many_targets = len(result.targets) >= _LEAST_PARALLEL_TARGETS
    return (
        isinstance(result, ForecastingResults) and has_many_targets and rows < _MOST_PARALLEL_ROWS
    )


def write_target_figures(result: Results, stems: dict[str, str], folder: Path) -> None:
    """Write some targets' figures into `folder`. `stems` maps each to the end of its file names."""
    with rc_context(_FIXED_TITLES):
        for target, stem in stems.items():
            for name, figure in _draw_target_figures(result, target):
                save_figure(figure, folder / f"{name}-{stem}.png")


def choose_file_stems(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a harmless file name, distinct even where letter case is ignored."""
    stems = {}
    taken = set()
    for name in names:
        base = re.sub(r"[^A-Za-z0-9]+", "-", name)[:60].strip("-") or "region"
        stem = base
        suffix = 1
        while stem.lower() in taken:
            suffix += 1
            stem = f"{base}-{suffix}"
        stems[name] = stem
        taken.add(stem.lower())
    return stems


def create_figure(width: float, height: float, rows: int = 1) -> tuple[Figure, Any]:
    """Create a figure that pyplot knows nothing of, and its axes: an array of shape (rows,)."""
    figure = Figure((width, height), layout="constrained")
    return figure, np.ravel(figure.subplots(rows))


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure as a PNG file, without matplotlib's warnings on fonts and layout."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure.savefig(path, dpi=110, pil_kwargs={"compress_level": 1})


def _draw_run_figures(result: Results) -> Iterator[tuple[str, Figure]]:
    """Yield the name and figure of each chart that covers all targets."""
    if len(result.scores):
        figure, (ax,) = create_figure(8, 4.5)
        plots.plot_scores(result, ax=ax)
        yield "scores", figure
    if (
        isinstance(result, ForecastingResults)
        and len(result.scores)
        and result.options["horizon"] > 1
    ):
        figure, (ax,) = create_figure(7, 4.2)
        plots.plot_horizons(result, ax=ax)
        yield "horizons", figure
    if len(result.weights):
        width, height = choose_matrix_size(compute_mean_weights(result, None))
        figure, (ax,) = create_figure(width, height)
        plots.plot_weight_matrix(result, ax=ax)
        yield "weight-matrix", figure


def _draw_target_figures(result: Results, target: str) -> Iterator[tuple[str, Figure]]:
    """Yield the name and figure of each chart of one target.

    Their axes have fixed boxes, which draws twice as fast as letting matplotlib place them.
    """
    shapes = result.panel.shapes
    has_shapes = shapes is not None and (shapes["region"] == target).any()
    if len(result.weights):
        yield "weights", _draw_weights(result, target, has_shapes)
    if has_shapes:
        yield "maps", _draw_maps(result, target)
    elif isinstance(result, Forecast):
        figure = Figure((8, 4.4))
        plots.plot_forecast(result, target, ax=figure.add_axes((0.12, 0.1, 0.84, 0.76)))
        yield "forecast", figure


def _draw_weights(result: Results, target: str, with_map: bool) -> Figure:
    """Draw a target's weights over time, and with `with_map` a map of their means on the left."""
    if not with_map:
        figure = Figure((7, 4.6))
        plots.plot_weights_over_time(result, target, ax=figure.add_axes((0.26, 0.13, 0.42, 0.73)))
        return figure
    figure = Figure((13.5, 4.6))
    map_ax = figure.add_axes((0.01, 0.08, 0.43, 0.78))
    chart_ax = figure.add_axes((0.57, 0.13, 0.26, 0.73))
    plots.plot_weights_over_time(result, target, ax=chart_ax)
    plots.plot_weight_map(result, target, ax=map_ax)
    return figure


def _draw_maps(result: Results, target: str) -> Figure:
    """Draw a target's observed, predicted and error maps, and its forecast or else its graph."""
    figure = Figure((11, 9))
    snapshot = take_snapshot(result, target, None)
    # The first map is narrower, since it shares the colour bar of the second.
    observed_ax = figure.add_axes((0.01, 0.53, 0.365, 0.39))
    predicted_ax = figure.add_axes((0.51, 0.53, 0.44, 0.39))
    error_ax = figure.add_axes((0.01, 0.03, 0.44, 0.39))
    plot_snapshot(result, snapshot, "observed", observed_ax, bar=False)
    plot_snapshot(result, snapshot, "predicted", predicted_ax)
    plot_snapshot(result, snapshot, "error", error_ax)
    if isinstance(result, Forecast):
        plots.plot_forecast(result, target, ax=figure.add_axes((0.6, 0.05, 0.37, 0.37)))
    else:
        _draw_graph(result, snapshot.shapes, figure.add_axes((0.51, 0.03, 0.44, 0.39)))
    return figure


def _draw_graph(result: Results, shapes: Any, ax: Any) -> None:
    """Draw the run's kind of graph on one target's `shapes`, or leave `ax` blank if it had none."""
    ax.set_axis_off()
    scheme = result.options["graph"]
    if not scheme or len(shapes) < 2:
        return
    neighbourhood = result.panel.neighbourhood(shapes.index, GraphSpec.parse(scheme))
    adjacency = neighbourhood.build(np.arange(len(shapes)), up_to_k=True)[0].matrix
    plot_links(np.transpose(adjacency.nonzero()), shapes, ax)
    ax.set_title(f"Graph ({scheme}) on all units", fontsize="medium")
