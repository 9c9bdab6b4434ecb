"""The gtlmma command. Nothing heavy is imported until the arguments have been read."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from ..errors import InputError
from .advice import with_commands
from .arguments import parser


def _tune() -> None:
    """Settings for a process of our own, which together save a tenth of a small run."""
    atexit.register(gc.freeze)
    from .._support import memory

    memory.keep()


def _discard_output() -> None:
    """Keep Python from trying again, as it exits, to write what could not be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 2 for bad input, or 130 if interrupted."""
    options = vars(parser().parse_args(arguments))
    try:
        if arguments is None:
            _tune()
        from . import commands, console

        with console.warnings_shown():
            getattr(commands, options.pop("command"))(options)
        sys.stdout.flush()
    except InputError as error:
        console.complain(with_commands(error, sys.argv[1:] if arguments is None else arguments))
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
        console.complain(f"{error.strerror}. Free some space, or send the output elsewhere.")
        return 2
    return 0
