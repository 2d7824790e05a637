"""The minimum of a user's own cost: its starts, and its way through the engine."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...linalg.arrays import Array, correlation_from, row_norms, unit_rows
from ...linalg.eigen import principal_axes
from ...objectives.convexity import Watched
from ...objectives.custom import CustomCost
from ...objectives.measured import Functions, MeasuredCost
from ...problem.options import Options
from ...problem.region import Region
from ...problem.solution import Solution
from ...problem.status import Status
from ..engine.descent import descend
from ..engine.progress import Goal
from ..engine.search import Search
from ..engine.signs import SignChoices, SignCosts, search_signs
from ..engine.staircase import Linearisation
from ..engine.start import far_start, random_starts, resize
from ..monitor import Monitor
from .descents import Descents, check_region, descents_in
from .interior import InteriorDescents, centre_of
from .proof import GAP, Outcome, prove

# Where no trial finds another minimum, the search makes so many.
_TRIALS = 3
# A user's cost is slower than a distance, so its search gets this share of the steps.
_EFFORT = 0.4
# Changes to the best factor, from one set of random starts to the next.
_MOVES = 20
# The matrices, beside those on the way, at which convexity is tried.
_PROBES = 12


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
    watched = Watched(task.functions)
    if task.is_convex:
        task = replace(task, functions=watched)
    rng = np.random.default_rng(options.seed)
    run, outcome = _Run(task, region, options, monitor, rng), None
    if task.is_convex and region.is_convex and region.n > 1:
        outcome = run.proven(watched)
        best = outcome.solution
    else:
        best = run.first()
        if task.is_convex and best.cost < math.inf and region.n > 1:
            again = replace(options, initial=whole_factor(best.factor(), region))
            with monitor.trial_run(best.cost, best.gradient_norm, "search"):
                outcome = _Run(task, region.relaxed(), again, monitor, rng).proven(
                    watched
                )
    bound = outcome.solution.bound if outcome else -math.inf
    outcome = outcome or Outcome(best)
    if not region.is_convex or bound == -math.inf:
        best = run.search(best, bound + outcome.allowed)
    best = run.finished(best)
    if task.is_convex and region.n == 1:
        bound = best.cost
    if watched.overshoot > outcome.allowed > 0 or outcome.overshoot:
        return Outcome(replace(best, bound=-math.inf), 0.0, watched.overshoot)
    return outcome._replace(solution=replace(best, bound=bound))


def whole_factor(point: Array, region: Region) -> Array:
    """Return a factor of the matrix that a point of the region stands for."""
    if region.factors is None:
        return point
    return Solution(None, 0.0, whole=correlation_from(point[:, 1:])).factor()


class _Run:
    """One cost in one region, with its start."""

    def __init__(
        self,
        task: Task,
        region: Region,
        options: Options,
        monitor: Monitor,
        rng: np.random.Generator,
    ) -> None:
        self.region, self.options, self.monitor, self.rng = (
            region,
            options,
            monitor,
            rng,
        )
        self.is_given = options.initial is not None
        if options.initial is None or region.factors:
            start = self._own_start(task)
        else:
            start = resize(options.initial, region.rank, rng)
        self.cost: MeasuredCost = CustomCost(task.functions, start, rng, region.floor)
        # The cost's scale is a hundredth of its curvature, and a step gains its square.
        self.goal = Goal(1e3 * min(task.tolerance, 3e-3) ** 2)
        self.descents = self._descents(start)
        self.start = self._model_start(start) if region.factors else start

    def _own_start(self, task: Task) -> Array:
        """Draw a start; at full rank, nearer the identity until the cost is defined."""
        region = self.region
        for spread in (0.3, 0.03, 0.003):
            start = random_starts(1, (region.n, region.rank), spread, self.rng)[0]
            matrix = (
                start if task.takes_factor else correlation_from(start, region.floor)
            )
            if task.functions.value(matrix) < math.inf:
                break
        return np.asarray(start)

    def _model_start(self, square: Array) -> Array:
        """Return a factor model's start: the loadings given, or the leading axes."""
        initial, count = self.options.initial, self.region.factors
        assert count is not None
        if initial is None:
            return _lifted(0.5 * unit_rows(self.rng.normal(size=(len(square), count))))
        if initial.shape[1] != count:
            initial = principal_axes(initial)[:, :count]
            initial = np.pad(initial, ((0, 0), (0, count - initial.shape[1])))
        # Rows that all have length 1 make a singular matrix, and could never shorten.
        return _lifted(initial, 0.9 if row_norms(initial).min() > 0.999 else 1.0)

    def _descents(self, start: Array) -> Descents:
        cost, region, method = self.cost, self.region, self.options.method
        if isinstance(cost, CustomCost) and cost.barrier and region.constraints:
            cost.at(start).curvature()  # That settles whether it is a likelihood.
            if cost.is_likelihood and region.is_convex and method == "auto":
                if (centre := centre_of(region, self.monitor)) is not None:
                    return InteriorDescents(
                        cost, region, self.monitor, self.goal, centre
                    )
        return descents_in(cost, region, self.monitor, method, self.goal)

    def first(self) -> Solution:
        """Descend from the start."""
        start, monitor, region = self.start, self.monitor, self.region
        if start.shape[1] == 1:
            hops = self.options.hops
            others = self.rng.normal(size=(_TRIALS if hops is None else hops, region.n))
            signs = SignCosts(self.cost, SignChoices(region.constraints, region.n))
            found = search_signs(signs, [start[:, 0], *others], monitor)
            if found.status is Status.RANK_INFEASIBLE:
                check_region(region, monitor, found)
            return found
        first = self._valued(self.descents.first(self._nudged(start), self.is_given))
        if first.cost == math.inf and not self.cost.trusts_slopes:
            first = self._valued(
                self.descents.first(self._nudged(start), self.is_given)
            )
        if first.status is Status.TIME_LIMIT and not region.constraints:
            # There was no time to come back, but one step can confirm an earlier answer.
            cost, goal = self.descents.cost, Goal(1e3 * self.goal.relative)
            if (value := cost.value_at(start)) <= first.cost:
                if descend(cost, start, Monitor(None, 2), goal).converged:
                    return Solution(start, value)
        return first

    def _nudged(self, start: Array) -> Array:
        # Every step keeps the symmetries of its start, and could end on a saddle.
        return unit_rows(start + 1e-6 * self.rng.normal(size=start.shape))

    def _valued(self, found: Solution) -> Solution:
        """Ask the cost itself for the value at the end of a descent."""
        value = self.descents.cost.value_at(found.factor())
        # Short steps go by the slopes, which may lead on where the cost is undefined.
        self.cost.trusts_slopes &= value < math.inf or found.cost == math.inf
        return replace(found, cost=value, bound=-math.inf)

    def proven(self, watched: Watched) -> Outcome:
        """Descend in a convex region until the minimum is proven, if it can be."""
        cost, start, allowed = self.cost, self.start, 0.0
        assert isinstance(cost, CustomCost)
        if not cost.barrier:
            given = self.options.initial
            width = max(
                self.region.extreme_rank(), 0 if given is None else given.shape[1]
            )
            if width < self.region.n:
                narrow = resize(start if given is None else given, width, self.rng)
                start = narrow if cost.value_at(narrow) < math.inf else start

        def linearise(solution: Solution) -> Linearisation:
            nonlocal allowed
            here = cost.at(solution.factor())
            here.curvature()  # That measures the scale.
            allowed = 100 * GAP * cost.scale
            return Linearisation(here.slopes, here.measured_noise(), allowed)

        best = prove(
            self.descents, self._nudged(start), self.is_given, linearise, self.rng
        )
        self._try_convexity(watched, best.factor())
        if watched.overshoot > allowed + 10 * cost.at(best.factor()).measured_noise():
            point = resize(best.factor(), self.region.rank, self.rng)
            return Outcome(
                replace(best, point=point, bound=-math.inf), 0.0, watched.overshoot
            )
        return Outcome(best, allowed)

    def _try_convexity(self, watched: Watched, point: Array) -> None:
        """Compare the tangent at a point with the cost, near and far."""
        cost, n = self.cost, len(point)
        assert isinstance(cost, CustomCost)
        matrix = correlation_from(point)
        cost.functions.value_and_slopes(matrix, True)
        if (tangent := watched.last) is None:
            return
        for count in range(_PROBES):
            far = correlation_from(unit_rows(self.rng.normal(size=(n, 1 + count % 3))))
            share = (0.9, 0.5, 0.1, 0.01)[count % 4]
            if self.monitor.stopped():
                return
            cost.functions.value_and_slopes(matrix + share * (far - matrix), True)
            watched.compare(tangent)

    def search(self, first: Solution, enough: float) -> Solution:
        """Try other starts, until a cost of ``enough`` or less is reached."""
        hops, monitor, descents = self.options.hops, self.monitor, self.descents
        if self.start.shape[1] == 1 or hops == 0 or first.cost == math.inf:
            return first
        if monitor.interruption:
            return first
        status, least = (
            first.status,
            self.cost.scale * max(1e-9, 10 * self.goal.relative),
        )
        search = Search(
            descents.guide(first.factor()), first, monitor, hops, _TRIALS, _EFFORT
        )
        best = search.run(
            self._starts(search),
            lambda start, to_beat: self._valued(descents.solve(start, to_beat)),
            lambda found: found.converged and found.cost <= enough,
            least,
        )
        # A minimum stays one if time runs out in the search for a better.
        if best.status is Status.TIME_LIMIT:
            best.status = status if best is first else Status.CONVERGED
        return best

    def _starts(self, search: Search) -> Iterator[Array]:
        """Yield a few starts far from each other, then changes to the best, and so on."""
        moves = search.moves(self.rng)
        place = (
            (lambda x: _lifted(x[:, 1:], 0.9)) if self.region.factors else np.asarray
        )
        while True:
            taken = [search.best.factor()]
            for _ in range(_TRIALS):
                taken.append(far_start(taken, self.rng))
                yield place(taken[-1])
            yield from map(place, itertools.islice(moves, _MOVES))

    def finished(self, best: Solution) -> Solution:
        """Turn a solution towards the start, and check that it is more than noise."""
        cost, start, region = self.descents.cost, self.start, self.region
        if (
            not (best.converged or region.constraints)
            and cost.value_at(start) < best.cost
        ):
            best = replace(best, point=start)
        point = best.factor()
        if region.factors is None:
            given = self.options.initial
            point = _aligned(point, start if given is None else given)
        value, scale = cost.value_at(point), self.cost.scale
        # Where a likelihood has no minimum, rounding decides its value. Then a turn of
        # the factor changes that, or its curvature is out of all proportion.
        is_suspect = abs(value - best.cost) > 1e-9 * scale or scale > 1e6 * abs(value)
        if point.shape[1] > 1 and best.converged and is_suspect:
            if cost.at(point).is_all_noise():
                return replace(best, status=Status.STALLED)
        return replace(best, point=point, cost=value)


def _lifted(loadings: Array, longest: float = 1.0) -> Array:
    """Shorten loadings where need be, and put each row's spare length before them."""
    loadings = loadings * (longest / np.maximum(row_norms(loadings), longest))
    spare = np.sqrt(np.maximum(1 - row_norms(loadings) ** 2, 0.0))
    return np.hstack([spare, loadings])


def _aligned(factor: Array, model: Array) -> Array:
    """Turn a factor to lie nearest to another, of any width (Procrustes' problem)."""
    overlap = np.zeros((factor.shape[1],) * 2)
    overlap[:, : model.shape[1]] = factor.T @ model[:, : len(overlap)]
    left, _, right = np.linalg.svd(overlap)
    return unit_rows(factor @ (left @ right))
