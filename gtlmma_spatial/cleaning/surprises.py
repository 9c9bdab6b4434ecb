"""One-step forecasts of growth, and how much of each surprise to believe.

A smoothed index has large lag coefficients, so a step that no smoothing produced would be
multiplied many times. The part of a surprise that is *admitted* counts as growth. The part that is
*withheld* stays in the level, and is not extrapolated.
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Array
from . import constants


class Verdict(NamedTuple):
    """What is made of one period's surprises. Each array has the shape (series,).

    Attributes
    ----------
    withheld : ndarray
        The part that does not count as growth, in logs.
    score : ndarray
        The size of what could not have been foreseen, over the series' mean surprise.
    doubtful_score : ndarray
        The same for the admitted part, as far as the score was beyond the ordinary.
    """

    withheld: Array
    score: Array
    doubtful_score: Array


class SurpriseJudge:
    """A second-order autoregression that several series share, learnt period by period.

    Parameters
    ----------
    n_series : int
    discount : float
        What a period counts for, against the next.
    shock_score : float
        Up to this score all of a surprise is admitted, and from twice this none.

    Attributes
    ----------
    forecast : ndarray of shape (series,)
        Each series' log growth in the next period. It is no faster than in the last two.
    """

    def __init__(self, n_series: int, discount: float, shock_score: float) -> None:
        self.forecast = np.zeros(n_series)
        self._shock_score = shock_score
        self._discount = discount
        self._slopes = np.zeros(2)
        self._lags = np.zeros((2, n_series))
        self._gram = np.zeros((3, 3))  # of the two lags and the growth
        self._error_sums = np.zeros(n_series)
        self._error_counts = np.zeros(n_series)
        self._n_errors = np.zeros(n_series)
        self._doubtful_growth = np.zeros(n_series)

    def estimate_noise(self, typical: float, n_peers: int = 0) -> Array:
        """Estimate each series' mean absolute surprise.

        While its own are few, it leans on twice the `typical` size among so many peers, and
        errs high.
        """
        mean = (self._error_sums + 2 * typical) / (self._error_counts + 1)
        mean *= 1 + constants.FEW_SURPRISES / (1 + self._n_errors) ** 2
        n_known = np.maximum(self._n_errors, min(n_peers, 2))
        return mean + constants.FIRST_SURPRISE / (1 + n_known) ** 3 + constants.LEAST_NOISE

    def judge(self, surprises: Array, noise: Array, trust: float, seasonal: float = 0.0) -> Verdict:
        """Split each surprise into what is admitted and what is withheld.

        Parameters
        ----------
        surprises, noise : ndarray of shape (series,)
            NaN stands for no value. `noise` is each one's usual size.
        trust : float
            From 0 to 1. It scales the largest surprise that is admitted.
        seasonal : float
            The surprise that usually comes at this time of year.
        """
        # It is no news that the season came, or that the last doubtful growth did not go on.
        no_momentum = -self._slopes[0] * self._doubtful_growth
        lowest = np.minimum(no_momentum, min(seasonal, 0))
        highest = np.maximum(no_momentum, max(seasonal, 0))
        news = np.nan_to_num(surprises - np.clip(surprises, lowest, highest))

        size = np.abs(news)
        limit = trust * self._shock_score * noise
        if self._slopes.sum() < 0:  # its surprises are undone, which a forecast had better know
            limit = np.maximum(2 * limit, constants.TYPO_SIZE)
        admitted = np.minimum(size, np.maximum(2 * limit - size, 0))

        score = size / noise
        beyond_ordinary = (score - constants.ORDINARY_SCORE) / (
            self._shock_score - constants.ORDINARY_SCORE
        )
        doubtful = admitted * beyond_ordinary.clip(0, 1)
        self._doubtful_growth = np.copysign(doubtful, news)
        return Verdict(np.copysign(size - admitted, news), score, doubtful / noise)

    def learn(self, admitted: Array, errors: Array, spans_gap: Array) -> None:
        """Take in one period.

        Parameters
        ----------
        admitted : ndarray of shape (series,)
            How far growth was above the forecast, as far as that is believed; 0 for no value.
        errors : ndarray of shape (series,)
            The sizes that count towards the noise; NaN for none.
        spans_gap : ndarray of shape (series,)
            True where the growth is a mean over a gap, or a series' first. It stands for both lags.
        """
        growth = self.forecast + admitted
        counted = ~np.isnan(errors)
        self._error_sums = self._discount * self._error_sums + np.where(counted, errors, 0)
        self._error_counts = self._discount * self._error_counts + counted
        self._n_errors += counted

        columns = np.vstack([self._lags, growth]) * (counted & ~spans_gap)
        self._gram = self._discount * self._gram + columns @ columns.T
        # A few values' worth of ridge keeps the first slopes near 0.
        ridge = self._gram[2, 2] / (self._error_counts.sum() + 1) ** 2 + 1e-30
        self._slopes = np.linalg.solve(self._gram[:2, :2] + ridge * np.eye(2), self._gram[:2, 2])
        self._lags = np.vstack([growth, np.where(spans_gap, growth, self._lags[0])])
        fastest = np.abs(self._lags).max(axis=0)
        self.forecast = np.minimum(np.maximum(self._slopes @ self._lags, -fastest), fastest)
