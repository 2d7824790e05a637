"""Among the nearest matrices, the one whose missing entries assume least."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import scipy.linalg

from ... import thresholds
from ...certificates.tolerance import EXACT, gap_allowed_for
from ...linalg.arrays import Array, deviations_of, scales_of
from ...linalg.eigensolvers import eigh, eigvalsh
from ...linalg.packed import pack
from ...problem.constraints.face import null_vectors
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..convex.proof import unit_factor
from ..monitor import Monitor
from .barrier import Barrier
from .chordal import chordal_completion
from .correction import corrected
from .determinant import rounds
from .envelope import Completion
from .freedom import Freedom
from .shared import shared_vectors

# An eigenvalue this near a limit counts as lying on it, and one this far as clear.
_ON_LIMIT, _OFF_LIMIT = 1e-7, 1e-2
# A multiplier this large is taken for an infinite one: no answer leaves that limit.
_UNBOUNDED = 1e5
# A negative eigenvalue of this size is cut off, if limits and proof survive that.
_SLIGHT = 1e-9


def complete_target(problem: Problem) -> Solution | None:
    """Fill in the target itself, if the closed form meets the limits."""
    assert problem.gaps is not None
    filled = _closed_form(problem, problem.target.dense().matrix, problem.gaps)
    if filled is None or not problem.constraints.contains(filled):
        return None
    return _exact(problem, filled)


def complete_from(problem: Problem, guess: Array, monitor: Monitor) -> Solution | None:
    """Fill in the target itself by Newton's method, if some values make it valid.

    Where the distance falls towards 0, the convex solver would spend most of its steps
    on reaching a singular matrix that we then have to leave.
    """
    assert problem.gaps is not None
    target, known = problem.target.dense().matrix, ~problem.gaps
    trust = np.where(known, 1.0, 1e-300)
    limits = problem.constraints.entrywise
    matrix = limits.project(np.where(known, target, guess), trust)
    matrix = np.where(known, target, matrix)
    if np.abs(limits.excess(matrix)).max() > 1e-15:
        return None
    freedom, scaled = _freedom(problem, matrix)
    if freedom.linear:
        matrix = freedom.moved(matrix, freedom.project(np.zeros(freedom.size))[0])
        freedom, scaled = _freedom(problem, matrix)
    if (
        not freedom.size
        or problem.constraints.forms.infeasibility(matrix) > problem.met
    ):
        return None
    with _watched(monitor, 0.0) as stopped:
        if null_vectors(~freedom.mask(), scaled) is None:
            task = _completion(problem, scaled, freedom, np.zeros((problem.n, 0)))
            for here, is_settled, is_stuck in rounds(task, stopped):
                if is_settled:
                    filled = freedom.moved(matrix, corrected(task, here, stopped))
                    if found := _exact(problem, filled):
                        return found
                if is_stuck:
                    break
        if Barrier.work(freedom) > thresholds.EARLY_BARRIER_OPERATIONS:
            return None
        return _by_barrier(problem, _unchanged(matrix), matrix, stopped)


def fill_gaps(problem: Problem, nearest: Solution, monitor: Monitor) -> Solution:
    """Move the `Problem.gaps` of a proven solution to the greatest determinant."""
    matrix = nearest.matrix()
    freedom, scaled = _freedom(problem, matrix)
    if not freedom.size:
        return nearest
    filled = _closed_form(problem, matrix, freedom.mask())
    if filled is not None and (found := _accepted(problem, nearest, filled)):
        return found
    if (frozen := shared_vectors(problem, nearest, scaled, freedom)) is None:
        return nearest
    task = _completion(problem, scaled, freedom, frozen)
    with _watched(monitor, nearest.cost) as stopped:
        for here, is_settled, _ in rounds(task, stopped):
            if is_settled:
                filled = freedom.moved(matrix, corrected(task, here, stopped))
                if found := _accepted(problem, nearest, filled):
                    return found
        # No answer is inside the face that we knew.
        pressed = np.hstack([frozen, here.pressed(_UNBOUNDED)])
        if _is_pinned(problem, scaled, freedom, pressed):
            return nearest
        if Barrier.work(freedom) <= thresholds.MAX_BARRIER_OPERATIONS:
            for start in _snapped(problem, matrix), matrix:
                if found := _by_barrier(problem, nearest, start, stopped):
                    return found
    return replace(nearest, status=monitor.interruption or Status.GAPS_NOT_SETTLED)


def _snapped(problem: Problem, matrix: Array) -> Array:
    """Return entries to a target that they nearly meet.

    Where there is no interior, an error of 1e-10 in them can change the fill by 0.1.
    """
    assert problem.gaps is not None
    target = problem.target.dense().matrix
    is_met = ~problem.gaps & (np.abs(matrix - target) <= EXACT)
    return problem.constraints.entrywise.project(np.where(is_met, target, matrix))


def _by_barrier(
    problem: Problem, nearest: Solution, matrix: Array, stopped: Callable[[], bool]
) -> Solution | None:
    """Fill in a matrix by the barrier method, as a solution as near as ``nearest``."""
    freedom, scaled = _freedom(problem, matrix)
    barrier = Barrier(scaled, freedom, problem.shift, problem.solved_condition)
    if (move := barrier.solve(stopped)) is None:
        return None
    filled = freedom.moved(matrix, move)
    return _accepted(problem, replace(nearest, cost=problem.cost_of(filled)), filled)


@contextmanager
def _watched(monitor: Monitor, cost: float) -> Iterator[Callable[[], bool]]:
    """Give a test for stopping that also lets the user's callback have its say."""

    def stopped() -> bool:
        monitor.record(cost, 0.0, "dual")
        return monitor.stopped()

    with monitor.trial_run(cost, 0.0, "dual"):
        yield stopped


