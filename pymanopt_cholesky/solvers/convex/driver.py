"""The way into the convex solvers: the blocks, and the one solver that suits each."""

from dataclasses import replace

import numpy as np

from ...arrays import correlation_from, row_dots
from ...model.answer import Answer
from ...model.box import Box, InfeasibleError
from ...model.norms import EntryNorm, ProductNorm
from ...model.posed import Posed
from ...model.targets import DenseTarget
from ..monitor import Monitor
from ..plan import Plan
from .blocks import independent_blocks, restricted
from .dual_newton import dual_newton
from .proof import Tolerance
from .splitting import split
from .thin import is_valid, isolated_pairs, repair_thin

# Below this size an eigendecomposition costs less than the search for a thin repair.
_THIN_FROM = 300


def unchanged(posed: Posed, monitor: Monitor) -> Answer | None:
    """Return the target, if it is valid and within the limits."""
    matrix, box = posed.target.dense().matrix, posed.box
    inside = np.all(matrix.diagonal() == 1) and not (box and box.excess(matrix).any())
    if not (inside and is_valid(matrix)):
        return None
    monitor.record(0.0, 0.0, "dual")
    return Answer(None, 0.0, whole=matrix.clip(-1, 1), multipliers=np.zeros(posed.n))


def solve_convex(posed: Posed, plan: Plan, monitor: Monitor) -> Answer:
    """Find and prove the nearest matrix of any rank, or raise `InfeasibleError`."""
    blocks = independent_blocks(posed)
    if np.array_equal(blocks[0], np.arange(posed.n)):
        return _solve(posed, plan, Tolerance(posed), monitor)
    blocks = [block for block in blocks if len(block) > 1] or blocks[:1]
    tolerance, initial = Tolerance(posed, len(blocks)), plan.initial
    whole, multipliers = np.eye(posed.n), np.zeros(posed.n)
    total = Answer(None, 0.0, whole=whole, multipliers=multipliers)
    for block in blocks:
        part = restricted(posed, block)
        monitor.measure_in(replace(posed, offset=posed.distance(total.cost) ** 2))
        own = replace(plan, initial=None if initial is None else initial[block])
        try:
            answer = unchanged(part, monitor) or _solve(part, own, tolerance, monitor)
        except InfeasibleError as error:
            raise InfeasibleError(np.sort(block[error.cells])) from None
        whole[np.ix_(block, block)] = answer.matrix()
        multipliers[block] = answer.multipliers
        total.cost, total.bound = total.cost + answer.cost, total.bound + answer.bound
        total.failure = total.failure or answer.failure
    return total


def check_feasible(box: Box, monitor: Monitor) -> None:
    """Look for any correlation matrix in a box; this may raise `InfeasibleError`."""
    n = len(box.lower)
    posed = Posed(DenseTarget(np.eye(n)), EntryNorm(np.zeros((n, n))), box)
    split(posed, Tolerance(posed), monitor)


def _solve(posed: Posed, plan: Plan, tolerance: Tolerance, monitor: Monitor) -> Answer:
    target, norm, guess = posed.target.dense().matrix, posed.norm, None
    if posed.box is not None or not isinstance(norm, ProductNorm):
        return split(posed, tolerance, monitor, plan.initial)
    if plan.initial is not None:
        matrix = correlation_from(plan.initial)
        guess = row_dots(norm.apply(matrix - target), matrix)[:, 0]
    elif norm.is_equal and plan.method == "auto" and posed.n >= _THIN_FROM:
        pairs = isolated_pairs(target, plan.seed)
        if pairs and (answer := repair_thin(target, *pairs, monitor)):
            return answer
    return dual_newton(posed, tolerance, monitor, guess)
