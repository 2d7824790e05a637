"""The search for a better minimum: other starts, for as long as they look worth it."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array
from ...objectives.base import Cost
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .annealing import WINDOW, anneal
from .descent import choose_step, descend
from .moves import hop, new_axis
from .progress import Goal

# The search goes on for so many trials after its last gain: for each other minimum that
# it has seen, and at most.
_TRIALS_PER_MINIMUM, _MAX_TRIALS = 15, 90
# If the bound leaves this share of the scale open, that is worth one trial. The worth
# goes by the square: a narrow gap is mostly the bound's own slack.
_GAP_WORTH_ONE = 1.5e-4
# Values that differ by less than this share of the scale belong to one minimum.
_SAME = 1e-7
# Plain hops in a round of moves, and rounds from one annealing to the next.
_HOPS, _ROUNDS = 3, 5
# The most steps of one annealing, for each unknown.
_ANNEALING_STEPS = 3


class LocalSolver(Protocol):
    """Descends from a start. It may end early if it cannot get below ``to_beat``."""

    def __call__(self, start: Array, to_beat: float, /) -> Solution: ...


def local_solver(cost: Cost, monitor: Monitor, method: str, goal: Goal) -> LocalSolver:
    """Return the `LocalSolver` of a cost without constraints."""
    step = choose_step(method)

    def solve(start: Array, to_beat: float) -> Solution:
        found = descend(cost, start, monitor, goal._replace(to_beat=to_beat), step)
        step.restart()  # That frees its memory, too.
        return found

    return solve


class Search:
    """The best minimum so far, and the effort that a better one is still worth.

    Args:
        cost: The cost that guides the moves. Any constraints are a mild penalty in it.
        first: The end of the first descent.
        monitor: Counts the work, which so far must be the first descent's.
        hops: The number of trials, if the user has set it.
        agreeing: The number of trials to make if all end at the first minimum.
        effort: The share of the usual work that the search may take.

    Attributes:
        best: The best solution so far.
    """

    def __init__(
        self,
        cost: Cost,
        first: Solution,
        monitor: Monitor,
        hops: int | None,
        agreeing: int,
        effort: float = 1.0,
    ) -> None:
        self.best, self._minima = first, [first.cost]
        self._cost, self._monitor, self._hops = cost, monitor, hops
        self._agreeing, operations = agreeing, cost.operations(first.factor().shape[1])
        # However large the problem, it gets a few descents, unless they are very long.
        most = min(thresholds.SEARCH_OPERATIONS / operations, thresholds.SEARCH_WORK)
        most = max(effort * most, min(3 * monitor.work, 600))
        self._last_work = monitor.work + (most if 2 * most > monitor.work else 0.0)
        self._planned, self._descent_work = most, max(monitor.work, 50)
        self._scale, self._margin, self._idle = 0.0, 0.0, 0.0

    def remaining(self) -> float:
        """Return the work that is left, unless a trial gains or shows a new minimum."""
        if self._hops is not None:
            return min(self._planned, 3000)
        trials: float = self._agreeing + _TRIALS_PER_MINIMUM * (len(self._minima) - 1)
        if self.best.converged and self._scale > 0:
            gap = min((self.best.cost - self.best.bound) / self._scale, 1.0)
            trials = min(trials, (gap / _GAP_WORTH_ONE) ** 2)
        trials = int(min(trials, _MAX_TRIALS)) - self._idle
        return min(trials * self._descent_work, self._last_work - self._monitor.work)

    def moves(self, rng: np.random.Generator) -> Iterator[Array]:
        """Yield changes to the best factor, without end."""
        cost, (n, rank) = self._cost, self.best.factor().shape
        for count in itertools.count():
            if self.best.status is Status.CONSTRAINTS_NOT_MET:
                yield cost.geometry.nearest(rng.normal(size=(n, rank)) / rank**0.5)
            # Most of these fall straight back, at little cost.
            for _ in range(_HOPS):
                yield hop(self.best.factor(), rng)
            yield new_axis(cost, self.best.factor(), rng)
            steps = int(min(0.85 * self.remaining(), _ANNEALING_STEPS * n * (rank - 1)))
            if count % _ROUNDS == 0 and steps > 4 * WINDOW and len(self._minima) > 2:
                self._idle += steps / self._descent_work
                yield anneal(cost, self.best.factor(), steps, rng, self._monitor)

    def run(
        self,
        starts: Iterator[Array],
        solve: LocalSolver,
        is_proven: Callable[[Solution], bool] = lambda _: False,
        least_gain: float = 0.0,
    ) -> Solution:
        """Try other starts until one is proven best or the effort is spent.

        Args:
            starts: Yields the starts without end.
            solve: Descends from a start.
            is_proven: Says whether an answer is globally optimal. It may raise the
                answer's ``bound``.
            least_gain: Values that differ by less than this belong to one minimum.
        """
        monitor = self._monitor
        # In a valley, other starts would crawl as the first did.
        is_slow = self._hops is None and self.best.status is Status.SLOW_PROGRESS
        if self._hops == 0 or is_slow or is_proven(self.best):
            return self.best
        here = self._cost.at(self.best.factor())
        self._scale = here.scale
        self._margin = max(_SAME * here.scale, least_gain) + 3 * here.measured_noise()
        for _ in itertools.count() if self._hops is None else range(self._hops):
            if monitor.stopped() or (self._hops is None and self.remaining() <= 0):
                break
            with monitor.trial_run(self.best.cost, self.best.gradient_norm, "search"):
                self._idle = 0 if self._try(starts, solve) else self._idle + 1
            monitor.record(self.best.cost, self.best.gradient_norm, "search")
            if not self._idle and is_proven(self.best):
                return self.best
        self.best.status = monitor.interruption or self.best.status
        return self.best

    def _try(self, starts: Iterator[Array], solve: LocalSolver) -> bool:
        """Run one trial, and say whether it has become the best."""
        best, monitor = self.best, self._monitor
        # Any matrix that meets the constraints beats one that does not.
        is_unmet = best.status is Status.CONSTRAINTS_NOT_MET
        to_beat = math.inf if is_unmet else best.cost - self._margin
        is_limited = self._hops is None and not is_unmet
        with monitor.limited(
            self._last_work - monitor.work if is_limited else math.inf
        ):
            trial = solve(next(starts), to_beat)
            is_cut_short = monitor.work > monitor.work_limit
        if is_cut_short and trial.cost < to_beat:
            trial = solve(trial.factor(), to_beat)
        if not (trial.converged or trial.status is best.status is Status.SLOW_PROGRESS):
            return False
        # A trial that cannot win ends early, the earlier the further it is behind.
        same = max(3 * self._margin, (trial.cost - best.cost) / 10)
        if all(abs(trial.cost - each) > same for each in self._minima):
            self._minima.append(trial.cost)
        if trial.cost < to_beat:
            trial.bound = max(trial.bound, best.bound)
            self.best = trial
        return self.best is trial
