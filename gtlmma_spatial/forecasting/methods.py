"""The forecasting methods, and the estimates that each one needs."""

from collections.abc import Iterable

from .._support.text import as_names, check_choice

ESTIMATORS = {
    "gtlmma-mle": "mle",
    "gtlmma-2sls": "2sls",
    "target-mle": "mle",
    "target-2sls": "2sls",
    "equal": "mle",
    "tracked": "mle",
    "ols": "ols",
    "last-value": None,
    "drift": None,
    "target-sar": "2sls",
    "transar": "2sls",
    "k-transar": "2sls",
    "oracle-transar": "2sls",
}
AVERAGING = ("gtlmma-mle", "gtlmma-2sls", "equal", "tracked")
POOLING = ("transar", "k-transar", "oracle-transar")
NAIVE = ("last-value", "drift")
BACKTEST_DEFAULT = tuple(ESTIMATORS)[:9]


def checked(methods: str | Iterable[str] | None, default: Iterable[str]) -> tuple[str, ...]:
    """The methods asked for, each once."""
    names = tuple(dict.fromkeys(as_names(methods) or default))
    for name in names:
        check_choice("method", name, ESTIMATORS)
    return names


def reference(methods: Iterable[str]) -> str:
    """The target-only method that the others are tested against."""
    used = {ESTIMATORS[name] for name in methods}
    return "target-2sls" if "2sls" in used and "mle" not in used else "target-mle"
