"""Fits that have standard errors, and the choice of their kind."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._support.notes import Note, warn
from .._support.text import Summary, check_choice, count
from .._support.types import Array
from ..errors import InputError
from .base import Fit
from .sandwich import Influence, cluster_codes, nearness

KINDS = ("classical", "white", "cluster", "conley")
# With fewer clusters the errors run small, even against the t distribution.
FEW_CLUSTERS = 20


def check_options(kinds: Collection[str | None], by: Any, radius: float | None) -> None:
    """Refuse an option that none of these kinds of standard error would use."""
    for name, value, owner in (("by", by, "cluster"), ("radius", radius, "conley")):
        if value is not None and owner not in kinds:
            raise InputError(f"{name} applies only to errors of the kind {owner!r}.")


class Errors(NamedTuple):
    """A covariance, its kind in words, and the degrees of freedom of its t statistics."""

    covariance: Array
    label: str
    degrees: float = np.inf

    def table(self, params: pd.Series) -> pd.DataFrame:
        """The estimates with their standard errors, test statistics and p-values."""
        errors = np.sqrt(np.diag(self.covariance))
        ratio = params / errors
        return pd.DataFrame(
            {
                "estimate": params,
                "std. error": errors,
                "z" if np.isinf(self.degrees) else "t": ratio,
                "p": 2 * stdtr(self.degrees, -ratio.abs()),
            }
        )


class Inference(Fit):
    """A fit with standard errors of several kinds. Subclasses define `_influence`."""

    def _influence(self) -> Influence | None:
        """None for an estimator that rests on independent errors of one size."""
        raise NotImplementedError

    def _usual_kind(self) -> str:
        return "white" if getattr(self.model, "robust", False) else "classical"

    def _alternative(self) -> str:
        """Why there is no `_influence`, and an estimator that has one."""
        raise NotImplementedError

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of standard error that this fit's estimator allows."""
        return KINDS if self._influence() else KINDS[:1]

    def covariance(
        self,
        robust: bool | None = None,
        *,
        kind: str | None = None,
        by: Any = None,
        radius: float | None = None,
    ) -> pd.DataFrame:
        """The covariance of `params`.

        Parameters
        ----------
        robust : bool, optional
            False is ``kind="classical"``. True is the usual kind, with a warning if that is the
            classical one.
        kind : {"classical", "white", "cluster", "conley"}, optional
            What the errors may do: nothing; differ in size; also move together within clusters;
            or move together with those nearby. The usual kind is White's for 2SLS and for a model
            with ``robust=True``, and otherwise the classical.
        by : str, list of two str, or array-like, optional
            For ``"cluster"``: one or two columns, or a label for each row. A Series is aligned
            by id. An array follows the frame that the Region was given, though its rows were
            sorted since.
        radius : float, optional
            For ``"conley"``: the distance in metres beyond which errors are unrelated.

        Returns
        -------
        DataFrame
            With NaN for what was not estimated. ``attrs["kind"]`` says which kind it is.

        Raises
        ------
        InputError
            If the estimator has no errors of that kind. The message names one that has.
        """
        if robust is not None and kind is not None:
            raise InputError("Give kind or robust, not both.")
        errors = self.errors(kind if robust is None or robust else "classical", by, radius)
        if robust and self._usual_kind() == "classical":
            remedy = "Pass kind='white'." if self._influence() else self._alternative()
            warn([Note("not-robust", f"This covariance is the classical one. {remedy}")])
        frame = pd.DataFrame(errors.covariance, self.params.index, self.params.index)
        frame.attrs["kind"] = errors.label
        return frame

    def errors(self, kind: str | None, by: Any = None, radius: float | None = None) -> Errors:
        """`covariance` as an array, with what a table needs to test and label it."""
        kind = self._usual_kind() if kind is None else kind
        check_choice("kind", kind, KINDS)
        check_options([kind], by, radius)
        influence = self._influence()
        if influence is None:
            if kind != "classical":
                raise InputError(
                    f"This fit has no errors of the kind {kind!r}. {self._alternative()}"
                )
            return Errors(self.estimates.covariance.matrix, "classical")
        if kind == "cluster":
            return self._clustered(influence, cluster_codes(self.region, by))
        # Least squares has t statistics, and instrumental variables only their limit.
        degrees = np.inf if self.estimates.details.get("method") == "2sls" else influence.spare
        if kind == "conley":
            covariance = influence.conley(*nearness(self.region, radius))
            return Errors(covariance, f"Conley, within {radius:,.10g} m", degrees)
        if kind == "white":
            return Errors(influence.white(), "White", degrees)
        return Errors(influence.classical(), "classical", degrees)

    def _clustered(self, influence: Influence, codes: dict[str, Array]) -> Errors:
        sizes = {name: int(values.max()) + 1 for name, values in codes.items()}
        if (fewest := min(sizes.values())) < FEW_CLUSTERS:
            message = f"With only {count(fewest, 'cluster')}, the errors may well be too small."
            warn([Note("few-clusters", message, self.region.name)])
        ways = " and ".join(f"{name} ({size:,})" for name, size in sizes.items())
        return Errors(influence.clustered(*codes.values()), f"clustered by {ways}", fewest - 1)

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors of the usual kind. `covariance` and `summary` give the others."""
        return self.errors(None).table(self.params)["std. error"].rename("std_error")

    def summary(
        self, *, kind: str | None = None, by: Any = None, radius: float | None = None
    ) -> Summary:
        """The estimates with their standard errors, as text, and as HTML in a notebook.

        Parameters
        ----------
        kind, by, radius
            The kind of standard error, as for `covariance`.
        """
        errors = self.errors(kind, by, radius)
        tables = [*self._tables(errors), f"Standard errors: {errors.label}."]
        return self._summary(self._summary_parts() + (tables if len(self.params) else []))

    def _tables(self, errors: Errors) -> list[Any]:
        table = errors.table(self.params)
        shown = [f"{p:.4f}".replace("0.0000", "<0.0001").replace("nan", "") for p in table["p"]]
        return [table.assign(p=shown)]

    def _summary_parts(self) -> list[Any]:
        return []
