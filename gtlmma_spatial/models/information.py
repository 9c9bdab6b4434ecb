"""Information criteria, for the fits that have a likelihood."""

import numpy as np


class Likelihood:
    """Gives a fit `aic` and `bic`. As in R, sigma2 counts as a parameter."""

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at the estimates."""
        raise NotImplementedError

    def _sizes(self) -> tuple[int, float]:
        """The rows, and the parameters besides sigma2: NaN unless they maximise the likelihood."""
        raise NotImplementedError

    @property
    def observations(self) -> int:
        """How many values the likelihood is of: under Lee and Yu's correction, not all rows."""
        return self._sizes()[0]

    @property
    def aic(self) -> float:
        """Akaike's criterion; NaN for estimates that do not maximise the likelihood."""
        return 2 * (self._sizes()[1] + 1) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion; NaN where `aic` is."""
        n, size = self._sizes()
        return float(np.log(n) * (size + 1) - 2 * self.log_likelihood)

    def _likelihood_line(self) -> str:
        line, aic = f"log-likelihood = {self.log_likelihood:.7g}", self.aic
        return line if np.isnan(aic) else f"{line}, AIC = {aic:.7g}, BIC = {self.bic:.7g}"
