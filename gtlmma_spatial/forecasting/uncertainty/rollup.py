"""The change in a group of units, with its range and the probability of a fall.

A *window* is the periods whose mean is reported: one period, or a calendar quarter or year. The
*timeline* is the two years up to the origin, and then the periods predicted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtr

from ..._support.notes import Note
from ..._support.text import check_choice, format_count, format_list
from ..._support.types import Array
from ...data.panel import Panel
from ...dates.periods import Calendar
from ...errors import InputError
from .. import constants
from .joint_model import JointModel
from .published import PublishedPaths
from .sums import (
    Grouping,
    Levels,
    compute_covariances,
    compute_indices,
    mark_counted,
    predict_indices,
)

_WINDOWS_PER_YEAR = {"quarter": 4, "year": 1}


class Windows(NamedTuple):
    """The figures that a roll-up reports for each group.

    Attributes
    ----------
    last_steps : ndarray of shape (windows,)
        The step at which each window ends.
    means : ndarray of shape (windows, timeline)
        The weights that take its mean.
    references : ndarray of shape (windows, timeline), or None
        Those of the mean that it is compared with. None stands for the level at the origin.
    """

    last_steps: Array
    means: Array
    references: Array | None = None


def check_rollup(calendar: Calendar, how: str, per: str | None, since: str) -> None:
    """Refuse the arguments of `Forecast.rollup` that mean nothing, or nothing at this frequency."""
    check_choice("how", how, ("mean", "sum"))
    check_choice("since", since, ("latest", "year"))
    if per is not None:
        check_choice("per", per, _WINDOWS_PER_YEAR)
    needed = _WINDOWS_PER_YEAR[per] if per else 1 if since == "year" else 0
    if calendar.per_year < needed:
        raise InputError(
            f"The panel is {calendar.frequency}, so a period is longer than a {per or since}. "
            "Leave out `per` and `since`."
        )


def count_past_periods(calendar: Calendar) -> int:
    """Count the periods of the timeline up to the origin, which hold any year's year before."""
    return 2 * (math.ceil(calendar.per_year) + 1)


def choose_windows(calendar: Calendar, periods: Array, per: str | None, since: str) -> Windows:
    """List the windows that end in one of the `periods` predicted, as `Forecast.rollup` says."""
    if per is None and since == "latest":
        return Windows(np.arange(len(periods)), np.eye(len(periods)))
    n_past = count_past_periods(calendar)
    # One period further shows whether the last window is whole.
    labels = np.arange(periods[0] - n_past, periods[-1] + 2)
    labels_per_year = round(calendar.per_year)
    if per is not None:
        labels_per_year = _WINDOWS_PER_YEAR[per]
        months = calendar.list_dates(labels).astype("datetime64[M]").astype(int)
        labels = months // (12 // labels_per_year)
    last_steps = np.flatnonzero(np.diff(labels[n_past:]))

    def weigh(wanted: Array) -> Array:
        is_inside = wanted[:, None] == labels[:-1]
        return is_inside / is_inside.sum(axis=1, keepdims=True)

    ends = labels[n_past + last_steps]
    references = weigh(ends - labels_per_year) if since == "year" else None
    return Windows(last_steps, weigh(ends), references)


def read_past_levels(panel: Panel, paths: PublishedPaths, notes: Sequence[Note]) -> Levels:
    """Read the levels of the timeline up to the origin, without the accidents in these notes.

    A typo is left out, and so is whatever came before a break in level.
    """
    calendar = panel.calendar
    assert calendar
    periods = paths.periods[0] + np.arange(-count_past_periods(calendar), 0)
    past = {}
    for name, region in paths.regions.items():
        ids, values = panel.grid(name)
        levels = values[periods.clip(min=0), :, 0][:, ids.get_indexer(region.ids)]
        past[name] = np.where(periods[:, None] < 0, np.nan, levels)
    for note in notes:
        if note.region in past and note.kind in ("outlier", "level-break"):
            dated = list(map(calendar.find_period, note.periods))
            rows = np.isin(periods, dated) if note.kind == "outlier" else periods < max(dated)
            past[note.region][np.ix_(rows, paths.regions[note.region].ids.isin(note.ids))] = np.nan
    for name, region in paths.regions.items():
        past[name][-1] = region.latest[0]
    return past


def note_uncounted_units(ids: Sequence[str]) -> list[Note]:
    """Name the units, if any, that have a prediction but no change in percent."""
    if not len(ids):
        return []
    message = (
        f"A level of 0 or less has no change in percent, so mean changes leave out "
        f"{format_count(len(ids), 'unit')}: {format_list(ids)}. --rollup-how sum counts them all."
    )
    return [Note("no-percent", message, ids=tuple(ids))]


