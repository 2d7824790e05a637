"""The global minimum of a convex cost: descend, bound, and add columns until proven.

This is the method of Journee, Bach, Absil and Sepulchre (2010). At a local minimum,
either the slack matrix is semidefinite, which is the proof, or its lowest eigenvectors
lead downhill as new columns.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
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
# If the gap has to shrink by less than this, the descent goes on before a factorisation
# is spent on looking for new columns.
_NEAR = 100
# The new columns of one round hold about so many numbers at most, to spare memory.
_NEW_NUMBERS = 200_000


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


class Bounded(NamedTuple):
    """The end of the staircase.

    Attributes:
        solution: With its ``bound``. A gap that stays open is no failure, unless the
            run was interrupted.
        allowed: The gap that counts as proven there.
        is_in_reach: Whether there were the memory and the time to try the proof.
    """

    solution: Solution
    allowed: float
    is_in_reach: bool


class Refiner(Protocol):
    """Descends from a start of any width, with its usual `Goal` times ``accuracy``."""

    def __call__(self, start: Array, accuracy: float, /) -> Solution: ...


def staircase(
    solve: Refiner,
    start: Array,
    linearise: Callable[[Solution], Linearisation],
    monitor: Monitor,
    rng: np.random.Generator,
    is_defined: Callable[[Array], bool] = lambda _: True,
) -> Bounded:
    """Minimise a convex cost, and find a bound below which no matrix costs."""
    found, accuracy, allowed, is_in_reach = solve(start, 1.0), 1.0, 0.0, True
    bound, narrowest, idle = -math.inf, math.inf, 0
    while math.isfinite(found.cost) and found.status is not Status.NOT_FINITE:
        slopes, slack, allowed = linearise(found)
        point, wider = found.factor(), None
        matrix = SlackMatrix(slopes, point, partial(can_afford, monitor))
        wanted, gap = 0.8 * max(allowed - slack, allowed / 10), matrix.within_span()
        is_last = idle >= _PATIENCE or monitor.is_spent()
        is_last |= found.status is Status.CONSTRAINTS_NOT_MET
        if isinstance(slopes, np.ndarray) and 4 * gap < wanted:
            # One more factorisation is little beside a dense descent.
            matrix.proves(3 * gap + 1e-6 * wanted)
        if matrix.gap <= wanted or (gap <= wanted and matrix.proves(wanted)):
            is_last |= slack + matrix.gap <= allowed
        elif is_last or idle or not wanted < gap < _NEAR * wanted:
            most = 2 + min(point.shape[1] // 2, _NEW_NUMBERS // len(point))
            down = matrix.directions(most, 4 * max(gap, wanted), rng)
            # A descent that has further to go leaves eigenvalues of about that size.
            if count := int(np.sum(down.gaps > max(2 * gap, wanted))):
                tries = _widened(point, down, count, allowed)
                wider = next(filter(is_defined, tries), None)
            gap = float(down.gaps.max(initial=gap))
            if is_last := is_last or not matrix.is_in_reach:
                matrix.narrow(gap)
        bound = max(bound, found.cost - slack - matrix.gap)
        is_in_reach = matrix.is_in_reach
        if is_last or found.cost - bound <= allowed:
            break
        del matrix  # Its factorisation can be large.
        gap += abs(slack)
        is_growing = wider is not None and point.shape[1] < len(point)
        idle += not (is_growing or gap < narrowest / 2)
        narrowest = min(narrowest, gap) if wider is None else gap
        if wider is None:
            # The gap goes with the gradient, and the gain of a step with its square.
            accuracy *= min(max(wanted / (gap or 1.0), 1e-4), 0.5) ** 2 / 2
        after = solve(point if wider is None else wider, accuracy)
        is_feasible = after.constraint_multipliers is None
        if after.converged or (is_feasible and after.cost <= found.cost):
            found = after
        else:
            found.status, idle = monitor.interruption or found.status, _PATIENCE
    if monitor.interruption and found.cost - bound > allowed:
        found.fail(monitor.interruption)
    found.bound = bound
    return Bounded(found, allowed, is_in_reach)


def can_afford(monitor: Monitor, operations: float) -> bool:
    """Say whether a factorisation fits in the time left, or takes only a moment."""
    seconds = max(monitor.time_left(), thresholds.PROOF_GRACE)
    return operations < seconds * thresholds.OPERATIONS_PER_SECOND


def _widened(
    point: Array, down: Directions, count: int, allowed: float
) -> Iterator[Array]:
    """Add ever shorter columns; a square factor drops its shortest for them."""
    n, axes = len(point), principal_axes(point)
    # A column's square grows until it has made up for its share of the cost's scale.
    columns, shares = (
        down.columns[:, :count],
        down.gaps[:count] / (1e6 * allowed or 1.0),
    )
    sizes = np.minimum(np.sqrt(n * shares), 0.5 / np.abs(columns).max(axis=0))
    for share in 0.5 ** np.arange(12):
        wider = np.hstack([axes, share * sizes * columns])
        if wider.shape[1] > n:
            wider = principal_axes(wider)[:, :n]
        yield np.asfortranarray(unit_rows(wider))
