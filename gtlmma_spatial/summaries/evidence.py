"""How much a run's past errors can show: how many tests they are, and what could be chance.

A `RunReader` holds one method's part of a backtest or forecast, and a *target* is a region that was
predicted. An *error* is a root mean square: 100 times that of the log errors if the reader is
`in_percent`, and otherwise on the model's transformed scale.

The *bias* is 100 times the mean log error, above 0 where the forecast ran high. *Coverage* is the
share of outcomes inside their intervals, which the sentences call ranges.
"""

from typing import NamedTuple

import numpy as np

from .._support.text import format_count
from ..results.metrics import run_diebold_mariano
from .reading import TIE_RATIO, RunReader, divide_errors

SIGNIFICANCE = 0.05
# "Lately" is the last year, and at least this many periods.
_FEWEST_RECENT_PERIODS = 4
# A mean error of half the root mean square makes up a quarter of the squared error.
_NOTABLE_BIAS = 0.5
# In percent. Less is rounding, whatever its share of the error.
_LEAST_BIAS = 0.05


def count_independent_tests(periods: float, horizon: int) -> int:
    """Count roughly how many of the scored periods' forecasts do not overlap.

    Regions share their shocks, so more regions are not more tests.
    """
    return max(int(periods / horizon + 0.5), 1)


def describe_tests(periods: float, horizon: int) -> str:
    """Say how many tests a score rests on, as in "about 2 independent tests"."""
    tests = format_count(count_independent_tests(periods, horizon), "independent test")
    return tests if horizon == 1 else f"about {tests}"


def format_coverage(coverage: float, periods: float, horizon: int, level: float) -> str:
    """Write the share of outcomes that the ranges held, or nothing if it would falsely reassure.

    One test can show that ranges fall short of their `level`, but not that they can be trusted.
    """
    is_one_test = count_independent_tests(periods, horizon) == 1
    if np.isnan(coverage) or (is_one_test and coverage >= level):
        return ""
    return f"{coverage:.0%}"


def format_p_value(p_value: float) -> str:
    """Write a p-value for a sentence, as in "p = 0.03"."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


class Comparison(NamedTuple):
    """The forecast's error beside a rival's, at the furthest horizon scored.

    `p_value` is that of a Diebold-Mariano test, and NaN if the `periods` are too few for one.
    """

    horizon: int
    periods: int
    error: float
    rival_error: float
    p_value: float

    @property
    def ratio(self) -> float:
        """The forecast's error over the rival's."""
        return divide_errors(self.error, self.rival_error)

    @property
    def is_different(self) -> bool:
        """Whether the two errors differ visibly."""
        return abs(self.ratio - 1) >= TIE_RATIO - 1

    @property
    def is_clear(self) -> bool:
        """Whether the difference is unlikely to be chance."""
        return self.is_different and self.p_value < SIGNIFICANCE

    def describe_chance(self) -> str:
        """Say whether the difference could be chance, in a sentence with a leading space."""
        if not self.is_different:
            return ""
        if np.isnan(self.p_value):
            return " That is no clear difference."
        test = format_p_value(self.p_value)
        if self.is_clear:
            return f" That is unlikely to be chance ({test})."
        return f" That is no clear difference: it could be chance ({test})."


def compare_errors(reader: RunReader, rival: str, target: str | None = None) -> Comparison:
    """Test the forecast against the method `rival`, in one target or on average over all.

    The errors quoted are means over the targets. The test is on one series by period, which sums
    the targets' differences in squared error.
    """
    rows = reader.select_dated_errors(target)
    horizon = int(rows["horizon"].iloc[0])
    errors = reader.errors.xs(horizon, level="horizon").loc[rows["target"].unique()]
    column = "rmse_log" if reader.in_percent else "rmse"
    losses = rows.pivot(index="time", columns=["method", "target"], values=column) ** 2
    differences = losses[reader.method] - losses[rival]  # (periods, targets)
    # Since a² - b² = (a - b)(a + b), these add up to the difference in the errors that is quoted.
    shares = differences / (errors[reader.method] + errors[rival]) / differences.count()
    _, p_value = run_diebold_mariano(shares.sum(axis=1).to_numpy(), horizon)
    return Comparison(
        horizon, len(losses), errors[reader.method].mean(), errors[rival].mean(), p_value
    )


def describe_recent_bias(reader: RunReader, target: str | None = None) -> str:
    """Say that the forecast has lately run high or low, or nothing if it has not."""
    rows = reader.select_dated_errors(target)
    rows = rows[rows["method"] == reader.method]
    window = max(reader.periods_in_year, _FEWEST_RECENT_PERIODS)
    recent = rows.groupby("time")[["bias", "rmse_log"]].mean().dropna().tail(window)
    if not reader.in_percent or len(recent) < _FEWEST_RECENT_PERIODS:
        return ""
    bias = recent["bias"].mean()
    error = np.sqrt((recent["rmse_log"] ** 2).mean())
    if abs(bias) < max(_NOTABLE_BIAS * error, _LEAST_BIAS):
        return ""
    direction = "high" if bias > 0 else "low"
    return (
        f"Lately it has run {direction}, by {reader.format_error(abs(bias))} on average over the "
        f"last {reader.format_duration(len(recent))}."
    )
