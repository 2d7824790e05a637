"""The way of any cost through the engine: a first descent, and then a search."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, row_norms, unit_rows
from ...problem.options import Options
from ...problem.region import Region
from ...problem.solution import Solution
from ...problem.status import Status
from ..engine.search import Search
from ..engine.signs import SignChoices, SignCosts, search_signs
from ..engine.start import far_start, leading_axes, lifted
from ..monitor import Monitor
from .descents import Descents, check_region

# Where no trial finds another minimum, the search makes so many.
_TRIALS = 3
# A user's cost is slower than a distance, so its search gets this share of the steps.
_EFFORT = 0.4
# Changes to the best factor, from one set of random starts to the next.
_MOVES = 20
# Loadings of length 1 can make the matrix singular, so a start keeps them below this.
_LONGEST = 0.9


class Outcome(NamedTuple):
    """A minimum, and what is known about it.

    Attributes:
        solution: Its ``bound`` is ``-inf`` without a proof. The factor of a factor
            model holds the loadings after its first column.
        allowed: The gap that counts as a proof.
        overshoot: If a cost said to be convex is not, how far it fell below a tangent.
        obstacle: Why no narrower gap could be tried, as the end of a clause.
    """

    solution: Solution
    allowed: float = 0.0
    overshoot: float = 0.0
    obstacle: str = ""


class Run:
    """One cost in one region. A subclass sets the descents and their first start.

    A point of a factor model holds the loadings after its first column. Every method
    may raise `InfeasibleError`, if no matrix of any rank meets the limits.
    """

    descents: Descents
    start: Array

    def __init__(self, region: Region, options: Options, monitor: Monitor) -> None:
        self.region, self.options, self.monitor = region, options, monitor
        self.rng = np.random.default_rng(options.seed)
        self.is_given = options.initial is not None

    def minimum(self) -> Outcome:
        """Find the best minimum that the search allows, without a bound."""
        best = self.finished(self.search(self.first()))
        return Outcome(replace(best, bound=-math.inf))

    def first(self) -> Solution:
        """Descend from the start. There is no bound unless every point was tried."""
        if self.start.shape[1] > 1:
            found = self.descents.first(self.start, self.is_given)
            return replace(found, bound=-math.inf)
        costs = self.sign_costs(SignChoices(self.region.constraints, self.region.n))
        found = search_signs(costs, self.guesses(), self.monitor)
        if found.status is Status.RANK_INFEASIBLE:
            check_region(self.region, self.monitor, found)
        is_least = found.converged and costs.is_few()
        return replace(found, bound=found.bound if is_least else -math.inf)

    def sign_costs(self, choices: SignChoices) -> SignCosts:
        """Return the cost at rank 1."""
        return SignCosts(self.descents.cost, choices)

    def guesses(self) -> Iterable[Array]:
        """Return the columns whose signs are the starts at rank 1."""
        count = _TRIALS if self.options.hops is None else self.options.hops
        return [self.start[:, 0], *self.rng.normal(size=(count, self.region.n))]

    def search(self, first: Solution, enough: float = -math.inf) -> Solution:
        """Try other starts, unless a cost of ``enough`` or less is reached."""
        hops, monitor, status = self.options.hops, self.monitor, first.status
        is_over = first.cost == math.inf or monitor.interruption
        if first.factor().shape[1] == 1 or hops == 0 or is_over:
            return first
        guide = self.descents.guide(first.factor())
        search = Search(guide, first, monitor, hops, _TRIALS, _EFFORT)
        best = search.run(
            map(self.placed, self.starts(search)),
            lambda start, to_beat: self.trial(start, to_beat, search.best),
            lambda found: found.converged and found.cost <= enough,
            self.least_gain(),
        )
        # A minimum stays one if time runs out in the search for a better.
        if best.status is Status.TIME_LIMIT:
            best.status = status if best is first else Status.CONVERGED
        return best

    def starts(self, search: Search) -> Iterator[Array]:
        """Yield in turn a few starts far from each other, and changes to the best."""
        moves = search.moves(self.rng)
        while True:
            taken = [search.best.factor()]
            for _ in range(_TRIALS):
                taken.append(far_start(taken, self.rng))
                yield taken[-1]
            yield from itertools.islice(moves, _MOVES)

    def trial(self, start: Array, to_beat: float, best: Solution) -> Solution:
        """Descend from a start of the search."""
        return replace(self.descents.solve(start, to_beat), bound=-math.inf)

    def least_gain(self) -> float:
        """Return the difference in cost below which two minima are the same."""
        return 0.0

    def finished(self, best: Solution) -> Solution:
        """Turn a solution to lie nearest to the start."""
        if self.region.factors:
            return best
        given = self.options.initial
        model = self.start if given is None else given
        return replace(best, point=_aligned(best.factor(), model))

    def placed(self, start: Array) -> Array:
        """Move a start of the search well inside a factor model."""
        return lifted(start[:, 1:], _LONGEST) if self.region.factors else start

    def model_start(self) -> Array:
        """Return a factor model's start: the loadings given, or their leading axes."""
        initial, count = self.options.initial, self.region.factors or 0
        if initial is None:
            return lifted(self.rng.normal(size=(self.region.n, count)), 0.3)
        if initial.shape[1] != count:
            initial = leading_axes(initial, count)
        return lifted(initial, _LONGEST if row_norms(initial).min() > 0.999 else 1.0)


def _aligned(factor: Array, model: Array) -> Array:
    """Turn a factor to lie nearest to another, of any width (Procrustes' problem)."""
    overlap = np.zeros((factor.shape[1],) * 2)
    overlap[:, : model.shape[1]] = factor.T @ model[:, : len(overlap)]
    left, _, right = np.linalg.svd(overlap)
    return unit_rows(factor @ (left @ right))
