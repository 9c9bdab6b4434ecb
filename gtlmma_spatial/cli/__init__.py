"""The gtlmma command. Nothing heavy is imported until the arguments have been read."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from ..errors import InputError
from .advice import explain_error
from .arguments import build_parser


def _tune_process() -> None:
    """Tune the memory of a process that is ours alone, which saves a tenth of a small run."""
    atexit.register(gc.freeze)
    from .._support import memory

    memory.keep_freed_pages()


def _discard_output() -> None:
    """Keep Python from trying again, as it exits, to write what could not be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its status: 0, or 2 for bad input, or 130 if interrupted.

    `arguments` are the words after ``gtlmma``. By default they are this process's own.
    """
    words = sys.argv[1:] if arguments is None else arguments
    options = vars(build_parser().parse_args(words))
    command = options.pop("command")
    try:
        if arguments is None:
            _tune_process()
        from . import commands, console

        with console.collect_warnings():
            commands.COMMANDS[command](options)
        sys.stdout.flush()
    except InputError as error:
        console.print_error(explain_error(error, words))
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Earlier results are untouched.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as when piped into head; the files are written by then
        _discard_output()
    except OSError as error:  # as when the output is sent to a file
        from .._support.files import is_disk_full

        if not is_disk_full(error):
            raise
        _discard_output()
        console.print_error(f"{error.strerror}. Free some space, or send the output elsewhere.")
        return 2
    return 0
