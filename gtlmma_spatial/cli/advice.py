"""The commands that would settle what the files leave open."""

import shlex
from collections.abc import Sequence

_MOST = 4


def _without(words: Sequence[str], option: str) -> list[str]:
    """The words without an option that is about to be given anew. --where adds to the earlier."""
    if option == "--where":
        return list(words)
    before = ["", *words]
    return [
        w
        for w, last in zip(words, before, strict=False)
        if option not in (w.partition("=")[0], last)
    ]


def with_commands(error: Exception, arguments: Sequence[str]) -> str:
    """The error's message, and the user's command again with each choice that the error offers."""
    choices = getattr(error, "choices", [])
    lines = [shlex.join(["gtlmma", *_without(arguments, c[0]), *c]) for c in choices[:_MOST]]
    lead = "To settle it, run one of:" if len(lines) > 1 else "To settle it, run:"
    return "\n".join([str(error), *[lead] * bool(lines), *(f"  {line}" for line in lines)])
