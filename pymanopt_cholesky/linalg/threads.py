"""Holding BLAS to one thread, safely from any number of threads at once.

Most libraries have one limit for the whole process. If each thread restored what it
found, the last to leave could restore another's limit of 1. So a thread that finds a
limit of 1 leaves it alone, and only the thread that lowered a limit restores it.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, lru_cache
from typing import Any

from .. import thresholds
from ..imports import load, loading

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


def one_pool(n: int, held: str = "numpy") -> AbstractContextManager[None]:
    """Hold one package's own BLAS to one thread: two pools in turn halve the speed."""
    return _held(_own(held)) if n > thresholds.SMALL_DUAL else nullcontext()


def _libraries() -> list[Any]:
    # A BLAS that is loaded later comes with a module, so their count says when to look.
    return _search(load("threadpoolctl"), len(sys.modules))


@lru_cache(maxsize=1)
def _search(threadpoolctl: Any, modules: int) -> list[Any]:
    """Find every BLAS in the process, which takes longer than a small solve."""
    # With dl_iterate_phdr, the search can deadlock with another thread's import.
    with loading():
        controller = threadpoolctl.ThreadpoolController()
    return list(controller.select(user_api="blas").lib_controllers)


@cache
def _own(package: str) -> list[Any]:
    return [each for each in _libraries() if f"{package}.libs" in each.filepath]


@contextmanager
def _held(libraries: list[Any]) -> Iterator[None]:
    lowered = []
    try:
        with _lock:
            for library in libraries:
                if (count := library.num_threads) not in (1, None):
                    lowered.append((library, count))
                    library.set_num_threads(1)
        yield
    finally:
        with _lock:
            for library, count in lowered:
                library.set_num_threads(count)
