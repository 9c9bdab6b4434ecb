"""The named exceptions and warnings."""


class InputError(ValueError):
    """The data or options cannot be used. The message gives the cause and the remedy.

    This is the base class of the package's errors.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> try:
    ...     gs.knn_graph([(0, 0), (1, 1)])
    ... except gs.InputError as error:
    ...     print(error)
    shapes must be a GeoDataFrame or GeoSeries; got list.
    """


class FitError(InputError):
    """One region's model cannot be estimated: too few rows, a constant response, and the like."""

    @property
    def reason(self) -> str:
        """Why the fit failed, without the sentence that names the region."""
        if isinstance(self.__cause__, FitError):
            return self.__cause__.reason
        return str(self)


class ConvergenceError(FitError):
    """An iterative solver stopped short of an optimum."""


class UnstableFitError(InputError):
    """A 2SLS fit is unusable and the caller asked for an error rather than a refit."""


class GTLMMAWarning(UserWarning):
    """Base class of this package's warnings.

    Attributes
    ----------
    kind : str or None
        The kind of the notes that the warning reports, such as ``"islands"``.

    Examples
    --------
    A result keeps its notes, so a program that reads those can silence the warnings:

    >>> import gtlmma_spatial as gs
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", gs.GTLMMAWarning)
    ...     panel = gs.datasets.make_housing_panel(["A"], 20, 6)
    >>> [note.kind for note in panel.notes]
    ['simulated']
    """

    kind: str | None = None


class DataWarning(GTLMMAWarning):
    """Something in the input was dropped, repaired or assumed."""


class UnstableFitWarning(GTLMMAWarning):
    """A fit was replaced by a steadier one, or rho sits on its bound."""


class SourceWarning(GTLMMAWarning):
    """A source was left out, or is not fully comparable with the target."""
