"""The minimum of a user's own cost, whose kind, scale and noise have to be probed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...linalg.arrays import Array, correlation_from, inner, unit_rows
from ...linalg.blocks import factorise
from ...objectives.user.convexity import Watched
from ...objectives.user.custom import CustomCost
from ...objectives.user.factor_cost import FactorCost
from ...objectives.user.functions import UserFunctions
from ...objectives.user.measured import Functions, MeasuredCost
from ...problem.options import Options
from ...problem.region import Region
from ...problem.solution import Solution
from ...problem.status import Status
from ..engine.descent import descend
from ..engine.progress import Goal
from ..engine.staircase import Linearisation
from ..engine.start import random_starts, resize
from ..monitor import Monitor
from .descents import descents_in
from .interior import InteriorDescents, centre_of
from .proof import GAP, ConvexRun
from .run import Outcome, Run

# Within this distance of a likelihood's minimum, in Fisher's norm, a trial ends there.
_BASIN = 0.4


@dataclass(frozen=True)
class Task:
    """What a user has said about a cost.

    Attributes:
        functions: The cost and its derivatives.
        takes_factor: Whether their argument is the factor, and not the matrix.
        is_convex: Whether the cost is said to be convex.
        tolerance: The move of the rows at which a descent ends.
    """

    functions: Functions
    takes_factor: bool
    is_convex: bool
    tolerance: float


def solve_custom(
    task: Task, region: Region, options: Options, monitor: Monitor
) -> Outcome:
    """Minimise a user's cost. The solution's is infinite if the start's was.

    Raises:
        InfeasibleError: If no matrix of any rank meets the limits.
    """
    if task.takes_factor:
        return _FactorRun(task, region, options, monitor).minimum()
    if not task.is_convex:
        return _MatrixRun(task, region, options, monitor).minimum()
    watched = Watched(task.functions)
    run = _ConvexRun(replace(task, functions=watched), region, options, monitor)
    outcome = run.minimum()
    if watched.overshoot <= outcome.allowed:
        return outcome
    # A false proof may have cut the search short.
    again = _MatrixRun(task, region, options, monitor).minimum().solution
    best = again if again.converged else outcome.solution
    return Outcome(replace(best, bound=-math.inf), overshoot=watched.overshoot)


class _UserRun(Run):
    """What the costs of a matrix and of a factor share."""

    cost: MeasuredCost

    def __init__(
        self, task: Task, region: Region, options: Options, monitor: Monitor
    ) -> None:
        super().__init__(region, options, monitor)
        self.task = task
        # The cost's scale is a hundredth of its curvature, and a step gains its square.
        self.goal = Goal(1e3 * min(task.tolerance, 3e-3) ** 2)

    def _own_start(self, argument: Callable[[Array], Array]) -> Array | None:
        """Draw a start; at full rank, nearer the identity until the cost is defined."""
        shape = self.region.n, self.region.rank
        for spread in (0.3, 0.03, 0.003):
            self.start = np.asarray(random_starts(1, shape, spread, self.rng)[0])
            if self.task.functions.value(argument(self.start)) < math.inf:
                return np.asarray(self.start)
        return None

    def first(self) -> Solution:
        start, cost = self.start, self.descents.cost
        if start.shape[1] == 1:
            found = super().first()
        else:
            found = self._valued(
                lambda: self.descents.first(self._nudged(start), self.is_given)
            )
        if found.converged or self.region.constraints:
            return found
        if (value := cost.value_at(start)) > found.cost:
            return found
        # Where there was no time to come back, one step can confirm an earlier answer.
        rough = Goal(1e3 * self.goal.relative)
        is_late = found.status is Status.TIME_LIMIT and start.shape[1] > 1
        if is_late and descend(cost, start, Monitor(None, 2), rough).converged:
            found.status = Status.CONVERGED
        return replace(found, point=start, cost=value)

    def _nudged(self, start: Array) -> Array:
        # Every step keeps the symmetries of its start, and could end on a saddle.
        return unit_rows(start + 1e-6 * self.rng.normal(size=start.shape))

    def trial(self, start: Array, to_beat: float, best: Solution) -> Solution:
        return self._valued(lambda: self.descents.solve(start, to_beat), to_beat)

    def _valued(
        self, solve: Callable[[], Solution], to_beat: float = math.inf
    ) -> Solution:
        """Descend, and ask the cost itself for the value at the end."""
        if to_beat <= (found := solve()).cost:
            return found  # It may have ended early, outside the limits.
        value = self.descents.cost.value_at(found.factor())
        # Short steps go by the slopes, which may lead on where the cost is undefined.
        if value == math.inf and found.cost < math.inf and self.cost.trusts_slopes:
            self.cost.trusts_slopes = False
            return self._valued(solve, to_beat)
        return replace(found, cost=value, bound=-math.inf)

    def least_gain(self) -> float:
        return self.cost.scale * max(1e-9, 10 * self.goal.relative)

    def finished(self, best: Solution) -> Solution:
        """Also check that a minimum is more than noise."""
        cost, point = self.descents.cost, super().finished(best).factor()
        value, scale = cost.value_at(point), self.cost.scale
        # Where a likelihood has no minimum, rounding decides its value. Then a turn of
        # the factor changes that, or its curvature is out of all proportion.
        is_suspect = abs(value - best.cost) > 1e-9 * scale or scale > 1e6 * abs(value)
        is_suspect &= best.converged and point.shape[1] > 1
        if is_suspect and cost.at(point).is_all_noise():
            return replace(best, status=Status.STALLED)
        return replace(best, point=point, cost=value)


class _FactorRun(_UserRun):
    """A cost of the factor, in a region with no limit but the rank."""

    def __init__(
        self, task: Task, region: Region, options: Options, monitor: Monitor
    ) -> None:
        super().__init__(task, region, options, monitor)
        if options.initial is None:
            self._own_start(np.asarray)
        else:
            self.start = resize(options.initial, region.rank, self.rng)
        assert isinstance(task.functions, UserFunctions)
        self.cost = cost = FactorCost(task.functions, self.start, self.rng)
        self.descents = descents_in(cost, region, monitor, options.method, self.goal)


class _MatrixRun(_UserRun):
    """A cost of the matrix."""

    cost: CustomCost

    def __init__(
        self, task: Task, region: Region, options: Options, monitor: Monitor
    ) -> None:
        super().__init__(task, region, options, monitor)
        given, probe = options.initial, None
        # What is measured at the start is kept within limits, so it should be typical.
        if given is None or region.constraints or region.factors:
            probe = self._own_start(lambda x: correlation_from(x, region.floor))
        if region.factors:
            probe, self.start = self.start, self.model_start()
        elif given is not None:
            self.start = resize(given, region.rank, self.rng)
        probe = self.start if probe is None else probe
        self.cost = cost = CustomCost(task.functions, probe, self.rng, region.floor)
        if cost.barrier and (region.constraints or region.factors):
            cost.at(probe).curvature()  # That settles whether Fisher's model fits.
        is_interior = cost.first_information and region.is_convex and region.constraints
        centre = None
        if is_interior and options.method == "auto":
            centre = centre_of(region, monitor)
        if centre is None:
            self.descents = descents_in(
                cost, region, monitor, options.method, self.goal
            )
        else:
            self.descents = InteriorDescents(cost, region, monitor, self.goal, centre)
        if cost.barrier and region.factors and self.is_given:
            # Another cost's loadings may have length 1, and make the matrix singular.
            starts = self.start, self.placed(self.start)
            self.start = min(starts, key=lambda x: self.descents.cost.at(x).value)

    def trial(self, start: Array, to_beat: float, best: Solution) -> Solution:
        """End a likelihood's trial as soon as it has fallen into the best basin."""
        cost = self.cost
        if cost.is_likelihood and best.converged and self.descents.is_feasible:
            goal = Goal(absolute=cost.first_information * _BASIN**2 / 12)
            start = self.descents.solve(start, to_beat, goal).factor()
            known, matrix = map(self.descents.cost.matrix, (best.factor(), start))
            move = factorise(known.copy())(matrix - known)
            if inner(move, move.T) < _BASIN**2:
                return replace(best)
        return super().trial(start, to_beat, best)


