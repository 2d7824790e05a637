"""Local solves of a likelihood within limits, on the entries that are left free."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array, correlation_from, is_definite, unit_rows
from ...linalg.elimination import Symmetric
from ...objectives.base import Cost
from ...objectives.user.custom import CustomCost
from ...objectives.user.free_entries import FreeEntries, Parameters, PenalisedEntries
from ...problem.constraints.bounds import Bounds
from ...problem.norms.weights import EntryNorm
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.region import Region
from ...problem.solution import Solution
from ...problem.status import Status
from ...problem.targets.base import DenseTarget
from ..dispatch import solve
from ..engine.descent import descend
from ..engine.lagrangian import AugmentedLagrangian
from ..engine.progress import Goal
from ..monitor import Monitor
from .descents import LimitedDescents

# A start this near the limits is an earlier answer, and stays where it is.
_WITHIN = 1e-4


class InteriorDescents(LimitedDescents):
    """Descents that take and give factors, and work on `FreeEntries` in between.

    Args:
        centre: A definite matrix within the limits.
    """

    def __init__(
        self,
        cost: CustomCost,
        region: Region,
        monitor: Monitor,
        goal: Goal,
        centre: Array,
    ) -> None:
        super().__init__(cost, region, monitor, "auto", goal)
        self._parameters = parameters = Parameters(region.constraints, region.n)
        self._entries = FreeEntries(cost, parameters)
        self._centre = parameters.means(centre)
        lower, upper = region.constraints.intervals()
        free = parameters.is_free
        self._rest = region.constraints.with_bounds(
            Bounds(np.where(free, lower, -np.inf), np.where(free, upper, np.inf))
        )
        self.is_feasible = not self._rest

    def guide(self, point: Array) -> Cost:
        return self.cost

    def first(self, start: Array, is_given: bool = False) -> Solution:
        return self.solve(start, math.inf)

    def solve(self, start: Array, to_beat: float, goal: Goal | None = None) -> Solution:
        return self._descend(start, (goal or self.goal)._replace(to_beat=to_beat), None)

    def refine(self, start: Array, before: Solution, accuracy: float) -> Solution:
        goal = Goal(accuracy * self.goal.relative)
        return self._descend(start, goal, before.constraint_multipliers)

    def _descend(self, start: Array, goal: Goal, multipliers: Array | None) -> Solution:
        point = self._inside(correlation_from(start))
        if self._rest:
            found = AugmentedLagrangian(
                self._entries, self._rest, None, self.monitor, penalise=PenalisedEntries
            ).rounds(point, goal.to_beat, multipliers=multipliers)
        else:
            found = descend(self._entries, point, self.monitor, goal)
        root, failed = lapack.dpotrf(
            self._parameters.matrix(found.factor()), lower=True
        )
        if failed:
            return Solution(start, math.inf, status=Status.NOT_FINITE)
        return replace(found, point=unit_rows(root))

    def _inside(self, matrix: Array) -> Array:
        """Move a matrix onto the limits, and towards the centre if that is needed."""
        parameters, centre = self._parameters, self._centre
        move = parameters.means(self.region.constraints.project(matrix)) - centre
        moved = parameters.matrix(centre + move)
        if np.abs(moved - matrix).max() < _WITHIN and is_definite(moved):
            # It may be another cost's answer, next to a singular matrix.
            points = centre + move, centre + 0.9 * move
            return np.asarray(min(points, key=lambda x: self._entries.at(x).value))
        # Half the way to the boundary, no eigenvalue is below half of the centre's.
        while not is_definite(parameters.matrix(centre + 2 * move)):
            move /= 2
        return np.asarray(centre + move)

    def lagrangian(
        self, solution: Solution, slopes: Symmetric
    ) -> tuple[Symmetric, float]:
        # The multipliers of known entries and ties take up all but the free part.
        bounded = solution.constraint_multipliers
        total = slopes if bounded is None else slopes + bounded
        left = self._parameters.spread(self._parameters.means(total))
        whole = replace(solution, constraint_multipliers=left - slopes)
        return super().lagrangian(whole, slopes)


def centre_of(region: Region, monitor: Monitor) -> Array | None:
    """Return a matrix well inside the cone that meets the limits, if there is one.

    Raises:
        InfeasibleError: If no matrix meets them.
    """
    n, constraints = region.n, region.constraints
    nearest = constraints.project(np.eye(n))
    if is_definite(nearest - 1e-2 * np.eye(n)):
        return nearest
    lower, upper = constraints.intervals()
    known = np.eye(n, dtype=bool) | np.greater_equal(lower, upper)
    gaps = None if known.all() else ~known
    problem = Problem(DenseTarget(nearest), EntryNorm(1.0 * known), constraints)
    quiet = Monitor(max(monitor.time_left(), 0.0))
    found = solve(replace(problem, gaps=gaps), Options(), quiet)
    centre = constraints.project(found.matrix())
    return centre if is_definite(centre - 1e-10 * np.eye(n)) else None
