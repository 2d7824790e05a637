"""The default step: limited-memory BFGS, from the cost's own preconditioner."""

from ...linalg.arrays import Operator, inner
from ...optimizers.secant_pairs import StackedPairs
from .line_search import line_search
from .progress import Progress

# The steps that are remembered. On a long way their number grows to half of all,
# as long as each pair takes no more than so many operations for each of its numbers.
_MEMORY, _PAIR_OPERATIONS = 8, 250
# A preconditioner serves for so many steps, or for so many times its own work.
_PERIOD, _PERIOD_PER_WORK = 10, 5
# A step that has to be cut to less than this shows that the model alone will not do.
_TRUSTED = 0.01
_NO_PAIRS = StackedPairs(0, 0)


class QuasiNewton:
    """Steps that remember the last few, and renew their preconditioner now and then."""

    allows_jumps = True
    _precondition: Operator
    _reach: float

    def __init__(self) -> None:
        self._total, self._is_far = 0, True
        self.restart()

    def restart(self) -> None:
        self._steps, self._due, self._pairs = 0, 0.0, _NO_PAIRS

    def renew(self) -> None:
        self._due = 0.0

    def advance(self, progress: Progress) -> None:
        here = progress.here
        if self._steps >= self._due:
            self._prepare(progress)
        direction = -self._pairs.solve(here.gradient, self._precondition)
        decrement = -inner(here.gradient, direction)
        after, length = line_search(progress, direction, decrement)
        self._steps, self._total = self._steps + 1, self._total + 1
        # Only on the way in: where a likelihood has no minimum, gains never shrink.
        self._is_far &= here.value - after.value > self._reach and length > _TRUSTED
        if length and not self._is_far:
            # The minimum along the line shows whether the steps are of the right size.
            bend = decrement + inner(after.gradient, direction)
            ideal = length * decrement / max(bend, length * decrement / 3)
            self._pairs.scale *= max(ideal, 0.2) ** 0.4
            self._pairs.learn(after.point - here.point, after.gradient - here.gradient)
        else:
            self.restart()
        progress.accept(after, abs(decrement))

    def _prepare(self, progress: Progress) -> None:
        """Build a preconditioner, and let the memory grow if that is due."""
        here, size = progress.here, progress.here.point.size
        # A sharper one may take as much work as all the steps so far.
        model = here.curvature()
        self._precondition, work = model.preconditioner(here, self._total)
        self._reach = model.reach
        progress.monitor.work += work
        # At first the point moves far, so the periods begin short.
        longest = max(_PERIOD, _PERIOD_PER_WORK * work)
        self._due = self._steps + min(2 + self._steps + work, longest)
        most = here.cost.operations(here.point.shape[1]) / _PAIR_OPERATIONS / size
        memory = max(int(min(self._steps / 2, most, size)), _MEMORY)
        if not self._steps:
            self._pairs = StackedPairs(size, memory)
        self._pairs.rescale(self._precondition, here.point.shape)
        if memory >= 2 * self._pairs.memory:
            self._pairs = StackedPairs(size, memory, self._pairs.scale)
