"""Ctrl-C as a ``KeyboardInterrupt``, whatever a library makes of it on the way."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interruptible(*handlers: object) -> Iterator[None]:
    """Have Ctrl-C raise, so that files are cleaned up, and end the block with that.

    While NumPy or any other extension is imported, the exception can turn into an
    ``ImportError`` that keeps no trace of it, and then into a message of ours.

    Args:
        handlers: Those that may be replaced. Any other stays, as for a background job.
    """
    pressed, previous = False, signal.getsignal(signal.SIGINT)

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    # Only the main thread gets signals.
    is_main = threading.current_thread() is threading.main_thread()
    listens = is_main and previous in handlers
    try:
        if listens:
            signal.signal(signal.SIGINT, interrupt)
        yield
    except Exception as error:
        if not (pressed := pressed or _follows_ctrl_c(error)):
            raise
    finally:
        if listens:
            signal.signal(signal.SIGINT, previous)
    if pressed:
        raise KeyboardInterrupt


def _follows_ctrl_c(error: BaseException | None) -> bool:
    """Look for an interrupt that came from another handler, such as the watcher's."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
