"""The forecasting methods, by name.

The *target* is the region that is forecast, and a *source* is another region's estimates.
"""

from typing import Literal, NamedTuple

from .forecasters.naive import RULES

MODEL = "model"
"""The estimator that stands for the model that the call names, or else for SAR by MLE."""


class Method(NamedTuple):
    """How to forecast a target.

    Attributes
    ----------
    kind : str
        `gtlmma`, `equal` and `tracked` weigh everyone's estimates. `alone` takes the target's own,
        `pooled` takes TranSAR's, and `naive` fits nothing.
    estimator : str
        Whose fits it needs: "mle", "2sls", "ols" or `MODEL`.
    covariates : bool
        Whether the fits keep their covariates.
    """

    kind: Literal["gtlmma", "equal", "tracked", "alone", "pooled", "naive"]
    estimator: str = ""
    covariates: bool = True

    @property
    def averages(self) -> bool:
        """Whether it weighs everyone's estimates."""
        return self.kind in ("gtlmma", "equal", "tracked")


POOLED_SOURCES = {"transar": "checked", "k-transar": "all", "oracle-transar": "named"}
"""The sources whose rows each kind of TranSAR pools."""

METHODS = {
    "gtlmma-mle": Method("gtlmma", "mle"),
    "gtlmma-2sls": Method("gtlmma", "2sls"),
    "target-mle": Method("alone", "mle"),
    "target-2sls": Method("alone", "2sls"),
    "equal": Method("equal", MODEL),
    "tracked": Method("tracked", MODEL),
    "ols": Method("alone", "ols"),
    **dict.fromkeys(RULES, Method("naive")),
    "gtlmma": Method("gtlmma", MODEL),
    "target": Method("alone", MODEL),
    "target-sar": Method("alone", "2sls"),
    **dict.fromkeys(POOLED_SOURCES, Method("pooled", "2sls")),
}

BACKTEST_METHODS = (
    "gtlmma-mle",
    "gtlmma-2sls",
    "target-mle",
    "target-2sls",
    "equal",
    "tracked",
    "ols",
    "last-value",
    "drift",
)
"""What a backtest runs by default."""
