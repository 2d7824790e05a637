"""The ``nearest-correlation`` command."""

import os
import sys
from collections.abc import Sequence
from signal import default_int_handler

from .. import _abort
from .interrupts import interruptible
from .messages import say

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Returns:
        The exit status: 0 solved or valid, 1 not converged or not valid, 2 bad input
        or usage, 130 aborted, 141 standard output closed by its reader.
    """
    try:
        with interruptible(default_int_handler):
            from .arguments import parse_arguments

            try:
                arguments = parse_arguments(argv)
            except SystemExit as stop:
                return int(stop.code or 0)
            # Imported late, so that --help and usage errors need not wait for SciPy.
            from .run import run
        # From here on, ending at once could leave a temporary file behind.
        with interruptible(default_int_handler, _abort):
            return run(arguments)
    except KeyboardInterrupt:
        say("aborted")
        return 130
    except BrokenPipeError:
        # Otherwise Python tries to flush again as it exits, and complains.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        say("error: there is not enough memory for a matrix of this size")
    except (ValueError, ImportError, OSError) as error:
        say(f"error: {error}")
    return 2
