"""Problems without a rank limit, which are convex: try solvers until one is proven."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..arrays import Array, correlation_from, row_dots
from ..certificates.verdict import is_proven
from ..model.answer import Answer
from ..model.norms import ProductNorm, VariableNorm
from ..model.posed import Posed
from ..model.targets import DenseTarget
from ..objectives.distance import distance_cost
from .cone_newton import cone_newton
from .constrained import MET, check_feasible, descend_within
from .dual_newton import dual_newton
from .dual_split import dual_split
from .growing import descend_growing
from .interior import INTERIOR_LIMIT, interior_point
from .monitor import Monitor
from .plan import Plan
from .thin import is_valid, repair_thin

# Below these sizes an eigendecomposition costs less than the search for a thin repair,
# and the manifold is quick even at full rank.
_THIN_FROM = 300
_CONE_FROM = 60


def solve_full_rank(posed: Posed, plan: Plan, monitor: Monitor) -> Answer:
    """Find the nearest correlation matrix of any rank."""
    matrix, box = posed.target.dense().matrix, posed.box
    if (
        np.all(matrix.diagonal() == 1)
        and (box is None or not box.excess(matrix).any())
        and is_valid(matrix)
    ):
        monitor.record(0.0, 0.0, "dual")
        return Answer(None, 0.0, whole=np.clip(matrix, -1.0, 1.0))

    answers: list[Answer] = []
    for answer in filter(None, _attempts(posed, plan, monitor)):
        if not answer.failure and (
            _is_plain(posed) or is_proven(posed, answer, posed.n)
        ):
            return answer
        answers.append(answer)
        if monitor.stopped():
            break
        if box is not None and len(answers) == 1:
            with monitor.aside(answer.cost, answer.gradient_norm, "descent"):
                check_feasible(box, answer.factor(), monitor)
    if plan.initial is not None:
        answers.append(
            Answer(plan.initial, posed.cost_of(correlation_from(plan.initial)))
        )
    best = min(
        answers, key=lambda answer: (max(posed.miss(answer.factor()), MET), answer.cost)
    )
    best.failure = (
        monitor.reason
        or best.failure
        or "no solver reached a minimum that it can prove"
    )
    return best


def _attempts(posed: Posed, plan: Plan, monitor: Monitor) -> Iterator[Answer | None]:
    """Run the solvers that suit the problem, the quickest first, on demand."""
    box, start, automatic = posed.box, plan.initial, plan.method == "auto"
    if box is None and isinstance(posed.norm, ProductNorm):
        if automatic or plan.method == "dual-newton":
            answer = _solve_dual(posed, plan, monitor)
            yield answer
            # Very uneven weights cost the eigenvalues digits that the manifold keeps.
            start = answer.factor()
    # On a face, the multipliers that the next two look for do not exist.
    elif automatic and (box is None or box.face is None):
        yield dual_split(posed, monitor)
        if posed.n >= _CONE_FROM:
            last = cone_newton(posed, monitor, start)
            yield last
            if last is not None and posed.n > INTERIOR_LIMIT:
                return
    if start is None:
        start = _rough_repair(posed, monitor)
    if automatic and posed.n <= INTERIOR_LIMIT:
        yield _solve_on_manifold(posed, start, plan, monitor, patient=False)
        yield interior_point(posed, monitor)
    yield _solve_on_manifold(posed, start, plan, monitor, patient=True)


def _is_plain(posed: Posed) -> bool:
    """Say whether convergence implies a proof, which can then wait until it is read."""
    weights = posed.norm.row_weights
    even = isinstance(posed.norm, VariableNorm) and weights.max() < 10 * weights.min()
    return bool(even and posed.box is None and posed.n >= _THIN_FROM)


def _solve_on_manifold(
    posed: Posed, start: Array, plan: Plan, monitor: Monitor, *, patient: bool
) -> Answer:
    minimise = partial(descend_growing, method=plan.optimizer)
    if posed.box is not None:
        return descend_within(posed, start, monitor, minimise, patient=patient)
    cost = distance_cost(posed.target, posed.norm, whole=True)
    # Zero weights make the bound sensitive to the last digits of the gradient.
    return minimise(
        cost, start, monitor, tolerance=1e-24, max_legs=30 if patient else 3
    )


def _solve_dual(posed: Posed, plan: Plan, monitor: Monitor) -> Answer:
    target, norm = posed.target.dense(), posed.norm
    if plan.initial is not None:
        matrix = correlation_from(plan.initial)
        multipliers = row_dots(norm.apply(matrix - target.matrix), matrix)[:, 0]
        return dual_newton(posed, monitor, multipliers)
    equal = isinstance(norm, VariableNorm) and norm.weights is None
    if equal and plan.method == "auto" and posed.n >= _THIN_FROM:
        thin = repair_thin(target, np.random.default_rng(plan.seed), monitor)
        if thin is not None:
            return thin
    return dual_newton(posed, monitor)


def _rough_repair(posed: Posed, monitor: Monitor) -> Array:
    """Return a start of about the right rank: the answer for equal weights."""
    matrix = posed.target.standardised(0.0).dense().matrix
    if posed.box is not None:
        matrix = posed.box.clip(matrix)
    plain = Posed(DenseTarget(matrix), VariableNorm(posed.n))
    with monitor.aside(posed.cost_of(np.eye(posed.n)), 0.0, "dual"):
        return dual_newton(plain, monitor, tolerance=1e-3).factor()
