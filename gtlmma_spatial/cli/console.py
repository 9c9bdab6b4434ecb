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
from .._support.text import format_list
from .._support.types import Progress
from ..errors import GTLMMAWarning

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # all but the newline
# Not every run writes these, so one may be left beside the files of a later run.
_OPTIONAL_FILES = (
    "*.png",
    "*.gpkg",
    "report.html",
    "revisions.csv",
    "restated.csv",
    "outlook.xlsx",
)
# Warnings wait here until a result is printed, so that they can be put in order.
_waiting_warnings: list[Warning | str] = []


def _make_printable(text: Any, stream: Any) -> str:
    """Put "?" for control characters from the data, and for any that the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    printable = _CONTROL_CHARACTERS.sub("?", str(text))
    return printable.encode(encoding, "replace").decode(encoding)


def print_result(text: Any) -> None:
    """Print a result, after any warnings that are waiting."""
    _print_waiting_warnings()
    print(_make_printable(text, sys.stdout))


def print_error(text: Any) -> None:
    """Print why the command failed."""
    _print_labelled("Error", text)


def print_note(text: Any) -> None:
    """Print something that the reader should know besides the result."""
    _print_labelled("Note", text)


def _print_labelled(label: str, text: Any) -> None:
    """Print to stderr, with the label before the first line and the other lines indented."""
    indented = _make_printable(text, sys.stderr).replace("\n", "\n  ")
    print(f"{label}: {indented}", file=sys.stderr)


def _print_waiting_warnings() -> None:
    """Print the warnings collected so far as notes, with the routine ones last."""

    def can_wait(warning: Warning | str) -> bool:
        return isinstance(warning, GTLMMAWarning) and is_routine(warning.kind)

    kinds = {getattr(warning, "kind", None) for warning in _waiting_warnings}
    # The reader places the units before it is known whether the command will use the places.
    outdated_kinds = {"placed", "unplaced"} if "no-geography" in kinds else set()
    for warning in sorted(_waiting_warnings, key=can_wait):
        if getattr(warning, "kind", None) not in outdated_kinds:
            print_note(warning)
    _waiting_warnings.clear()


@contextmanager
def collect_warnings() -> Iterator[None]:
    """Hold warnings back until the next result or the block's end, then print them as notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GTLMMAWarning)
        warnings.showwarning = lambda message, *_, **__: _waiting_warnings.append(message)
        try:
            yield
        finally:
            _print_waiting_warnings()


@contextmanager
def show_progress() -> Iterator[Progress]:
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
        bar_of_stage: dict[str, bars.TaskID] = {}

        def update_bar(stage: str, done: int, total: int) -> None:
            if stage not in bar_of_stage:
                bar_of_stage[stage] = display.add_task(stage, total=total)
            display.update(bar_of_stage[stage], completed=done)

        yield update_bar


def print_files(files: Sequence[Path]) -> None:
    """List the files that a run wrote, and note any that an earlier run left in their folder."""
    folder = files[0].parent
    names = [file.name for file in files if file.suffix != ".png"]
    n_figures = len(files) - len(names)
    if n_figures:
        names.append(f"{n_figures} PNG")
    print_result(f"\nWrote {format_list(names, 12)} to {folder}")
    page = folder / "report.html"
    if page in files:
        print_result(f"Open {page}")

    optional_files = {file for pattern in _OPTIONAL_FILES for file in folder.glob(pattern)}
    stale_names = [file.name for file in sorted(optional_files.difference(files))]
    if stale_names:
        print_note(f"Left from an earlier run: {format_list(stale_names, 3)}.")
