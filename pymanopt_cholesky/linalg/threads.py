"""Holding BLAS to one thread, safely from any number of threads at once.

Most libraries have one limit for the whole process. If each thread restored what it
found, the last to leave could restore another's limit of 1. So a thread that finds a
limit of 1 leaves it alone, and only the thread that lowered a limit restores it.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

from .. import thresholds

_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit the lock from a thread that it does not have.
    os.register_at_fork(
        before=_lock.acquire,
        after_in_parent=_lock.release,
        after_in_child=_lock.release,
    )


def one_thread() -> AbstractContextManager[None]:
    """Hold every BLAS to one thread."""
    return _held(_libraries())


def one_pool(n: int) -> AbstractContextManager[None]:
    """Hold NumPy's own BLAS to one thread: two pools in turn halve the speed."""
    return _held(_numpys_own()) if n > thresholds.SMALL_DUAL else nullcontext()


def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@cache
def _numpys_own() -> Any:
    libraries = _libraries()
    paths = [each.filepath for each in libraries.lib_controllers]
    return libraries.select(filepath=[path for path in paths if "numpy.libs" in path])


@contextmanager
def _held(libraries: Any) -> Iterator[None]:
    with _lock:
        free = [
            each.filepath for each in libraries.lib_controllers if each.num_threads != 1
        ]
        stack = ExitStack()
        stack.enter_context(libraries.select(filepath=free).limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            stack.close()
