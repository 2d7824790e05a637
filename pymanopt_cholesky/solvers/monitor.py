"""The record of a run, and the reasons to stop it early."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..imports import clock
from ..problem.problem import Problem
from ..problem.solution import Callback, Iteration, Stage
from ..problem.status import Status


class Monitor:
    """Keeps the history, calls the user back, and watches the clock and the count.

    Attributes:
        history: The iterations so far; each trial of the search counts as one.
        interruption: Why the run has to stop, or ``None`` while it may go on.
        work: The effort so far, counted in evaluations of the cost and its gradient.
        last_gain: After a descent has ended in a valley: its last so many steps, what
            they gained, and the cost after them.
        work_limit: The work at which a descent gives up.
        max_time: The seconds allowed, if they are limited. Imports do not count.
        max_iterations: Likewise.
    """

    def __init__(
        self,
        max_time: float | None,
        max_iterations: int | None = None,
        callback: Callback | None = None,
    ) -> None:
        self.history: list[Iteration] = []
        self.interruption: Status | None = None
        self.work, self.last_gain = 0.0, (0, 0.0, 0.0)
        self.work_limit = math.inf
        self._began = clock()
        self.max_time, self.max_iterations = max_time, max_iterations
        self._callback = callback
        self._unit, self._offset = 1.0, 0.0
        self._incumbent: tuple[float, float, Stage] | None = None

    def measure_in(self, problem: Problem) -> None:
        """Report costs of this problem in the user's units."""
        self.measure_by(problem.unit, problem.offset / 4)

    def measure_by(self, unit: float, offset: float) -> None:
        """Report each cost times a unit, plus an offset."""
        self._unit, self._offset = unit, offset

    def restart(self) -> None:
        """Begin the history and the work anew for another solve; the clock runs on."""
        self.history, self.work = [], 0.0
        if self.interruption is Status.ITERATION_LIMIT:
            self.interruption = None

    def stopped(self) -> bool:
        """Say whether the run has to stop now."""
        if self.max_time is not None and self.time_left() <= 0:
            self.interruption = self.interruption or Status.TIME_LIMIT
        return self.interruption is not None

    def is_spent(self) -> bool:
        """Say whether the run has to stop, or has had the work that it was given."""
        return self.stopped() or self.work > self.work_limit

    def time_left(self) -> float:
        """Return the seconds that remain, which may be infinite or negative."""
        if self.max_time is None:
            return math.inf
        return self.max_time - (clock() - self._began)

    def record(self, cost: float, gradient_norm: float, stage: Stage) -> None:
        """Note one iteration."""
        if self._incumbent is not None:
            if self._callback is None:
                return
            cost, gradient_norm, stage = self._incumbent
        iteration = Iteration(
            float(self._unit * cost + self._offset),
            float(self._unit * gradient_norm),
            clock() - self._began,
            stage,
        )
        if self._incumbent is None:
            # What is still recorded while a run winds up takes the last place.
            self.history[(self.max_iterations or sys.maxsize) - 1 :] = [iteration]
        if self.interruption:
            return
        if self._callback is not None and self._callback(iteration):
            self.interruption = Status.INTERRUPTED
        elif self.max_iterations and len(self.history) >= self.max_iterations:
            self.interruption = Status.ITERATION_LIMIT

    @contextmanager
    def limited(self, work: float) -> Iterator[None]:
        """Have descents give up after so much more work."""
        outer = self.work_limit
        self.work_limit = min(outer, self.work + work)
        try:
            yield
        finally:
            self.work_limit = outer

    @contextmanager
    def trial_run(
        self, cost: float, gradient_norm: float, stage: Stage
    ) -> Iterator[None]:
        """Keep a trial's iterations out of the history, and show the best instead."""
        outer, self._incumbent = self._incumbent, (cost, gradient_norm, stage)
        try:
            yield
        finally:
            self._incumbent = outer
