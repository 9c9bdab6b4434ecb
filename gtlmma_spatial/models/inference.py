"""Fits that have standard errors, and the choice of their kind: classical, White's and so on."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._support.notes import Note, warn
from .._support.text import Summary, check_choice, format_count
from .._support.types import Array
from ..errors import InputError
from .base import Fit
from .sandwich import Influence, build_conley_kernel, encode_clusters

KINDS = ("classical", "white", "cluster", "conley")
# With fewer clusters the errors run small, even against the t distribution.
FEW_CLUSTERS = 20


def check_error_options(kinds: Collection[str | None], by: Any, radius: float | None) -> None:
    """Refuse clusters (`by`) or a `radius` that none of these kinds of standard error would use."""
    if by is not None and "cluster" not in kinds:
        raise InputError("by applies only to errors of the kind 'cluster'.")
    if radius is not None and "conley" not in kinds:
        raise InputError("radius applies only to errors of the kind 'conley'.")


def _format_p_value(p: float) -> str:
    """Write a p-value to four decimals, and NaN as a blank."""
    if np.isnan(p):
        return ""
    text = f"{p:.4f}"
    return "<0.0001" if text == "0.0000" else text


class StandardErrors(NamedTuple):
    """Standard errors of one kind.

    Attributes
    ----------
    covariance : ndarray of shape (parameters, parameters)
    label : str
        The kind, in words.
    degrees : float
        The degrees of freedom of the t statistics; inf for normal ones.
    """

    covariance: Array
    label: str
    degrees: float = np.inf

    def tabulate(self, params: pd.Series) -> pd.DataFrame:
        """Tabulate the estimates with their standard errors, test statistics and p-values."""
        std_errors = np.sqrt(np.diag(self.covariance))
        statistics = params / std_errors
        statistic_name = "z" if np.isinf(self.degrees) else "t"
        return pd.DataFrame(
            {
                "estimate": params,
                "std. error": std_errors,
                statistic_name: statistics,
                "p": 2 * stdtr(self.degrees, -statistics.abs()),
            }
        )


class Inference(Fit):
    """A fit with standard errors of several kinds. Subclasses define `_get_influence`."""

    def _get_influence(self) -> Influence | None:
        """Return how each row's error moves the estimates, from which all kinds are computed.

        It is None for an estimator that rests on independent errors of one size. Such a fit has
        only the classical covariance, in its `estimates`.
        """
        raise NotImplementedError

    def _get_usual_kind(self) -> str:
        """Name the kind of standard error to give when none is asked for."""
        return "white" if getattr(self.model, "robust", False) else "classical"

    def _suggest_alternative(self) -> str:
        """Say why this fit has only classical errors, and name an estimator that has others."""
        raise NotImplementedError

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of standard error that this fit's estimator allows."""
        return KINDS if self._get_influence() else ("classical",)

    def covariance(
        self,
        robust: bool | None = None,
        *,
        kind: str | None = None,
        by: Any = None,
        radius: float | None = None,
    ) -> pd.DataFrame:
        """Compute the covariance of `params`.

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
        if robust is not None and not robust:
            kind = "classical"
        errors = self.errors(kind, by, radius)
        if robust and self._get_usual_kind() == "classical":
            remedy = "Pass kind='white'." if self._get_influence() else self._suggest_alternative()
            warn([Note("not-robust", f"This covariance is the classical one. {remedy}")])
        frame = pd.DataFrame(errors.covariance, self.params.index, self.params.index)
        frame.attrs["kind"] = errors.label
        return frame

    def errors(
        self, kind: str | None, by: Any = None, radius: float | None = None
    ) -> StandardErrors:
        """Compute the covariance as an array, with what a table needs to test and label it.

        Parameters
        ----------
        kind, by, radius
            As for `covariance`.

        Returns
        -------
        StandardErrors
            With the fields ``covariance``, ``label`` and ``degrees``.
        """
        kind = self._get_usual_kind() if kind is None else kind
        check_choice("kind", kind, KINDS)
        check_error_options([kind], by, radius)
        influence = self._get_influence()
        if influence is None:
            if kind != "classical":
                raise InputError(
                    f"This fit has no errors of the kind {kind!r}. {self._suggest_alternative()}"
                )
            return StandardErrors(self.estimates.covariance.matrix, "classical")
        if kind == "cluster":
            return self._compute_clustered_errors(influence, encode_clusters(self.region, by))
        # Least squares has t statistics, and instrumental variables only their limit.
        degrees = (
            np.inf if self.estimates.details.get("method") == "2sls" else influence.residual_degrees
        )
        if kind == "conley":
            units, kernel = build_conley_kernel(self.region, radius)
            covariance = influence.compute_conley(units, kernel)
            return StandardErrors(covariance, f"Conley, within {radius:,.10g} m", degrees)
        if kind == "white":
            return StandardErrors(influence.compute_white(), "White", degrees)
        return StandardErrors(influence.compute_classical(), "classical", degrees)

    def _compute_clustered_errors(
        self, influence: Influence, codes: dict[str, Array]
    ) -> StandardErrors:
        """Compute clustered errors, and warn if the clusters are few.

        `codes` maps the name of each way of clustering to the rows' clusters, numbered from 0.
        """
        n_clusters = {name: int(clusters.max()) + 1 for name, clusters in codes.items()}
        fewest = min(n_clusters.values())
        if fewest < FEW_CLUSTERS:
            message = (
                f"With only {format_count(fewest, 'cluster')}, the errors may well be too small."
            )
            warn([Note("few-clusters", message, self.region.name)])
        ways = " and ".join(f"{name} ({number:,})" for name, number in n_clusters.items())
        return StandardErrors(
            influence.compute_clustered(*codes.values()), f"clustered by {ways}", fewest - 1
        )

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors of the usual kind. `covariance` and `summary` give the others."""
        return self.errors(None).tabulate(self.params)["std. error"].rename("std_error")

    def summary(
        self, *, kind: str | None = None, by: Any = None, radius: float | None = None
    ) -> Summary:
        """Summarise the estimates and their standard errors as text, and as HTML in a notebook.

        Parameters
        ----------
        kind, by, radius
            The kind of standard error, as for `covariance`.
        """
        errors = self.errors(kind, by, radius)
        tables = [*self._build_tables(errors), f"Standard errors: {errors.label}."]
        parts = self._list_summary_parts()
        if len(self.params):
            parts = parts + tables
        return self._summary(parts)

    def _build_tables(self, errors: StandardErrors) -> list[Any]:
        """List the summary's tables that depend on the kind of standard error."""
        table = errors.tabulate(self.params)
        return [table.assign(p=[_format_p_value(p) for p in table["p"]])]

    def _list_summary_parts(self) -> list[Any]:
        return []
