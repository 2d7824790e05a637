"""Under a rank limit, variables without any weight: leave them out, then place them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array, unit_rows_or_ones
from ..certificates.verdict import assess
from ..model.answer import Answer
from ..model.norms import EntryNorm
from ..model.posed import Posed, pose
from ..model.targets import DenseTarget
from .monitor import Monitor
from .plan import Plan


def weighted_variables(posed: Posed) -> Array | None:
    """Return the mask of the variables that matter, if some do and some do not."""
    if posed.box is not None or not isinstance(posed.norm, EntryNorm):
        return None
    kept: Array = np.asarray(posed.norm.weights.any(axis=1))
    return kept if kept.any() and not kept.all() else None


def solve_without_idle(
    solve: Callable[[Posed, int, Plan, Monitor], Answer],
    kept: Array,
    posed: Posed,
    rank: int,
    plan: Plan,
    monitor: Monitor,
) -> Answer:
    """Solve for the kept variables, whose weights may then be of a cheaper kind."""
    assert isinstance(posed.norm, EntryNorm)
    target, cells = posed.target.dense().matrix, np.ix_(kept, kept)
    part = pose(
        DenseTarget(target[cells]), EntryNorm(posed.norm.weights[cells]), posed.unit
    )
    if plan.initial is not None:
        plan = replace(plan, initial=plan.initial[kept])
    limit, ratio = min(rank, part.n), part.unit / posed.unit
    answer = solve(replace(part, offset=posed.offset), limit, plan, monitor)
    bound = assess(part, answer, limit, tune=plan.hops != 0).lower_bound

    inner = answer.factor()
    point = np.zeros((posed.n, inner.shape[1]))
    point[kept] = inner
    # There is no room to make them independent, so let the target place them.
    rows = np.linalg.lstsq(inner, target[np.ix_(kept, ~kept)], rcond=1e-6)[0].T
    point[~kept] = unit_rows_or_ones(rows, 1e-8)
    return Answer(
        point,
        ratio * answer.cost,
        failure=answer.failure,
        bound=bound**2 / 4 / posed.unit,
    )