class GroupForecasts:
    """Each group's index and the covariances of its errors, from which any window follows.

    Parameters
    ----------
    model : JointModel
    grouping : Grouping
    how : {"mean", "sum"}
    """

    def __init__(self, model: JointModel, grouping: Grouping, how: str) -> None:
        self._paths = paths = model.paths
        self._grouping = grouping
        self._how = how
        self._indices = indices = predict_indices(paths, grouping, how)
        self._covariances = compute_covariances(model, grouping, indices)

        scales = {name: region.scale for name, region in paths.regions.items()}
        lacking = {
            name: ~np.isfinite(scales[name]) & (indices.slopes[name] != 0) for name in scales
        }
        self._lacks_range = grouping.add_up(lacking) > 0  # (groups, steps)
        self._offsets = np.zeros(indices.values.shape)
        if how == "sum" and paths.in_logs:
            self._offsets = self._measure_skew(scales)

    def _measure_skew(self, scales: Levels) -> Array:
        """Compute how far each total's median lies above the sum of its units' medians, in logs.

        A unit can gain more than it can lose. To second order, that adds half of the variance that
        the total has diversified away. The result has shape (groups, steps).
        """
        slopes = self._indices.slopes
        squares = {name: np.nan_to_num(slopes[name] * scales[name] ** 2) for name in scales}
        of_units = self._grouping.add_up(squares) / self._indices.divisors
        degrees = constants.ERROR_DEGREES_OF_FREEDOM
        median_factor = degrees / chdtri(degrees, 0.5)
        return median_factor * (of_units - np.einsum("gss->gs", self._covariances)) / 2

    def tabulate(self, calendar: Calendar, windows: Windows, past: Levels | None) -> pd.DataFrame:
        """Make a line for each group and window. `past` is needed if the windows look back."""
        paths = self._paths
        timeline = self._indices.values  # (groups, timeline)
        if past is not None:
            timeline = np.hstack([self._index_past(past), timeline])
        means, slopes = self._take_means(timeline, windows.means)
        if windows.references is None:
            references = self._indices.base[:, windows.last_steps]
            reference_slopes = np.zeros_like(slopes)
        else:
            references, reference_slopes = self._take_means(timeline, windows.references)

        lower, upper, median, scale = self._bound(means, slopes - reference_slopes)
        with np.errstate(divide="ignore", invalid="ignore"):
            gap = np.log(references / median) if paths.in_logs else references - median
            is_flat = (scale == 0) & (median == references)
            p_fall = np.where(is_flat, 0, stdtr(constants.ERROR_DEGREES_OF_FREEDOM, gap / scale))
        references = np.where(references > 0, references, np.nan)
        figures = {
            "change": 100 * (means / references - 1),
            "lower": 100 * (lower / references - 1),
            "upper": 100 * (upper / references - 1),
            "p_fall": p_fall,
        }
        if self._how == "sum":
            lower, upper, _, _ = self._bound(means, slopes)
            figures |= {"total": means, "total_lower": lower, "total_upper": upper}

        names = self._grouping.names
        labels = {
            "group": names.repeat(len(windows.last_steps)),
            "time": np.tile(calendar.list_dates(paths.periods[windows.last_steps]), len(names)),
            "horizon": np.tile(paths.horizons[windows.last_steps], len(names)),
        }
        return pd.DataFrame(labels | {name: values.ravel() for name, values in figures.items()})

    def compare_levels(self, levels: Levels) -> Array:
        """Compute each group's percent change to other levels, in shape (groups, steps)."""
        latest = {name: region.latest for name, region in self._paths.regions.items()}
        indices = compute_indices(self._grouping, latest, levels, self._how, self._paths.in_logs)
        return 100 * (indices.values / np.where(indices.base > 0, indices.base, np.nan) - 1)

    def list_uncounted_units(self) -> list[str]:
        """List the groups' units that have no part in their index at some step."""
        ids: list[str] = []
        for name, members in self._grouping.members.items():
            region = self._paths.regions[name]
            counted = mark_counted(region.latest, region.predicted, self._how, self._paths.in_logs)
            ids += list(region.ids[~counted.all(axis=0) & (members.sizes.sum(axis=0) > 0)])
        return ids

    def _index_past(self, past: Levels) -> Array:
        """Compute each group's index up to the origin, from the units that have a value."""
        latest = {name: np.broadcast_to(levels[-1], levels.shape) for name, levels in past.items()}
        indices = compute_indices(self._grouping, latest, past, self._how, self._paths.in_logs)
        whole = self._indices.base[:, :1]
        with np.errstate(divide="ignore", invalid="ignore"):
            return indices.values * np.where(indices.base == whole, 1, whole / indices.base)

    def _take_means(self, timeline: Array, weights: Array) -> tuple[Array, Array]:
        """Average the indices, by group and period of the timeline, over each window.

        Returns
        -------
        means : ndarray of shape (groups, windows)
        slopes : ndarray of shape (groups, windows, steps)
            What each step's error adds to theirs, on the working scale.
        """
        n_steps = len(self._paths.periods)
        terms = np.where(weights > 0, weights * timeline[:, None], 0)
        means = terms.sum(axis=2)
        if not self._paths.in_logs:
            return means, np.broadcast_to(weights, terms.shape)[..., -n_steps:]
        return means, terms[..., -n_steps:] / np.where(means > 0, means, np.inf)[..., None]

    def _bound(self, means: Array, slopes: Array) -> tuple[Array, Array, Array, Array]:
        """Compute the lower and upper bounds, median and scale of figures by group and window.

        Parameters
        ----------
        means : ndarray of shape (groups, windows)
        slopes : ndarray of shape (groups, windows, steps)
        """
        paths = self._paths
        variances = ((slopes @ np.nan_to_num(self._covariances)) * slopes).sum(axis=2)
        lacks_range = ((slopes != 0) & self._lacks_range[:, None]).any(axis=2)
        scale = np.where(lacks_range, np.nan, np.sqrt(variances.clip(min=0)))
        offsets = (slopes * np.nan_to_num(self._offsets)[:, None]).sum(axis=2)
        median = paths.shift_levels(means, offsets)
        lower = np.minimum(paths.shift_levels(median, -paths.quantile * scale), means)
        upper = np.maximum(paths.shift_levels(median, paths.quantile * scale), means)
        return lower, upper, median, scale
