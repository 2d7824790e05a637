"""The record of a run, and the reasons to stop it early."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..model.posed import Posed


class Iteration(NamedTuple):
    """One step of a solve.

    Attributes:
        cost: A quarter of the squared distance. With constraints, it includes their
            penalty; during the search, it is the best so far. While the work is in
            single precision, it can be off by 1e-6 of the target's squared norm.
        gradient_norm: The norm of the gradient; for a convex solver, of its residual.
        time: Seconds since the call began.
        stage: ``"descent"`` or ``"search"`` on the manifold; ``"dual"`` otherwise.
    """

    cost: float
    gradient_norm: float
    time: float
    stage: str


class Monitor:
    """Keeps the history, calls the user back, and watches the clock and the count.

    Attributes:
        history: The iterations so far; each trial of the search counts as one.
        reason: Why the run has to stop, or ``""`` while it may go on.
        work: The effort so far, counted in Hessian products.
    """

    def __init__(
        self,
        max_time: float | None = None,
        max_iterations: int | None = None,
        callback: Callable[[Iteration], object] | None = None,
    ) -> None:
        self.history: list[Iteration] = []
        self.reason = ""
        self.work = 0
        self._began = time.perf_counter()
        self._max_time, self._max_iterations = max_time, max_iterations
        self._callback = callback
        self._unit, self._offset = 1.0, 0.0
        self._incumbent: tuple[float, float, str] | None = None

    def measure_in(self, posed: Posed) -> None:
        """Report costs of this problem in the user's units."""
        self._unit, self._offset = posed.unit, posed.offset / 4

    def restart(self) -> None:
        """Begin the history and the work anew for another solve; the clock runs on."""
        self.history, self.work = [], 0

    def stopped(self) -> bool:
        """Say whether the run has to stop now."""
        limit = self._max_time
        if limit is not None and time.perf_counter() - self._began >= limit:
            self.reason = self.reason or f"max_time of {limit:g} s was reached"
        return bool(self.reason)

    def record(self, cost: float, gradient_norm: float, stage: str) -> None:
        """Note one iteration."""
        if self._incumbent is not None:
            cost, gradient_norm, stage = self._incumbent
        iteration = Iteration(
            float(self._unit * cost + self._offset),
            float(self._unit * gradient_norm),
            time.perf_counter() - self._began,
            stage,
        )
        if self._incumbent is None:
            self.history.append(iteration)
        if self.reason:
            return
        if self._callback is not None and self._callback(iteration):
            self.reason = "the callback asked to stop"
        elif self._max_iterations and len(self.history) > self._max_iterations:
            self.reason = f"max_iterations of {self._max_iterations} was reached"

    def correct(self, first: int, cost: float) -> None:
        """Shift the estimated costs from entry ``first`` on, to end at the true one."""
        error = self._unit * cost + self._offset - self.history[-1].cost
        self.history[first:] = [
            iteration._replace(cost=iteration.cost + error)
            for iteration in self.history[first:]
        ]

    @contextmanager
    def aside(self, cost: float, gradient_norm: float, stage: str) -> Iterator[None]:
        """Keep a trial's iterations out of the history, and show the best instead."""
        outer, self._incumbent = self._incumbent, (cost, gradient_norm, stage)
        try:
            yield
        finally:
            self._incumbent = outer
