"""Information criteria, for the fits that have a likelihood."""

import numpy as np


class InformationCriteria:
    """A mixin that gives a fit `aic` and `bic`. As in R, sigma2 counts as a parameter."""

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        raise NotImplementedError

    def _count_observations_and_parameters(self) -> tuple[int, float]:
        """Count the observations, and the parameters besides sigma2.

        The second is NaN if the estimates do not maximise the likelihood.
        """
        raise NotImplementedError

    @property
    def observations(self) -> int:
        """How many values the likelihood is of: under Lee and Yu's correction, not all rows."""
        return self._count_observations_and_parameters()[0]

    @property
    def aic(self) -> float:
        """Akaike's criterion; NaN for estimates that do not maximise the likelihood."""
        _, n_params = self._count_observations_and_parameters()
        return 2 * (n_params + 1) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion; NaN where `aic` is."""
        n, n_params = self._count_observations_and_parameters()
        return float(np.log(n) * (n_params + 1) - 2 * self.log_likelihood)

    def _format_likelihood(self) -> str:
        """Write the summary's line on the log-likelihood, with AIC and BIC if they exist."""
        line = f"log-likelihood = {self.log_likelihood:.7g}"
        if np.isnan(self.aic):
            return line
        return f"{line}, AIC = {self.aic:.7g}, BIC = {self.bic:.7g}"
