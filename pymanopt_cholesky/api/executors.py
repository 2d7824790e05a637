"""Running one function on many targets elsewhere, with little memory in flight."""

import copy
import math
import os
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .. import thresholds
from ..imports import clock, if_imported, load
from .options import ARRAY_OPTIONS
from .validation.labels import Labelled, is_sparse, unwrap
from .validation.targets import SampleCorrelation

_Value = TypeVar("_Value")
_LARGE_TASK = "distributed.admin.large-graph-warning-threshold"


def on_executor(
    task: Callable[[Any, dict[str, Any], str], _Value],
    targets: Iterable[Any],
    options: dict[str, Any],
    executor: Executor,
) -> Iterator[tuple[int, _Value | Exception]]:
    """Yield positions with ``task(target, options, token)`` or its error, when done."""
    dasks = if_imported("distributed.cfexecutor", "ClientExecutor") or ()
    workers = _Cluster(executor) if isinstance(executor, dasks) else _Pool(executor)
    # A generator may overwrite a target, or an option, before a worker has read it.
    is_stored = type(targets) in (list, tuple)
    shared = _SharedOptions(options, workers, may_change=not is_stored)
    positions: dict[Future[_Value], int] = {}
    sizes: dict[Future[_Value], int] = {}

    def is_full() -> bool:
        is_large = sum(sizes.values()) >= thresholds.IN_FLIGHT_BYTES
        is_many = len(sizes) >= thresholds.IN_FLIGHT_TASKS
        # Whatever the size, no worker is left without a task.
        return (is_large or is_many) and len(sizes) > workers.count()

    def collect() -> Iterator[tuple[int, _Value | Exception]]:
        for future in wait(positions, return_when=FIRST_COMPLETED).done:
            del sizes[future]
            outcome: _Value | Exception
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield positions.pop(future), outcome

    try:
        for position, target in enumerate(targets):
            try:
                size = _size(target) + shared.update()
                own = target if is_stored else copy.deepcopy(target)
                # Dask runs tasks with equal arguments once, and shares the result.
                future = executor.submit(task, own, shared.options, uuid.uuid4().hex)
                positions[future], sizes[future] = position, size
            except Exception as error:
                yield position, error
            while is_full():
                yield from collect()
        while positions:
            yield from collect()
    finally:
        for future in positions:
            future.cancel()


class _Pool:
    """The workers of any executor."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor

    def count(self) -> int:
        """Return how many tasks can run at once, or a guess."""
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def share(self, value: Any) -> Any:
        """Return what stands for a value in the options of many tasks."""
        return value


class _Cluster(_Pool):
    """Dask's workers. Its executor has no public way to its client."""

    _count, _counted_at = 1, -math.inf

    def count(self) -> int:
        # Workers come and go, but to ask the scheduler takes as long as a small task.
        if clock() > self._counted_at + 1:
            self._count = max(sum(self._executor._client.nthreads().values()), 1)
            self._counted_at = clock()
        return self._count

    def share(self, value: Any) -> Any:
        # Scattered data would be lost with its worker; a task's result is made again.
        # The partial keeps Dask from searching a list for futures, entry by entry.
        settings = {**self._executor._kwargs, "key": f"option-{uuid.uuid4().hex}"}
        # Dask would warn of a large task, and advise scattering.
        with load("dask.config").set({_LARGE_TASK: sys.maxsize}):
            return self._executor._client.submit(partial(copy.copy, value), **settings)


class _SharedOptions:
    """The options of the next task. An array is copied and sent once for each value."""

    def __init__(
        self, given: dict[str, Any], workers: _Pool, *, may_change: bool
    ) -> None:
        self.options = given
        self._arrays = {
            name: value
            for name in (*ARRAY_OPTIONS, "linear")
            if (value := given[name]) is not None and not np.isscalar(value)
        }
        self._workers, self._may_change = workers, may_change
        self._sent: dict[str, Any] = {}

    def update(self) -> int:
        """Share the arrays that are new or have changed, and return their bytes."""
        size = 0
        for name, value in self._arrays.items():
            if name in self._sent and not (
                self._may_change and _differ(value, self._sent[name])
            ):
                continue
            kept = copy.deepcopy(value) if self._may_change else value
            self.options = {**self.options, name: self._workers.share(kept)}
            self._sent[name] = kept
            size += _size(kept)
        return size


def _differ(first: Any, second: Any) -> bool:
    try:
        values, *labels = unwrap(first, "")
        others, *other_labels = unwrap(second, "")
    except (TypeError, ValueError):  # The task will say what is wrong with it.
        return True
    if not np.array_equal(values, others, equal_nan=True):
        return True
    # As text, a missing label equals itself.
    return any(
        one is not other and repr(list(one)) != repr(list(other))
        for one, other in zip(labels, other_labels, strict=True)
    )


def _size(value: Any) -> int:
    """Estimate the bytes in a target or an option, without reading it."""
    if isinstance(value, SampleCorrelation):
        return value.target.scores.nbytes
    if isinstance(value, Labelled):
        return _size(value.values)
    if is_sparse(value):
        return 16 * int(value.nnz)
    if isinstance(value, (list, tuple)):
        return len(value) * (24 + _size(value[0])) if value else 0
    return 8 * int(math.prod(getattr(value, "shape", ())))
