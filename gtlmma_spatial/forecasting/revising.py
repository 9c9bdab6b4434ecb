"""Setting a finished forecast against the previous one."""

from ..data.panel import Panel
from ..io.previous import Previous, read_previous
from ..results.base import ForecastingResults
from ..results.previous import PreviousForecast
from ..results.revisions import Revisions, check_comparable, compare_forecasts
from ..summaries.reading import choose_lead_method


def load_previous(previous: Previous, panel: Panel) -> PreviousForecast:
    """Read a previous forecast, and check that one from this panel can be compared with it."""
    earlier = read_previous(previous)
    check_comparable(earlier, panel)
    return earlier


def find_revisions(result: ForecastingResults, previous: PreviousForecast) -> Revisions:
    """Compare a forecast's lead method with the same in the previous one, or else with its lead."""
    method = choose_lead_method(result.methods, result.naive)
    previous_methods = list(previous.predictions["method"].unique())
    previous_method = method
    if method not in previous_methods:
        previous_method = choose_lead_method(previous_methods, result.naive)
    return compare_forecasts(result, method, previous, previous_method)
