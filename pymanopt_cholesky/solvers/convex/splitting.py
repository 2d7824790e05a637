"""Any convex problem: Newton's method on the fixed point of Douglas-Rachford splitting.

A step on the spectrum takes a state ``T`` to a pair ``X, Z``. A step on the entries
takes that pair to ``Y``. The pair is optimal where the residual ``F(T) = Y - X`` is 0.
Plain splitting adds ``F`` to ``T``, and pays an eigendecomposition each time. We solve
``(damping - F') step = F`` instead, by products that cost a small part of one.
"""

import itertools
from dataclasses import replace

import numpy as np

from ...arrays import Array, correlation_from, row_dots
from ...model.answer import Answer
from ...model.entries import Entries
from ...model.norms import MetricNorm
from ...model.posed import Posed
from ...objectives.base import HUGE
from ...packed import gram, length, pack
from ..monitor import Monitor
from .iterate import Iterate
from .metric import MetricIterate
from .newton import FixedPointNewton
from .proof import Tolerance
from .scaling import balanced, first_scales

# The iterations in which the proof has to come a tenth nearer, and those after which
# it counts as stalled.
_PATIENCE, _STALL = 200, 10
_BALANCE_EVERY = 5
# Single precision has had its chance after this many iterations.
_ROUGH_ITERATIONS = 25


def split(
    posed: Posed, tolerance: Tolerance, monitor: Monitor, initial: Array | None = None
) -> Answer:
    """Solve until the duality gap closes, or raise `InfeasibleError` with a proof."""
    newton = FixedPointNewton(_start(posed, initial), monitor.stopped)
    met, bound, mark, marked = tolerance.infeasibility(), 0.0, np.inf, 0
    best, record, closed = Answer(None, np.inf), (True, np.inf, np.inf), False
    for count in itertools.count(1):
        answer, miss = newton.here.answer()
        monitor.record(answer.cost, newton.here.size, "dual")
        bound, allowed = max(bound, answer.bound), tolerance.gap(answer.cost)
        # The last digits of a miss can take long, and the gap may have room for them.
        if closed and newton.is_slow and miss > met and record[0]:
            inside = newton.here.restored(answer, miss)
            if inside.cost - bound <= allowed:
                return replace(inside, bound=bound)
            del inside
        gap = (answer.cost - bound) / allowed
        excess = max(gap, miss / met) if newton.here.precision is np.float64 else np.inf
        # The best matrix is a proven one, or else the least infeasible, or the nearest.
        if (rank := (excess > 1, max(miss, met), answer.cost)) <= record or excess <= 1:
            best, record = answer, rank
        if excess < 0.9 * mark:
            mark, marked = excess, count
        # While steps are good they go on past the proof, for the digits of the entries.
        done = not record[0] and (newton.is_slow or newton.here.is_sharp(met))
        if done or monitor.stopped() or count > marked + _PATIENCE:
            break
        del answer
        factor = newton.advance(fine=count > _ROUGH_ITERATIONS)
        # Weights below the gap that is allowed are not worth a penalty of their size.
        least, scales = allowed**0.25, newton.here.scales
        # If it is the limits that hold us up, that takes stiff and even penalties.
        stalled = count > marked + _STALL and abs(gap) < excess < np.inf
        closed = (abs(gap) <= 1 or stalled) and newton.is_slow
        if count % _BALANCE_EVERY == 0:
            even = np.sqrt(scales.max() * scales)
            fresh = even if closed else balanced(scales, newton.here.spectrum, least)
            if np.ptp(np.log(fresh / scales)) > np.log(1.2 if closed else 2):
                newton.rescale(fresh / scales)
        if closed or factor > 1 or (factor < 1 and scales.max() > least):
            newton.rescale(max(factor, 1.22) if closed else factor)
    if record[0]:
        best.cost = posed.cost_of(best.matrix())
        best.failure = monitor.reason or "the duality gap did not close"
    return replace(best, bound=bound)


def _start(posed: Posed, initial: Array | None) -> Iterate:
    """Start from the target, or from ``initial`` if that is nearer a fixed point."""
    entries, scales = Entries(posed), first_scales(posed)
    kind = MetricIterate if isinstance(posed.norm, MetricNorm) else Iterate
    outer, halves = gram(scales[:, None]), 1 + (kind is MetricIterate)
    state = np.tile(outer * entries.project(entries.target), halves)
    single = 1 / HUGE < length(state) ** 2 < HUGE
    cold = kind(posed, entries, scales, state, np.float32 if single else np.float64)
    if initial is None:
        return cold
    matrix = correlation_from(initial)
    pull = posed.norm.apply(matrix - posed.target.dense().matrix)
    state = np.tile(outer * pack(matrix), halves)
    state[: len(outer)] -= pack(pull - np.diagflat(row_dots(pull, matrix))) / outer
    warm = cold.sibling(scales, state, np.float64)
    return warm if warm.size < cold.size else cold
