"""The descriptions of the arguments that `backtest`, `forecast` and `fit_panel` share."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_DESCRIPTIONS = {
    "panel": """Panel
        The data, as `read_panel` gives them.""",
    "region": """str, optional
        The region to fit. It is needed if the panel has several.""",
    "method": """{"mle", "2sls"}
        How SAR is estimated, where no `model` is named.""",
    "horizon": """int
        How many periods ahead to predict.""",
    "methods": """list of str, optional
        By default a forecast runs gtlmma-mle. A backtest also runs gtlmma-2sls, target-mle,
        target-2sls, equal, tracked, ols, last-value and drift. The others are mean-growth,
        seasonal-naive, gtlmma, target, target-sar, transar, k-transar and oracle-transar.""",
    "targets": """list of str, optional
        The regions to predict; by default all. Every other region serves as a source.""",
    "sources": """list or dict of Estimates or paths
        Further sources, from `fit_panel`, or ``"stock"``; a dict gives them new names. Each is
        scored only on periods after its own data. A forecast uses a newer one, with a note.""",
    "transform": """{"growth", "log", "zscore", "none"}, optional
        By default growth, the change in the logarithm.""",
    "lags": """int, optional
        For the plain recipe: own lags of the transformed y. By default 12, fewer on a short
        panel, and with `sources` theirs.""",
    "window": """int, optional
        For the plain recipe: the periods in each training set. By default 24, or fewer.""",
    "x_lag": """int, optional
        How many periods the covariates lag. By default 1; but 0, as in the paper, if `lags` is 0
        and `window` is 1. With 0, a prediction is conditional on its own period's covariates.""",
    "last": """int, optional
        Score only this many periods at the end.""",
    "level": """float
        The coverage that the intervals aim for.""",
    "graph": """{"knn", "queen", "rook", "distance"}
        How units are linked to their neighbours.""",
    "k": """int
        The neighbours in a knn graph.""",
    "radius": """float, optional
        For a distance graph, in metres.""",
    "engine": """{"auto", "spreg", "sparse"}
        Here auto means sparse. Under the standard recipe spreg fits a simpler model.""",
    "on_unstable": """{"mle", "raise", "keep"}
        What to do with an unstable 2SLS fit, as for `SAR`.""",
    "informative": """list of str
        The sources of oracle-transar.""",
    "seed": """int
        Seeds TranSAR. Nothing else is random.""",
    "jobs": """int
        Processes to use; -1 for every core. The results do not depend on it.""",
    "scheduler": """str, optional
        The address of a Dask scheduler to run on.""",
    "progress": """callable, optional
        Called with a stage's name, its tasks done and its tasks in all.""",
    "model": """WorkingModel, optional
        What each region fits, in place of SAR. The methods gtlmma and target are its average and
        its own fit, and become the defaults; equal and tracked use it too.""",
    "recipe": """{"auto", "standard", "plain"}
        The standard recipe forecasts best, and takes short and gappy data. auto means plain
        where `lags`, `window` or a transform other than growth is named, or where every source
        was made by it.""",
    "previous": """Forecast, str or Path, optional
        An earlier forecast or its folder. The summary and the files then say what changed. To keep
        its automatic regions, pass it to `read_panel` too.""",
    "same_response": """bool
        Whether to take each source's response for the panel's, whatever it is called.""",
    "outliers": """{"set-aside", "keep"}
        Whether the standard recipe sets aside typos, breaks in level, and periods that few units
        have reported. Either way they draw notes, and outcomes are scored as published.""",
    "size": """str, path, Series or DataFrame, optional
        What each unit counts for in roll-ups and in `sized_scores`, such as its households or
        loans: a column of the panel, a file of ids and amounts, or amounts by id. Repeated ids add
        up. ``FILE:COLUMN`` names the amounts' column. By default all count alike.""",
    "rollup": """list of str
        Columns of the panel by which `rollups` groups the units, as well as by region.""",
    "rollup_how": """{"mean", "sum"}
        Whether `rollups` has the mean change or, for counts, the change in the total.""",
    "scenarios": """mapping, optional
        Scenarios to set beside the forecast, by name. Each is a change, a path or covariates, as
        `Forecast.scenario` takes them.""",
}


def describe_parameters(function: FunctionT) -> FunctionT:
    """Replace ``{parameters}`` in a function's docstring by the descriptions of its arguments."""
    entries = []
    for name in inspect.signature(function).parameters:
        kind, _, text = _DESCRIPTIONS[name].partition("\n")
        entries.append(f"{name} : {kind}\n{textwrap.indent(textwrap.dedent(text), '    ')}")
    docstring = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = docstring.replace("{parameters}", "\n".join(entries))
    return function
