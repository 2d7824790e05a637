"""The minimum of a linear cost, whose relaxation gives its bound and its starts."""

import itertools
import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ... import thresholds
from ...linalg.arrays import EPSILON, Array, unit_rows, unit_rows_or_ones
from ...linalg.eigen import principal_axes
from ...objectives.linear import LinearCost
from ...problem.options import Options
from ...problem.region import Region
from ...problem.solution import Solution
from ..engine.descent import descend
from ..engine.progress import Goal
from ..engine.search import Search
from ..engine.signs import SignChoices, SignCosts, all_flips
from ..engine.staircase import Linearisation
from ..engine.start import resize
from ..engine.sweeps import Sweeps
from ..monitor import Monitor
from .descents import Descents, descents_in
from .proof import GAP, ConvexRun
from .run import Outcome

# At this goal, sweeps have as a rule gone just far enough for the proof.
_SWEEPS_GOAL = Goal(1e-8)
# Dense steps take over after so many sweeps, and so many more for each step that an
# inverse of the slack matrix is worth. The dense steps then take about as long.
_LEAST_SWEEPS, _INVERSES = 300, 50


def solve_linear(
    cost: LinearCost,
    region: Region,
    tolerance: float | None,
    options: Options,
    monitor: Monitor,
) -> Outcome:
    """Minimise and bound a linear cost; without a ``tolerance``, as the proof needs.

    Raises:
        InfeasibleError: If no matrix of any rank meets the limits.
    """
    return _LinearRun(cost, region, tolerance, options, monitor).minimum()


class _LinearRun(ConvexRun):
    """A run whose starts and search form nothing ``n`` by ``n``."""

    def __init__(
        self,
        cost: LinearCost,
        region: Region,
        tolerance: float | None,
        options: Options,
        monitor: Monitor,
    ) -> None:
        super().__init__(region, options, monitor)
        self.cost, method, given = cost, options.method, options.initial
        goal = Goal() if tolerance is None else Goal(min(tolerance, 1e-2) ** 2)
        if cost.is_dense or region.constraints or region.factors or method != "auto":
            # A factor model changes the geometry of its cost.
            self.descents = descents_in(copy(cost), region, monitor, method, goal)
        else:
            goal = _SWEEPS_GOAL if region.is_convex and tolerance is None else goal
            self.descents = _SweptDescents(cost, region, monitor, goal)
        width = _first_width(region) if region.is_convex else region.rank
        if region.factors:
            self.start = self.model_start()
        elif given is None:
            self.start = unit_rows(self.rng.normal(size=(region.n, width)))
        else:
            self.start = resize(
                given, min(max(width, given.shape[1]), region.rank), self.rng
            )

    def relaxed(self) -> ConvexRun:
        # A local minimum of low rank is a saddle here, so a random start is as good.
        options = replace(self.options, initial=None)
        return _LinearRun(self.cost, self.region.relaxed(), None, options, self.monitor)

    def linearise(self, solution: Solution) -> Linearisation:
        here = self.cost.at(solution.factor())
        error = (self.region.n + here.point.shape[1]) * EPSILON * self.cost.total
        return Linearisation(self.cost.slopes, error, GAP * here.scale)

    def sign_costs(self, choices: SignChoices) -> SignCosts:
        return _LinearSigns(self.cost, choices)

    def guesses(self) -> Iterator[Array]:
        hops, monitor = self.options.hops, self.monitor
        yield self.start[:, 0]
        if self.is_given and hops == 0:
            return
        with monitor.trial_run(self.cost.value_at(self.start), 0.0, "search"):
            roundings = self._roundings(1)
            first = next(roundings)
        if hops is None:
            hops = int(np.clip(thresholds.SIGN_ROUNDINGS / self.region.n, 4, 100))
        yield first[:, 0]
        while (hops := hops - 1) >= 0 and not monitor.stopped():
            yield next(roundings)[:, 0]

    def starts(self, search: Search) -> Iterator[Array]:
        spare, moves = int(bool(self.region.factors)), search.moves(self.rng)
        for rounded in self._roundings(self.start.shape[1] - spare):
            yield np.pad(rounded, ((0, 0), (spare, 0)))
            yield from itertools.islice(moves, 2)

    def _roundings(self, rank: int) -> Iterator[Array]:
        """Project the relaxation on its leading axes, and then on random subspaces.

        At rank 1 that is the rounding of Goemans and Williamson (1995).
        """
        axes = principal_axes(self.relaxation.solution.factor())
        yield resize(axes, rank, self.rng)
        while True:
            turn = self.rng.normal(size=(axes.shape[1], rank))
            yield unit_rows_or_ones(axes @ turn, 0.0)


def _first_width(region: Region) -> int:
    """Return a rank that is as a rule enough: that of random graphs, and some more."""
    if region.constraints:
        return region.extreme_rank()
    usual = int(1.3 * region.n ** (1 / 3)) + 3
    return min(usual, thresholds.MAX_FIRST_COLUMNS, region.extreme_rank())


class _SweptDescents(Descents):
    """Descents by `Sweeps`, until so many are spent that dense steps are cheap.

    Sweeps crawl where the slack matrix has many eigenvalues near 0, as for a graph full
    of cliques. Its dense inverse is then a preconditioner that is worth its work.
    """

    cost: LinearCost

    def __init__(
        self, cost: LinearCost, region: Region, monitor: Monitor, goal: Goal
    ) -> None:
        super().__init__(cost, region, monitor, "auto", goal)
        self._step, self._sweeps_left = Sweeps(cost), math.inf
        if region.is_convex and region.n <= thresholds.MAX_SLACK_INVERSE:
            inverses = _INVERSES * cost.inverse_work(_first_width(region))
            self._sweeps_left = _LEAST_SWEEPS + inverses

    def solve(self, start: Array, to_beat: float, goal: Goal | None = None) -> Solution:
        goal, monitor = (goal or self.goal)._replace(to_beat=to_beat), self.monitor
        if not self.region.is_convex:
            self._step.restart()
        if self._sweeps_left >= 0:
            before = monitor.work
            with monitor.limited(self._sweeps_left):
                found = descend(self.cost, start, monitor, goal, self._step)
            self._sweeps_left -= monitor.work - before
            if found.converged or self._sweeps_left >= 0 or monitor.is_spent():
                return found
            start = found.factor()
        share = Goal().relative / _SWEEPS_GOAL.relative
        dense = LinearCost(self.cost.slopes.toarray())
        return descend(dense, start, monitor, Goal(share * goal.relative))


class _LinearSigns(SignCosts):
    """The cost of ``X = s s'``, where one product tells what every flip would gain."""

    cost: LinearCost

    def table(self, monitor: Monitor) -> tuple[Array, float]:
        signs = self.choices.signs(all_flips(self.count - 1, self.count)).T
        values = np.einsum("ij,ij->j", signs, self.cost.slopes @ signs) / 2
        return values, 2 * len(signs) * EPSILON * self.cost.total

    def changes(self, flips: Array, monitor: Monitor) -> tuple[float, Array]:
        signs, sets, own = self.choices.signs(flips), self.choices.sets, 0.0
        pull = signs * (self.cost.slopes @ signs)
        if sets.nnz > self.count:
            # An entry within a set keeps its sign.
            parts = sets.multiply(signs).tocsr()
            own = parts.multiply(parts @ self.cost.slopes).sum(axis=1)
        return float(pull.sum()) / 2, 2 * (own - sets @ pull)
