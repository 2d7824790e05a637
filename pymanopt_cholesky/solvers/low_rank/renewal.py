"""When a descent builds its preconditioner anew, and how sharp a one."""

import math

from ...linalg.arrays import Operator, Precision
from ...objectives.base import Expansion, best_recipe
from ..monitor import Monitor

# Iterations between two builds, at most; a dear one gets so many times its own work.
_PERIOD, _PERIOD_PER_WORK = 10, 8
# A sharper one pays only if the iterations still to come are so many times its work.
_PAYBACK = 12
# What a Newton step takes beside its factorisation.
_STEP_WORK = 20


class Renewal:
    """The preconditioner of a recent point, and the record of progress behind it.

    A sharper one is built once the work so far, and the work that the rate of progress
    foretells, both exceed its own.

    Attributes:
        solve: Applies the preconditioner.
        mean: The mean decrement of about the last ten steps.
        newton_work: What a Newton step with the whole Hessian would take, if any.
    """

    solve: Operator
    mean = math.inf

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._first_work = monitor, monitor.work
        self._steps, self.newton_work = 0, math.inf
        self.forget()

    def forget(self) -> None:
        """Drop the record, and build at the next point whatever that takes."""
        self._records: list[float] = []
        self._halved, self._halved_at = math.inf, self._steps
        self._due, self._work = 0, 0.0

    def note(self, decrement: float) -> int:
        """Record a step's decrement, and return the steps since it last halved."""
        records = self._records
        records.append(min(decrement, records[-1]) if records else decrement)
        self.mean = (
            decrement if len(records) == 1 else 0.9 * self.mean + 0.1 * decrement
        )
        self._steps += 1
        if decrement < self._halved / 2:
            self._halved, self._halved_at = decrement, self._steps
        return self._steps - self._halved_at

    def consider(self, here: Expansion, goal: float, precision: Precision) -> None:
        """Build here, if that is due and pays before the decrement reaches ``goal``."""
        if self._steps < self._due:
            return
        ahead, monitor = self._steps_ahead(goal), self._monitor
        if ahead > 2 * self._work:
            justified = min(monitor.work - self._first_work, ahead / _PAYBACK)
            monitor.allowance = max(monitor.allowance, justified)
            recipes = here.recipes(here)
            recipe = best_recipe(
                [each for each in recipes if not each.is_exact], monitor.allowance
            )
            self.solve, self._work = recipe.build(precision), recipe.work
            monitor.work += recipe.work
            if recipes[-1].is_exact:
                self.newton_work = recipes[-1].work + _STEP_WORK
        longest = max(_PERIOD, _PERIOD_PER_WORK * self._work)
        self._due = self._steps + int(min(2 + self._steps + self._work, longest))

    def _steps_ahead(self, goal: float) -> float:
        """Extend the rate of the last third of the record."""
        records = self._records
        span = max(len(records) // 3, 3)
        if len(records) <= span or not goal < records[-1] < records[-1 - span]:
            return math.inf
        rate = math.log(records[-1 - span] / records[-1]) / span
        return math.log(records[-1] / goal) / rate
