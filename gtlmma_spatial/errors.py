"""The named exceptions and warnings."""


class InputError(ValueError):
    """The data or options cannot be used. The message gives the cause and the remedy."""


class FitError(InputError):
    """One region's model cannot be estimated: too few rows, a constant response, and the like."""

    @property
    def reason(self) -> str:
        """Why, without the sentence that names the region."""
        return self.__cause__.reason if isinstance(self.__cause__, FitError) else str(self)


class ConvergenceError(FitError):
    """An iterative solver stopped short of an optimum."""


class UnstableFitError(InputError):
    """A 2SLS fit is unusable and the caller asked for an error rather than a refit."""


class GTLMMAWarning(UserWarning):
    """Base class of this package's warnings. `kind` is that of the notes behind one."""

    kind: str | None = None


class DataWarning(GTLMMAWarning):
    """Something in the input was dropped, repaired or assumed."""


class UnstableFitWarning(GTLMMAWarning):
    """A fit was replaced by a steadier one, or rho sits on its bound."""


class SourceWarning(GTLMMAWarning):
    """A source was left out, or is not fully comparable with the target."""
