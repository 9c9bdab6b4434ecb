"""The error for a question that the files leave open, with the options that would settle it."""

from collections.abc import Iterable, Sequence

from ..errors import InputError


class AmbiguousInputError(InputError):
    """Input that could be read in several ways.

    Attributes
    ----------
    choices : list of tuple of str
        The command-line words that would select each way, such as ``("--y", "price")``.
        Options and their values alternate.
    """

    def __init__(self, message: str, choices: Iterable[Sequence[str]] = ()) -> None:
        super().__init__(message)
        self.choices = [tuple(words) for words in choices]
