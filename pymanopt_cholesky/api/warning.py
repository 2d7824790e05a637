"""Warnings that point at the caller's line, however deep they arise."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from ..pickling import PACKAGE, public

Messages = list[tuple[str, type[Warning]]]
_collector: ContextVar[Messages | None] = ContextVar("collector", default=None)


@public
class ConvergenceWarning(UserWarning):
    """A run ended before it converged. Its matrix is valid, but may not be nearest."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning on behalf of the first caller outside this package."""
    if (messages := _collector.get()) is not None:
        messages.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[Messages]:
    """Gather this package's warnings; unlike ``catch_warnings``, safely in threads."""
    messages: Messages = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
