"""Problems without a rank limit, which are convex: pick the quickest solver."""

from functools import partial

import numpy as np

from ..arrays import Array, correlation_from, row_dots
from ..certificates.verdict import is_proven
from ..model.answer import Answer
from ..model.norms import ProductNorm, VariableNorm
from ..model.posed import Posed
from ..objectives.distance import distance_cost
from .constrained import descend_within
from .dual_newton import dual_newton
from .growing import descend_growing
from .interior import INTERIOR_LIMIT, interior_point
from .monitor import Monitor
from .plan import Plan
from .thin import is_valid, repair_thin

# Below this size an eigendecomposition costs less than the search for a thin repair.
_THIN_FROM = 300


def solve_full_rank(posed: Posed, plan: Plan, monitor: Monitor) -> Answer:
    """Find the nearest correlation matrix of any rank."""
    target = posed.target.dense()
    matrix, box, norm = target.matrix, posed.box, posed.norm
    if (
        np.all(matrix.diagonal() == 1)
        and (box is None or not box.excess(matrix).any())
        and is_valid(matrix)
    ):
        monitor.record(0.0, 0.0, "dual")
        return Answer(None, 0.0, whole=np.clip(matrix, -1.0, 1.0))

    start = plan.initial
    if (
        box is None
        and isinstance(norm, ProductNorm)
        and plan.method in ("auto", "dual-newton")
    ):
        answer = _solve_dual(posed, plan, monitor)
        # Very uneven weights cost the eigenvalues digits that the manifold keeps.
        even = norm.row_weights.max() < 10 * norm.row_weights.min() and isinstance(
            norm, VariableNorm
        )
        if (
            monitor.reason
            or (even and not answer.failure)
            or is_proven(posed, answer, posed.n)
        ):
            return answer
        start = answer.factor()
    elif start is None:
        start = _rough_repair(posed, monitor)

    rescuable = plan.method == "auto" and posed.n <= INTERIOR_LIMIT
    answer = _solve_on_manifold(posed, start, plan, monitor, patient=not rescuable)
    if answer.failure and rescuable and not monitor.stopped():
        rescue = interior_point(posed, monitor)
        if rescue is not None and is_proven(posed, rescue, posed.n):
            return rescue
        if not monitor.stopped():
            answer = _solve_on_manifold(
                posed, answer.factor(), plan, monitor, patient=True
            )
    if answer.failure and monitor.reason:
        answer.failure = monitor.reason
    return answer


def _solve_on_manifold(
    posed: Posed, start: Array, plan: Plan, monitor: Monitor, *, patient: bool
) -> Answer:
    """Descend with a growing rank; the answer has converged only if it is proven."""
    minimise = partial(descend_growing, method=plan.optimizer)
    if posed.box is not None:
        answer = descend_within(
            posed, start, monitor, minimise, doubting=True, patient=patient
        )
    else:
        cost = distance_cost(posed.target, posed.norm, whole=True)
        # Zero weights make the bound sensitive to the last digits of the gradient.
        legs = 30 if patient else 3
        answer = minimise(cost, start, monitor, tolerance=1e-24, max_legs=legs)
    if not answer.failure and not is_proven(posed, answer, posed.n):
        answer.failure = (
            "rounding errors kept the solver from a minimum that it can prove"
        )
    return answer


def _solve_dual(posed: Posed, plan: Plan, monitor: Monitor) -> Answer:
    target, norm = posed.target.dense(), posed.norm
    if plan.initial is not None:
        matrix = correlation_from(plan.initial)
        multipliers = row_dots(norm.apply(matrix - target.matrix), matrix)[:, 0]
        answer = dual_newton(posed, monitor, multipliers)
        cost = posed.cost_of(matrix)
        if answer.failure and cost < answer.cost:
            return Answer(plan.initial, cost, failure=answer.failure)
        return answer
    equal = isinstance(norm, VariableNorm) and norm.weights is None
    if equal and plan.method == "auto" and posed.n >= _THIN_FROM:
        thin = repair_thin(target, np.random.default_rng(plan.seed), monitor)
        if thin is not None:
            return thin
    return dual_newton(posed, monitor)


def _rough_repair(posed: Posed, monitor: Monitor) -> Array:
    """Return a start of about the right rank: the answer for equal weights."""
    target = posed.target.standardised(0.0).dense()
    if posed.box is not None:
        target = type(target)(posed.box.clip(target.matrix))
    plain = Posed(target, VariableNorm(posed.n))
    with monitor.aside(posed.cost_of(np.eye(posed.n)), 0.0, "dual"):
        return dual_newton(plain, monitor, tolerance=1e-3).factor()
