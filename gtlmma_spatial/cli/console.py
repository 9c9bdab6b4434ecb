"""Printing: results to stdout; progress, warnings and errors to stderr."""

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import progress as bars
from rich.console import Console

from .._support.notes import is_routine
from .._support.text import listing
from .._support.types import Progress
from ..errors import GTLMMAWarning

_WAITING: list[Warning | str] = []


def _harmless(text: Any, stream: Any) -> str:
    """Without control characters from the data, or any that the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return (
        re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(text))
        .encode(encoding, "replace")
        .decode(encoding)
    )


def say(text: Any) -> None:
    """Print a result, after any notes that are waiting."""
    _show_notes()
    print(_harmless(text, sys.stdout))


def complain(text: Any, label: str = "Error") -> None:
    """Print an error or a note."""
    print(f"{label}: {_harmless(text, sys.stderr)}".replace("\n", "\n  "), file=sys.stderr)


def _show_notes() -> None:
    for warning in sorted(_WAITING, key=lambda one: is_routine(getattr(one, "kind", None))):
        complain(warning, "Note")
    _WAITING.clear()


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Print warnings as plain notes. They wait, so that those that change the answer come first."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GTLMMAWarning)
        warnings.showwarning = lambda message, *_, **__: _WAITING.append(message)
        try:
            yield
        finally:
            _show_notes()


@contextmanager
def progress() -> Iterator[Progress]:
    """Yield a callback that draws one bar per stage."""
    columns = (
        "{task.description:<19}",
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    terminal = Console(stderr=True)
    # On a terminal the bars make way for the answer; a log keeps one line for each.
    with bars.Progress(
        *columns, console=terminal, redirect_stdout=False, transient=terminal.is_terminal
    ) as display:
        tasks: dict[str, Any] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(stage, total=total)
            display.update(tasks[stage], completed=done)

        yield update


def written(files: Sequence[Path]) -> None:
    """Say where the results are."""
    folder, figures = files[0].parent, sum(file.suffix == ".png" for file in files)
    names = [file.name for file in files if file.suffix != ".png"] + [f"{figures} PNG"] * bool(
        figures
    )
    say(f"\nWrote {listing(names, 12)} to {folder}")
    if (page := folder / "report.html") in files:
        say(f"Open {page}")
    if stale := sorted(
        {*folder.glob("*.png"), *folder.glob("report.html"), *folder.glob("*.gpkg")} - {*files}
    ):
        complain(
            f"Left from an earlier run: {listing((file.name for file in stale), 3)}.",
            "Note",
        )
