"""Local solves of any cost within a region, and what their limits add to a proof."""

import math

import numpy as np

from ...linalg.arrays import EPSILON, Array, inner, row_dots
from ...linalg.elimination import Symmetric
from ...objectives.base import Cost
from ...objectives.variants import Loadings
from ...problem.region import Region
from ...problem.solution import Solution
from ..convex.splitting import check_feasible
from ..engine.lagrangian import AugmentedLagrangian
from ..engine.progress import Goal
from ..engine.search import local_solver
from ..monitor import Monitor


class Descents:
    """Descents from one factor to another, in a region without limits on entries.

    Args:
        cost: A cost of ``Y Y'``, with the region's floor taken out.
        region: Where to look.
        monitor: Told of each step.
        method: The kind of step.
        goal: How far each descent has to go.

    Attributes:
        cost: That cost; in a factor model, of the columns after the first.
        is_feasible: Whether every step keeps to the limits, so that a descent can be
            cut short and go on later at no loss.
    """

    is_feasible = True

    def __init__(
        self, cost: Cost, region: Region, monitor: Monitor, method: str, goal: Goal
    ) -> None:
        self.cost = Loadings(cost) if region.factors else cost
        self.region, self.monitor = region, monitor
        self.method, self.goal = method, goal

    def guide(self, point: Array) -> Cost:
        """Return the cost that guides the moves of a search near a point."""
        return self.cost

    def first(self, start: Array, is_given: bool = False) -> Solution:
        """Descend from the first start, which may be one that the user has given.

        Raises:
            InfeasibleError: If no matrix of any rank meets the limits.
        """
        return self.solve(start, math.inf)

    def solve(self, start: Array, to_beat: float, goal: Goal | None = None) -> Solution:
        """Descend from another start, by default to the usual goal."""
        solve = local_solver(self.cost, self.monitor, self.method, goal or self.goal)
        return solve(start, to_beat)

    def refine(self, start: Array, before: Solution, accuracy: float) -> Solution:
        """Go on from near an earlier solution, with the goal times ``accuracy``."""
        goal = Goal(accuracy * self.goal.relative, accuracy * self.goal.absolute)
        return self.solve(start, math.inf, goal)

    def lagrangian(
        self, solution: Solution, slopes: Symmetric
    ) -> tuple[Symmetric, float]:
        """Add the limits' multipliers to the cost's slopes; return their slack too."""
        return slopes, 0.0


class LimitedDescents(Descents):
    """The same with limits on the entries, by the method of multipliers."""

    is_feasible = False

    def _solver(self) -> AugmentedLagrangian:
        constraints = self.region.constraints
        face = None if self.region.factors else constraints.face
        return AugmentedLagrangian(
            self.cost, constraints, None, self.monitor, self.method, face
        )

    def guide(self, point: Array) -> Cost:
        return self._solver().relaxed(point)

    def first(self, start: Array, is_given: bool = False) -> Solution:
        solver, is_checked = self._solver(), False

        def check(current: Solution) -> None:
            nonlocal is_checked
            if not is_checked:
                check_region(self.region, self.monitor, current)
            is_checked = True

        return solver.first(start, is_given, check, check)

    def solve(self, start: Array, to_beat: float, goal: Goal | None = None) -> Solution:
        return self._solver().solve(start, to_beat)

    def refine(self, start: Array, before: Solution, accuracy: float) -> Solution:
        return self._solver().rounds(start, multipliers=before.constraint_multipliers)

    def lagrangian(
        self, solution: Solution, slopes: Symmetric
    ) -> tuple[Symmetric, float]:
        multipliers = solution.constraint_multipliers
        if multipliers is None or not abs(slopes).sum():
            return slopes, 0.0
        matrix, constraints = solution.matrix(), self.region.constraints
        slack = constraints.support(multipliers, matrix) - inner(multipliers, matrix)
        slack += 4 * EPSILON * float(np.abs(multipliers).sum())
        total = np.asarray(slopes + multipliers)
        null, face = constraints.face, solution.face_multipliers
        if null is not None and face is not None:
            # Nothing in the region leaves the face, so only the slopes along it count.
            tangent = total - np.diagflat(row_dots(total + face, matrix))
            along = np.eye(len(matrix)) - null @ null.T
            along = along @ tangent @ along
            slack += inner(tangent - along, matrix)
            total = (along + along.T) / 2
        np.fill_diagonal(total, 0.0)
        return total, slack / 2


def descents_in(
    cost: Cost, region: Region, monitor: Monitor, method: str, goal: Goal
) -> Descents:
    """Return the kind of descents that a region needs."""
    kind = LimitedDescents if region.constraints else Descents
    return kind(cost, region, monitor, method, goal)


def check_region(region: Region, monitor: Monitor, current: Solution) -> None:
    """Raise `InfeasibleError` if no matrix of any rank meets the limits."""
    with monitor.trial_run(current.cost, current.gradient_norm, "descent"):
        check_feasible(region.constraints, region.n, monitor)
