"""The search for a better minimum: other starts, for as long as they look worth it."""

import math
from collections.abc import Callable, Iterator

from ... import thresholds
from ...linalg.arrays import Array
from ...problem.solution import Solution
from ..monitor import Monitor
from .descent import LocalSolver

# The search goes on for so many descents after its last gain: at most, and for each
# different minimum that it has seen.
_PATIENCE, _PATIENCE_PER_MINIMUM = 70, 15
# If the bound leaves this share of the distance open, that is worth one descent. The
# worth goes by the square: a narrow gap is mostly the bound's own slack.
_GAP_WORTH_ONE = 1e-4
# Costs that differ by less than this share count as the same minimum.
_SAME = 3e-7
# However large the problem, a search may take so many descents, up to so much work.
_LEAST_DESCENTS, _LEAST_WORK = 3, 600
# A descent's set-up, counted in evaluations, matters most where n is small.
_TRIAL_WORK = 10


class Search:
    """The best minimum so far, and the work that a better one is still worth.

    Args:
        first: The end of the first descent.
        monitor: Counts the work, which so far must be the first descent's.
        operations: What one unit of work takes.
        opening: Work for the first trials, which tell most and take longest.

    Attributes:
        best: The best solution so far.
    """

    def __init__(
        self, first: Solution, monitor: Monitor, operations: float, opening: float = 0.0
    ) -> None:
        self.best, self._monitor, self._opening = first, monitor, opening
        self._descent, self._gained_at = monitor.work + _TRIAL_WORK, monitor.work
        least = min(_LEAST_DESCENTS * self._descent, _LEAST_WORK)
        most = min(thresholds.SEARCH_OPERATIONS / operations, thresholds.SEARCH_WORK)
        # Less than half a descent would finish no trial.
        most = max(most, least) if 2 * max(most, least) > self._descent else 0.0
        self._last_work, self._minima = monitor.work + most, [first.cost]

    def remaining(self) -> float:
        """Return the work that is left, unless a trial gains or shows a new minimum."""
        best, patience = self.best, self._opening + _PATIENCE * self._descent
        if best.converged and best.cost > 0:
            gap = 1 - math.sqrt(max(best.bound, 0.0) / best.cost)
            seen = _PATIENCE_PER_MINIMUM * len(self._minima) * self._descent
            worth = (gap / _GAP_WORTH_ONE) ** 2 * self._descent
            patience = min(patience, self._opening + seen, worth)
        return min(self._gained_at + patience, self._last_work) - self._monitor.work

    def run(
        self,
        starts: Iterator[Array],
        local_solve: LocalSolver,
        is_proven: Callable[[Solution], bool],
        hops: int | None,
    ) -> Solution:
        """Try other starts until one is proven best or the effort is spent.

        Args:
            starts: Yields the starts without end.
            local_solve: Descends from a start.
            is_proven: Says whether an answer is globally optimal. It may raise the
                answer's ``bound``.
            hops: The number of trials; ``None`` lets `remaining` decide.
        """
        monitor, count = self._monitor, 0
        if hops == 0 or is_proven(self.best):
            return self.best
        while not monitor.stopped() and (
            self.remaining() > 0 if hops is None else count < hops
        ):
            with monitor.trial_run(self.best.cost, self.best.gradient_norm, "search"):
                gained = self._try(starts, local_solve, limited=hops is None)
            monitor.work += _TRIAL_WORK
            monitor.record(self.best.cost, self.best.gradient_norm, "search")
            if gained and is_proven(self.best):
                return self.best
            count += 1
        self.best.status = monitor.interruption or self.best.status
        return self.best

    def _try(
        self, starts: Iterator[Array], local_solve: LocalSolver, *, limited: bool
    ) -> bool:
        """Run one trial, and say whether it has become the best."""
        best, monitor = self.best, self._monitor
        # Any matrix that meets the constraints beats one that does not.
        unmet = not best.converged and best.constraint_multipliers is not None
        rival = math.inf if unmet else best.cost
        with monitor.limited(self.remaining() if limited and not unmet else math.inf):
            trial = local_solve(next(starts), rival)
        if trial.converged and all(
            abs(trial.cost - cost) > _SAME * cost for cost in self._minima
        ):
            self._minima.append(trial.cost)
        if not trial.cost < rival * (1 - 1e-7):
            return False
        trial = local_solve(trial.factor(), None)
        if not (trial.converged and trial.cost < rival):
            return False
        trial.bound = max(trial.bound, best.bound)
        self.best, self._gained_at = trial, monitor.work
        return True
