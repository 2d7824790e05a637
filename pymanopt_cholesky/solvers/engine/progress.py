"""The state of one descent, and the one rule by which every descent ends."""

import math
from typing import NamedTuple

from ... import thresholds
from ...linalg.arrays import inner
from ...objectives.base import OVERHEAD, Local
from ...problem.status import Status
from ..monitor import Monitor

# A descent gives up after this much work, however fast it is still gaining.
_MAX_WORK = 200_000
# A long descent is in a valley if the last half of its steps gained less than this
# share of the scale. A distance falls by half that share.
_VALLEY_GAIN, _VALLEY_STEPS = 2.6e-3, 1000
# Below this share of the scale, the decrement shows which minimum a descent is near.
_SETTLED = 3e-6


class Goal(NamedTuple):
    """How far a descent has to go.

    Attributes:
        relative: A gain that counts as none, as a share of `Local.scale`.
        absolute: A gain that counts as none whatever that is.
        to_beat: A value above which the minimum is of no interest.
    """

    relative: float = 1e-14
    absolute: float = 0.0
    to_beat: float = math.inf


class Progress:
    """The current point of a descent, and whether the descent ends there.

    A step predicts its gain: the decrement ``<g, H g>``, for the gradient ``g`` and the
    step's estimate ``H`` of the inverse Hessian. The descent has converged when that is
    within the goal, and taking the step gains no more either.

    Attributes:
        here: The current point.
        gradient_norm: The norm of the gradient there.
        decrement: The decrement of the step that led there.
        least_rough_gain: Steps that predict less than this go without single precision.
        needs_restart: Whether progress has ceased, and the step should forget what it
            has learnt before the descent gives up.
        status: Why the descent has ended, or ``None`` while it goes on.
    """

    def __init__(self, here: Local, goal: Goal, monitor: Monitor) -> None:
        self.here, self.monitor, self.decrement = here, monitor, math.inf
        self._goal, self._values = goal, [here.value]
        self.least_rough_gain, self.needs_restart, self._is_retry = 0.0, False, False
        self._last_work = min(monitor.work + _MAX_WORK, monitor.work_limit)
        # The decrement when it last halved, and the last step that showed progress.
        self._halved, self._marked, self._failures = math.inf, 1, 0
        self.status: Status | None = self._record() or monitor.interruption

    def enough(self) -> float:
        """Return the gain that counts as none at the current point."""
        here, goal = self.here, self._goal
        scale = here.scale
        enough = max(goal.relative * scale, goal.absolute, here.cost.negligible)
        if (behind := here.value - goal.to_beat) > 0:
            # What is left to gain is seldom ten decrements for each step so far.
            reach = behind / (10 * (len(self._values) + 10))
            return max(enough, min(_SETTLED * scale, reach))
        return enough

    def accept(self, after: Local, decrement: float) -> None:
        """Move to the end of a step, which is `here` if it found nothing lower."""
        before = self.here
        if after is before and after.error:
            # Single precision may be to blame, so gains of this size go without it.
            after, self.least_rough_gain = after.cost.at(after.point), 100 * decrement
        self.here, self.decrement = after, decrement
        gain = before.value - after.value - before.noise - before.error - after.error
        if max(decrement, gain, before.error / 1e3) <= self.enough():
            self.status = Status.CONVERGED
            return
        self._values.append(after.value)
        self._failures = self._failures + 1 if after is before else 0
        self.status = self._record() or self._reason_to_stop()

    def _record(self) -> Status | None:
        self.gradient_norm = inner(self.here.gradient, self.here.gradient) ** 0.5
        self.monitor.record(self.here.value, self.gradient_norm, "descent")
        if not math.isfinite(self.gradient_norm):
            return Status.NOT_FINITE
        return None if self.gradient_norm or self.here.error else Status.CONVERGED

    def _reason_to_stop(self) -> Status | None:
        here, monitor, steps = self.here, self.monitor, len(self._values)
        if self.decrement < self._halved / 2:
            self._halved, self._marked = self.decrement, steps
        if self._failures > 1 or steps - self._marked > 10 + steps / 10:
            # Single precision is used only while gains are real, but may hide them.
            noise = -1.0 if here.error else here.measured_noise()
            gain = self._values[self._marked - 1] - here.value
            # A single prediction can be wild, so the gain is judged by a low one.
            low = min(self.decrement, self._halved)
            if self.decrement <= noise or (self._is_retry and max(low, gain) <= noise):
                return Status.STALLED if here.is_all_noise() else Status.CONVERGED
            is_idle = not here.error and gain <= max(noise, low / 100)
            if self._failures > 1 or (is_idle and self._is_retry):
                return Status.STALLED
            self._is_retry = self.needs_restart = is_idle
            self._marked = steps
        if monitor.stopped():
            return monitor.interruption
        if steps > _VALLEY_STEPS and not monitor.max_iterations:
            gain = self._values[steps // 2] - here.value
            each = here.cost.operations(here.point.shape[1]) - OVERHEAD / 2
            spent = monitor.work * each
            if (
                spent > thresholds.VALLEY_OPERATIONS
                and gain < _VALLEY_GAIN * here.scale
            ):
                if here.value < self._goal.to_beat:
                    monitor.last_gain = steps - steps // 2, gain, here.value
                return Status.SLOW_PROGRESS
        return Status.STALLED if monitor.work > self._last_work else None
