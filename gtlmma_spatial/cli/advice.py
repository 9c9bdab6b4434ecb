"""The commands that would settle what the files leave open."""

import shlex
from collections.abc import Sequence

from .._support.ambiguous_input import AmbiguousInputError

_MOST_CHOICES = 4


def explain_error(error: Exception, words: Sequence[str]) -> str:
    """Write an error's message and then, for each choice that it offers, the command to run.

    `words` are those that the user typed after ``gtlmma``.
    """
    if not isinstance(error, AmbiguousInputError) or not error.choices:
        return str(error)
    lead = "To settle it, run one of:" if len(error.choices) > 1 else "To settle it, run:"
    lines = [str(error), lead]
    for choice in error.choices[:_MOST_CHOICES]:
        other_words = words
        for option in choice[::2]:
            # A second --where adds to the first. Any other option takes the earlier one's place.
            if option != "--where":
                other_words = _drop_option(other_words, option)
        lines.append("  " + shlex.join(["gtlmma", *other_words, *choice]))
    return "\n".join(lines)


def _drop_option(words: Sequence[str], option: str) -> list[str]:
    """Drop an option from a command's words, whether it is ``--y price`` or ``--y=price``."""
    remaining = []
    previous = ""
    for word in words:
        is_option = word.partition("=")[0] == option
        is_its_value = previous == option
        if not (is_option or is_its_value):
            remaining.append(word)
        previous = word
    return remaining
