"""The error for a question that the files leave open, with the options that would settle it."""

from collections.abc import Iterable, Sequence

from ..errors import InputError


class Undecided(InputError):
    """Bad input for which each of `choices`, a few command-line words, is a way forward."""

    def __init__(self, message: str, choices: Iterable[Sequence[str]] = ()) -> None:
        super().__init__(message)
        self.choices = [tuple(words) for words in choices]
