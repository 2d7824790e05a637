"""The minimum of a user's own cost: its starts, and its way through the engine."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..linalg.arrays import Array, correlation_from, unit_rows
from ..objectives.custom import CustomCost
from ..objectives.user_functions import UserFunctions
from ..problem.constraints.base import UNCONSTRAINED
from ..problem.options import Options
from ..problem.solution import Solution
from ..problem.status import Status
from .engine.descent import descend
from .engine.progress import Goal
from .engine.search import Search, local_solver
from .engine.signs import SignChoices, SignCosts, search_signs
from .engine.start import far_start, random_starts, resize
from .monitor import Monitor

# Where no trial finds another minimum, the search makes so many.
_TRIALS = 3
# A user's cost is slower than a distance, so its search gets this share of the steps.
_EFFORT = 0.4
# Changes to the best factor, from one set of random starts to the next.
_MOVES = 20


def solve_custom(
    functions: UserFunctions,
    shape: tuple[int, int],
    tolerance: float,
    options: Options,
    monitor: Monitor,
) -> Solution:
    """Minimise over factors of a shape. The cost is infinite if the start's was."""
    rng, (n, rank) = np.random.default_rng(options.seed), shape
    if options.initial is None:
        start = model = _own_start(functions, shape, rng)
    else:
        start, model = resize(options.initial, rank, rng), options.initial
    cost = CustomCost(functions, start, rng)
    if rank == 1:
        others = rng.normal(size=(_TRIALS if options.hops is None else options.hops, n))
        signs = SignCosts(cost, SignChoices(UNCONSTRAINED, n))
        best = search_signs(signs, [start[:, 0], *others], monitor)
    else:
        # The cost's scale is a hundredth of its curvature, and a step gains its square.
        goal = Goal(1e3 * min(tolerance, 3e-3) ** 2)
        best = _descend_and_search(cost, start, goal, options, monitor)
    if not best.converged and cost.value_at(start) < best.cost:
        best = replace(best, point=start)
    point = _aligned(best.factor(), model)
    value = cost.value_at(point)
    # Where a likelihood has no minimum, rounding decides its value. Then a turn of the
    # factor changes that, or its curvature is out of all proportion.
    is_suspect = abs(value - best.cost) > 1e-9 * cost.scale or cost.scale > 1e6 * abs(
        value
    )
    if rank > 1 and best.converged and is_suspect and cost.at(point).is_all_noise():
        return replace(best, status=Status.STALLED)
    return replace(best, point=point, cost=value)


def _descend_and_search(
    cost: CustomCost, start: Array, goal: Goal, options: Options, monitor: Monitor
) -> Solution:
    descent, rng = local_solver(cost, monitor, options.method, goal), cost.rng

    def solve(point: Array, to_beat: float) -> Solution:
        found = descent(point, to_beat)
        value = cost.value_at(found.factor())
        # Short steps go by the slopes, which may lead on where the cost is undefined.
        if value == math.inf and found.cost < math.inf and cost.trusts_slopes:
            cost.trusts_slopes = False
            return solve(point, to_beat)
        return replace(found, cost=value, bound=-math.inf)

    # Every step keeps the symmetries of its start, and could end on a saddle.
    first = solve(unit_rows(start + 1e-6 * rng.normal(size=start.shape)), math.inf)
    if first.status is Status.TIME_LIMIT:
        # There was no time to come back, but one step can confirm an earlier answer.
        if (value := cost.value_at(start)) <= first.cost:
            step = descend(cost, start, Monitor(None, 2), Goal(1e3 * goal.relative))
            return Solution(start, value) if step.converged else first
        return first
    if options.hops == 0 or first.cost == math.inf:
        return first
    status, least = first.status, cost.scale * max(1e-9, 10 * goal.relative)
    search = Search(cost, first, monitor, options.hops, _TRIALS, _EFFORT)
    best = search.run(_starts(search, rng), solve, least_gain=least)
    # A minimum stays one if time runs out in the search for a better.
    if best.status is Status.TIME_LIMIT:
        best.status = status if best is first else Status.CONVERGED
    return best


def _own_start(
    functions: UserFunctions, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Draw a start; at full rank, nearer the identity until the cost is defined."""
    for spread in (0.3, 0.03, 0.003):
        start = random_starts(1, shape, spread, rng)[0]
        if functions.value(correlation_from(start)) < math.inf:
            break
    return np.asarray(start)


def _starts(search: Search, rng: np.random.Generator) -> Iterator[Array]:
    """Yield a few starts far from each other, then changes to the best, and so on."""
    moves = search.moves(rng)
    while True:
        taken = [search.best.factor()]
        for _ in range(_TRIALS):
            taken.append(far_start(taken, rng))
            yield taken[-1]
        yield from itertools.islice(moves, _MOVES)


def _aligned(factor: Array, model: Array) -> Array:
    """Turn a factor to lie nearest to another, of any width (Procrustes' problem)."""
    overlap = np.zeros((factor.shape[1],) * 2)
    overlap[:, : model.shape[1]] = factor.T @ model[:, : len(overlap)]
    left, _, right = np.linalg.svd(overlap)
    return unit_rows(factor @ (left @ right))
