"""From a valid matrix to one on the grid: make room for the rounding, then search."""

import numpy as np

from ... import thresholds
from ...certificates.tolerance import RELATIVE_TOLERANCE
from ...linalg.arrays import Array, deviations_of
from ...linalg.eigen import eigenvalue_error
from ...linalg.eigensolvers import eigvalsh
from ...problem.problem import Problem
from ..monitor import Monitor
from .grid import Grid
from .room import Room
from .search import GridSearch

# The barrier falls by this factor in each of so many stages.
_FALL, _STAGES = 2.5, 7
_MAX_STARTS = 12
# With longer ticks, a matrix that is singular to rounding is taken to be so exactly.
_COARSE = 1e-9


def round_on_grid(
    problem: Problem, grid: Grid, answer: Array, monitor: Monitor
) -> tuple[Array, Array] | None:
    """Return counts of ticks, and a matrix with the other entries; ``None`` on failure.

    Args:
        problem: What to stay near, and the limits. Its variances are free, so that its
            matrices are the user's less ``shift I``; they do not move here.
        grid: The grid.
        answer: A matrix within the limits.
        monitor: Once its time is up, only the way to a first valid matrix is finished.
    """
    found: list[tuple[tuple[int, bool], float, Array, Array]] = []
    is_coarse = bool(np.all(grid.errors(answer) > _COARSE))
    enough = (1 + 2 * RELATIVE_TOLERANCE) * _least_cost(problem, grid, answer)

    def is_enough(counts: Array, rest: Array) -> bool:
        """Keep a matrix if it is valid, and say whether none can be much better."""
        if not problem.admits(matrix := grid.matrix(counts, rest)):
            return False
        if (limits := grid.limits(rest)) and not limits.admits(counts):
            return False
        cost, fractions = problem.cost_of(matrix), int(np.count_nonzero(counts % 1))
        is_sure = is_coarse or not cost or problem.admits(matrix, strictly=True)
        found.append(((fractions, not is_sure), cost, counts, rest))
        return is_sure and cost <= enough

    if not is_enough(counts := grid.nearest(answer), answer) and counts.size:
        room, rng = Room(problem, grid, answer, monitor), np.random.default_rng(0)
        work = max(thresholds.ROUNDING_OPERATIONS / (problem.n**3 + 3e6), 300)
        for attempt in range(_MAX_STARTS):
            start = room.start(rng.uniform(-0.5, 0.5, len(counts)) * bool(attempt))
            if start is None:
                break
            counts, rest = start
            if is_enough(counts, rest) or monitor.stopped():
                break
            search = GridSearch(problem, grid, rest, monitor)
            barrier = abs(problem.cost_of(rest) - problem.cost_of(answer)) / problem.n
            counts = _searched(problem, search, counts, barrier + 1e-300, work)
            if is_enough(counts, rest) or (work := work - search.work) < search.work:
                break
            if monitor.stopped():
                break
    return min(found, key=lambda each: each[:2])[2:] if found else None


def _least_cost(problem: Problem, grid: Grid, answer: Array) -> float:
    """Return the higher of the costs without the grid, and without the spectrum."""
    least = problem.cost_of(answer)
    limits = problem.constraints
    if not problem.norm.is_separable or np.any(limits.ties()) or limits.forms:
        return least
    counts = grid.nearest(problem.target.dense().matrix)
    return max(least, problem.cost_of(grid.matrix(counts, answer)))


def _searched(
    problem: Problem, search: GridSearch, counts: Array, barrier: float, work: float
) -> Array:
    """Get strictly inside the limits if need be, and then lower the barrier."""
    best, least, stage = counts, np.inf, 0
    while stage < _STAGES and not search.stopped():
        search.edges, is_inside = _edges(problem, search.matrix(counts))
        if (here := search.at(counts)) is None:
            break
        there = search.descend(
            here, barrier if is_inside else 1e9 * barrier, work / _STAGES
        )
        counts = there.counts
        if is_inside:
            best, least = (counts, there.cost) if there.cost < least else (best, least)
            barrier, stage = barrier / _FALL, stage + 1
        elif there is here or search.work > 2 * work:
            break
    return best


def _edges(problem: Problem, matrix: Array) -> tuple[list[tuple[int, Array]], bool]:
    """Return edges that hold a matrix, and whether they keep it within the limits."""
    variances = deviations_of(matrix) ** 2
    scaled = matrix / np.sqrt(np.outer(variances, variances))
    margin = eigenvalue_error(scaled)
    if (limit := problem.solved_condition) is None:
        if problem.admits(matrix, strictly=True):
            return [(1, margin * variances)], True
        return [(1, (1.2 * eigvalsh(scaled)[0] - 4 * margin) * variances)], False
    least, most = eigvalsh(matrix)[[0, -1]]
    bottom = max((most - limit.offset) / limit.ratio, margin * variances.max())
    if is_inside := bool(bottom < least):
        bottom = (bottom + least) / 2
        top = limit.ratio * bottom + limit.offset
    else:
        spare = 0.2 * (bottom - least) + margin
        bottom, top = least - spare, most + limit.ratio * spare
    return [(1, bottom), (-1, top)], is_inside
