"""The minimum of a convex cost within a region, with a lower bound."""

import abc
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array
from ...problem.solution import Solution
from ..engine.search import Search
from ..engine.staircase import Linearisation, staircase
from ..engine.start import resize
from .run import Outcome, Run

# The gap that counts as a proof, as a share of the cost's scale.
GAP = 1e-6
_OUT_OF_REACH = ", since the proof is out of reach in the memory or time allowed"


class ConvexRun(Run, abc.ABC):
    """A run whose bound is the minimum without a rank limit or factors."""

    @abc.abstractmethod
    def relaxed(self) -> "ConvexRun":
        """Return a run of the same cost in the convex region."""

    @abc.abstractmethod
    def linearise(self, solution: Solution) -> Linearisation:
        """Return the cost's own slopes, the error in its value, and the gap allowed."""

    def minimum(self) -> Outcome:
        if self.region.is_convex and self.region.n > 1:
            outcome = self.proven()
            return outcome._replace(solution=self.finished(outcome.solution))
        best = self.first()
        if self.region.n == 1 or best.cost == math.inf:
            return Outcome(replace(best, bound=best.cost))
        with self.monitor.trial_run(best.cost, best.gradient_norm, "search"):
            outcome = self.relaxation
        bound = outcome.solution.bound
        best = self.finished(self.search(best, bound + outcome.allowed))
        return outcome._replace(solution=replace(best, bound=max(bound, best.bound)))

    @cached_property
    def relaxation(self) -> Outcome:
        """The minimum in the convex region."""
        return self.relaxed().proven()

    def starts(self, search: Search) -> Iterator[Array]:
        yield self.narrowed(self.relaxation.solution.factor())
        yield from super().starts(search)

    def narrowed(self, factor: Array) -> Array:
        """Return the leading axes of a factor, as a start of the search."""
        if not self.region.factors:
            return resize(factor, self.region.rank, self.rng)
        return np.pad(resize(factor, self.region.factors, self.rng), ((0, 0), (1, 0)))

    def proven(self) -> Outcome:
        """Descend in a convex region, adding columns until the minimum is proven."""
        descents, found = self.descents, None

        def solve(point: Array, accuracy: float) -> Solution:
            nonlocal found
            if found is None:
                found = descents.first(point, self.is_given)
            else:
                found = descents.refine(point, found, accuracy)
            return replace(found, cost=descents.cost.value_at(found.factor()))

        def within_limits(solution: Solution) -> Linearisation:
            slopes, error, allowed = self.linearise(solution)
            slopes, slack = descents.lagrangian(solution, slopes)
            return Linearisation(slopes, error + slack, allowed)

        best, allowed, is_in_reach = staircase(
            solve,
            self.start,
            within_limits,
            self.monitor,
            self.rng,
            lambda point: descents.cost.value_at(point) < math.inf,
        )
        return Outcome(best, allowed, obstacle="" if is_in_reach else _OUT_OF_REACH)
