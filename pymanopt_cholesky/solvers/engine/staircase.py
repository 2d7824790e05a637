"""The global minimum of a convex cost: descend, bound, and add columns until proven.

This is the method of Journee, Bach, Absil and Sepulchre (2010). At a local minimum,
either the slack matrix is semidefinite, which is the proof, or its lowest eigenvectors
lead downhill as new columns.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ... import thresholds
from ...certificates.convex import Directions, SlackMatrix
from ...linalg.arrays import Array, unit_rows
from ...linalg.eigen import principal_axes
from ...linalg.elimination import Symmetric
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor

# The rounds that may fail to halve the gap, without raising the rank either.
_PATIENCE = 4


class Linearisation(NamedTuple):
    """What a convex cost promises at a solution ``X``.

    Every ``X'`` within the limits costs at least
    ``solution.cost - slack + <slopes, X' - X> / 2``.

    Attributes:
        slopes: Twice the gradient of the Lagrangian in ``X``; symmetric, dense or
            sparse, with a zero diagonal.
        slack: What the limits' slackness and the rounding of the cost take off.
        allowed: The gap that counts as proven.
    """

    slopes: Symmetric
    slack: float
    allowed: float


class Refiner(Protocol):
    """Descends from a start of any width, with its usual `Goal` times ``accuracy``."""

    def __call__(self, start: Array, accuracy: float, /) -> Solution: ...


def staircase(
    solve: Refiner,
    start: Array,
    linearise: Callable[[Solution], Linearisation],
    max_rank: int,
    monitor: Monitor,
    rng: np.random.Generator,
) -> Solution:
    """Minimise a convex cost, and set the ``bound`` below which no matrix costs.

    The status is that of the last descent, whether or not the gap has closed.
    """
    found, accuracy = solve(start, 1.0), 1.0
    bound, narrowest, idle = -math.inf, math.inf, 0
    while math.isfinite(found.cost) and found.status is not Status.NOT_FINITE:
        slopes, slack, allowed = linearise(found)
        point, room = found.factor(), allowed - slack
        matrix = SlackMatrix(slopes, point, lambda work: _can_afford(monitor, work))
        wanted, inside = max(room, allowed / 10) / 2, matrix.within_span()
        is_closed = inside <= wanted and matrix.proves(wanted) or matrix.gap <= room
        n, rank = point.shape
        down = Directions(np.zeros((n, 0)), np.zeros(0))
        if not is_closed:
            down = matrix.directions(2 + rank // 2, 4 * max(inside, wanted), rng)
        gap = float(down.gaps.max(initial=inside))
        # A descent that has further to go leaves eigenvalues of about that size.
        count = int(np.sum(down.gaps > max(2 * inside, wanted)))
        wider = _widened(point, down, count, max_rank, allowed) if count else None
        idle += gap + slack > narrowest / 2 and (wider is None or rank == max_rank)
        narrowest = min(narrowest, gap + slack)
        is_last = (
            (is_closed and matrix.gap <= room)
            or (count and wider is None)
            or idle >= _PATIENCE
            or not matrix.is_in_reach
            or found.status is Status.CONSTRAINTS_NOT_MET
            or monitor.is_spent()
        )
        if is_last and not is_closed:
            matrix.narrow(gap)
        bound = max(bound, found.cost - slack - matrix.gap)
        del matrix
        if is_last or found.cost - bound <= allowed:
            break
        if wider is None:
            # The gap goes with the gradient, and the gain of a step with its square.
            accuracy *= min(max(wanted / (gap + abs(slack) or 1.0), 1e-4), 0.3) ** 2 / 9
        after = solve(point if wider is None else wider, accuracy)
        is_feasible = after.converged or after.constraint_multipliers is None
        if not (after.converged or (is_feasible and after.cost <= found.cost)):
            found.status = monitor.interruption or found.status
            break
        found = after
    found.bound = bound
    return found


def _can_afford(monitor: Monitor, operations: float) -> bool:
    """Say whether a factorisation fits in the time left, or takes only a moment."""
    seconds = max(monitor.time_left(), thresholds.PROOF_GRACE)
    return operations < seconds * thresholds.OPERATIONS_PER_SECOND


def _widened(
    point: Array, down: Directions, count: int, max_rank: int, allowed: float
) -> Array | None:
    """Add columns, or put them in place of unused ones; ``None`` without room."""
    n, axes = len(point), principal_axes(point)
    lengths = np.linalg.norm(axes, axis=0)
    if max_rank < n:
        count = min(count, max_rank - int(np.sum(lengths > 1e-3 * lengths[0])))
    if count <= 0:
        return None
    # A column's square grows until it has made up for its share of the cost's scale.
    columns, shares = (
        down.columns[:, :count],
        down.gaps[:count] / (1e6 * allowed or 1.0),
    )
    sizes = np.minimum(np.sqrt(n * shares), 0.5 / np.abs(columns).max(axis=0))
    wider = np.hstack([axes, sizes * columns])
    if wider.shape[1] > max_rank:
        wider = principal_axes(wider)[:, :max_rank]
    return np.asfortranarray(unit_rows(wider))
