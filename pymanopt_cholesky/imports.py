"""Imports that wait until they are needed: safe on threads, and off the clock."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

# SciPy's packages import each other in cycles. Two threads that enter a cycle at
# different places get a deadlock error or half a module, so ours take turns.
_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    # A child must not inherit the lock from a thread that it does not have. To wait for
    # it instead could hang: a fork holds other locks, which an import may need.
    os.register_at_fork(after_in_child=_renew_lock)


class _Spent(threading.local):
    seconds = 0.0


_spent = _Spent()


def clock() -> float:
    """Return a time in seconds that stands still while this thread is `loading`."""
    return time.perf_counter() - _spent.seconds


@contextmanager
def loading() -> Iterator[None]:
    """Stop this thread's `clock`, and wait until no other thread is loading."""
    stopped_at = clock()
    try:
        with _lock:
            yield
    finally:
        _spent.seconds = time.perf_counter() - stopped_at


@cache
def load(name: str) -> Any:
    """Import a module from inside a function. No module may call this as it loads."""
    with loading():
        # Python would not wait for a parent that the user's thread is still importing.
        if parent := name.rpartition(".")[0]:
            load(parent)
        return import_module(name)


def if_imported(module: str, name: str) -> Any:
    """Return a name from a module, or ``None`` if it has not been imported that far.

    A module is in ``sys.modules`` from the moment that any thread begins to import it.
    No value can be of one of its classes before it has them, so nobody need wait.
    """
    return getattr(sys.modules.get(module), name, None)
