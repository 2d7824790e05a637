"""One descent to a local minimum: a step, repeated until the stopping rule ends it."""

from typing import Protocol

import numpy as np

from ...imports import load
from ...linalg.arrays import Array
from ...objectives.base import Cost
from ...problem.solution import Solution
from ..monitor import Monitor
from .dense_newton import DenseNewton, newton_work
from .progress import Goal, Progress
from .quasi_newton import QuasiNewton
from .rows import jump_rows

# Rows may jump when the decrement is below the first share of the scale, and again each
# time that it has fallen a hundredfold, down to the last share.
_FIRST_JUMP, _LAST_JUMP = 1e-4, 1e-9
# Below this share of the scale, the way is straight enough for Newton's method. It
# takes over once a descent has spent the work of so many of its steps there.
_NEAR, _NEWTON_STEPS = 1e-9, 15


class Step(Protocol):
    """A way to go downhill, which may learn from the way so far.

    Attributes:
        allows_jumps: Whether single rows may jump to a better place between its steps.
    """

    allows_jumps: bool

    def advance(self, progress: Progress) -> None:
        """Move on from ``progress.here``, and have it accept each point reached."""

    def restart(self) -> None:
        """Forget the way so far, since the next point is elsewhere."""

    def renew(self) -> None:
        """Expect another curvature from now on."""


class _QuickerStep:
    """L-BFGS, until a descent is so long that Newton steps are cheap beside it."""

    allows_jumps = True
    _step: Step
    _near: int

    def __init__(self) -> None:
        self._first = QuasiNewton()
        self.restart()

    def advance(self, progress: Progress) -> None:
        if self._step is self._first:
            self._near += progress.decrement < _NEAR * progress.here.scale
            if newton_work(progress.here) < 1.3 + self._near / _NEWTON_STEPS:
                self._step = DenseNewton()
        self._step.advance(progress)

    def restart(self) -> None:
        self._first.restart()
        self._step, self._near = self._first, 0

    def renew(self) -> None:
        self._step.renew()


def choose_step(method: str) -> Step:
    """Return the step that a method takes."""
    if method == "auto":
        return _QuickerStep()
    # That brings pymanopt, which imports torch, JAX and TensorFlow if it finds them.
    step: Step = load(f"{__package__}.named").NamedOptimizer(method)
    return step


def descend(
    cost: Cost, start: Array, monitor: Monitor, goal: Goal, step: Step | None = None
) -> Solution:
    """Minimise a cost from a start, by default with the quickest kind of step."""
    step = step or _QuickerStep()
    progress = Progress(cost.at(np.asfortranarray(start)), goal, monitor)
    level = _FIRST_JUMP if step.allows_jumps else 0.0
    while progress.status is None:
        step.advance(progress)
        if progress.needs_restart:
            step.restart()
            progress.needs_restart = False
        here = progress.here
        if progress.decrement < level * here.scale and not monitor.interruption:
            level = progress.decrement / here.scale / 100
            level *= level > _LAST_JUMP
            if (moved := jump_rows(here, monitor)) is not here:
                progress.accept(moved, here.scale)
                step.restart()
                level = _FIRST_JUMP
    here = progress.here
    value = cost.value_at(here.point) if here.error else here.value
    return Solution(here.point, value, progress.gradient_norm, progress.status)