class _ConvexRun(_MatrixRun, ConvexRun):
    """A cost of the matrix that is said to be convex, and is `Watched`."""

    _allowed = 0.0

    def relaxed(self) -> ConvexRun:
        options = replace(self.options, initial=None)
        return _ConvexRun(self.task, self.region.relaxed(), options, self.monitor)

    def proven(self) -> Outcome:
        given, width = self.options.initial, self.region.extreme_rank()
        width = width if given is None else max(width, given.shape[1])
        if width < self.region.n and not self.cost.barrier:
            narrow = resize(self.start if given is None else given, width, self.rng)
            if self.cost.value_at(narrow) < math.inf:
                self.start = narrow
        outcome = super().proven()
        return outcome._replace(allowed=self._allowed)

    def linearise(self, solution: Solution) -> Linearisation:
        cost, watched = self.cost, self.task.functions
        assert isinstance(watched, Watched)
        here = cost.at(solution.factor())
        scale = watched.probe(self.region.floor, self.options.seed)
        noise = here.measured_noise()
        self._allowed = GAP * scale + 2 * noise
        # One stiff term can inflate the scale, so a narrower gap is sought.
        bending = float(np.abs(here.multipliers).sum())
        sought = min(max(min(abs(here.value), bending), GAP * scale), scale)
        return Linearisation(here.slopes, noise, GAP * sought + 2 * noise)