def _freedom(problem: Problem, matrix: Array) -> tuple[Freedom, Array]:
    """Return the gaps' moves and the matrix, at unit variances if the limits allow."""
    assert problem.gaps is not None
    is_spectral = problem.shift or problem.condition
    scales = np.ones(problem.n) if is_spectral else deviations_of(matrix)
    freedom = Freedom(problem.gaps, problem.constraints, matrix, scales)
    return freedom, matrix / np.outer(scales, scales)


def _closed_form(problem: Problem, matrix: Array, free: Array) -> Array | None:
    floored = matrix + problem.shift * np.eye(problem.n)
    outer = scales_of(floored)
    filled = chordal_completion(floored / outer, ~free)
    return None if filled is None else np.where(free, outer * filled, matrix)


def _completion(
    problem: Problem, matrix: Array, freedom: Freedom, frozen: Array
) -> Completion:
    face = scipy.linalg.qr(frozen)[0][:, frozen.shape[1] :] if frozen.size else frozen
    limit, edge = problem.solved_condition, None
    if limit and frozen.size:
        edge, top = eigvalsh(matrix)[[0, -1]]
        limit = replace(limit, offset=max(top - limit.ratio * edge, limit.offset))
    frozen, face = np.asfortranarray(frozen), np.asfortranarray(face)
    return Completion(pack(matrix), freedom, frozen, face, problem.shift, limit, edge)


def _is_pinned(
    problem: Problem, matrix: Array, freedom: Freedom, pressed: Array
) -> bool:
    """Say whether rough vectors span all that lie on a limit, and leave no move."""
    values, basis = eigh(matrix)
    rooms = values
    if problem.condition:
        rooms = np.minimum(values - values[0], values[-1] - values)
    # Without a gap in the spectrum, those eigenvectors would be rough as well.
    if np.any((rooms > _ON_LIMIT) & (rooms < _OFF_LIMIT)):
        return False
    basis = basis[:, rooms <= _ON_LIMIT]
    shared = np.linalg.svd(basis.T @ pressed, compute_uv=False) > 0.5
    # With more moves than entries in their own block, some move leaves that block as
    # it is, and a large multiplier may mean only that there is little room.
    count = basis.shape[1]
    if shared.sum() < count or 2 * freedom.size > count * (count + 1):
        return False
    # Their squared error is up to the ratio of the two sides of the gap.
    return freedom.is_rigid(basis, _ON_LIMIT / _OFF_LIMIT)


def _exact(problem: Problem, matrix: Array) -> Solution | None:
    """Return a filled target as a solution, if it is valid."""
    if problem.constraints.forms.infeasibility(matrix) > problem.met:
        return None
    if not problem.admits(matrix):
        return None
    return _unchanged(matrix if problem.free_variances else matrix.clip(-1, 1))


def _unchanged(whole: Array) -> Solution:
    return Solution(None, 0.0, whole=whole, multipliers=0 * whole[0], is_filled=True)


def _accepted(problem: Problem, nearest: Solution, matrix: Array) -> Solution | None:
    """Return a filled matrix as a solution, if it keeps the limits and the proof."""
    whole = matrix if problem.free_variances else matrix.clip(-1, 1)
    found = replace(nearest, point=None, whole=whole)
    if not problem.admits(matrix):
        if not problem.admits(matrix, _SLIGHT):
            return None
        outer = scales_of(matrix)
        values, vectors = eigh(matrix / outer)
        root = vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])
        found = replace(nearest, point=unit_factor(root), whole=None)
        if problem.free_variances:
            found = replace(found, point=None, whole=outer * (root @ root.T))
        found.cost = problem.cost_of(matrix := found.matrix())
        if found.cost - found.bound > gap_allowed_for(problem, found):
            return None
    excess = problem.constraints.error(matrix)
    return found if excess <= 1.5 * problem.met else None
