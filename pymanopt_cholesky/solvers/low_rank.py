"""Problems with a rank limit: start, descend, and search if no proof turns up."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..arrays import Array, unit_rows
from ..certificates.verdict import is_proven
from ..model.answer import Answer
from ..model.box import MET
from ..model.posed import Posed
from ..objectives.base import Cost
from ..objectives.distance import distance_cost
from ..objectives.penalised import PenalisedDistance
from .constrained import ROUGHLY_MET, descend_within, first_penalty, misses_cost
from .convex.driver import check_feasible
from .descent import ROUGH, descend
from .monitor import Monitor
from .moves import hop, squeeze, vault
from .plan import Plan
from .search import effort, search
from .signs import SignProblem
from .start import principal_start, resize


def solve_low_rank(posed: Posed, rank: int, plan: Plan, monitor: Monitor) -> Answer:
    """Find a matrix of rank at most ``rank``, which is at least 2."""
    rng = np.random.default_rng(plan.seed)
    cost = distance_cost(posed.target, posed.norm)
    minimise = partial(descend, method=plan.optimizer)

    def settle(start: Array, rough: bool, first: bool = False) -> Answer:
        if posed.box is not None:
            resumed = first and plan.initial is not None
            return _settle_within(
                posed, start, monitor, minimise, rough, first, resumed
            )
        if rough:
            return minimise(cost, start, monitor, tolerance=ROUGH, max_legs=2)
        return minimise(cost, start, monitor)

    def principal(columns: int) -> Array:
        return principal_start(posed.target, posed.norm, columns, rng, rough=True)

    def starts(best: Callable[[], Array]) -> Iterator[Array]:
        if plan.initial is not None:
            yield principal(rank)
        soft = _softened(posed, cost)
        slowly = max(effort(posed.n), plan.hops or 0) >= 10
        for columns in sorted({min(rank + extra, posed.n) for extra in (1, 3)}):
            yield squeeze(soft, principal(columns), rank, monitor, slowly=slowly)
        while True:
            if posed.miss(best()) > ROUGHLY_MET:
                yield unit_rows(rng.normal(size=(posed.n, rank)))
            yield hop(best(), rng)
            yield vault(soft, best(), rng, monitor)

    start = principal(rank) if plan.initial is None else resize(plan.initial, rank, rng)
    first = settle(start, False, first=True)
    proven = partial(is_proven, posed, rank=rank)
    return search(first, starts, settle, proven, monitor, plan.hops)


def solve_rank_one(posed: Posed, plan: Plan, monitor: Monitor) -> Answer:
    """Find a matrix of signs: exactly if they are few, else by flipping."""
    problem = SignProblem(posed)
    if problem.exact:
        answer = problem.enumerate()
    else:
        rng = np.random.default_rng(plan.seed)
        starts = [plan.initial] if plan.initial is not None else []
        starts.append(principal_start(posed.target, posed.norm, 2, rng, rough=True))
        guesses = [resize(start, 1, rng)[:, 0] for start in starts]
        if plan.hops != 0:
            cost = distance_cost(posed.target, posed.norm)
            with monitor.aside(cost.at(guesses[0][:, None]).cost, 0.0, "search"):
                plane = descend(cost, starts[-1], monitor, tolerance=ROUGH).factor()
            count = plan.hops or int(np.clip(50_000 / posed.n, 4, 100))
            angles = np.pi * np.arange(count) / count
            guesses += [plane @ [np.cos(angle), np.sin(angle)] for angle in angles]
        answer = problem.improve(guesses, monitor)
    monitor.record(answer.cost, 0.0, "descent")
    return answer


def _settle_within(
    posed: Posed,
    start: Array,
    monitor: Monitor,
    minimise: Callable[..., Answer],
    rough: bool,
    first: bool,
    resumed: bool,
) -> Answer:
    """Descend within the limits, which a rank limit can cut into separate pieces."""
    assert posed.box is not None
    within = partial(
        descend_within,
        posed,
        monitor=monitor,
        minimise=minimise,
        rough=rough,
    )
    doubt = partial(check_feasible, posed.box, monitor) if first else None
    answer = within(start, doubt=doubt, firm=resumed and posed.miss(start) < 0.1)
    if answer.failure and not monitor.stopped():
        # The distance may have led away from every piece: find one first, and hold on.
        with monitor.aside(answer.cost, answer.gradient_norm, "search"):
            met = descend(
                misses_cost(posed.box), start, monitor, enough=1e-16, max_legs=2
            )
        if posed.miss(met.factor()) < ROUGHLY_MET:
            held = within(met.factor(), firm=True)
            answer = answer if held.failure else held
    if resumed and answer.failure and posed.miss(start) <= 2 * MET:
        cost = posed.cost_of(start @ start.T)
        if posed.miss(answer.factor()) > MET or cost < answer.cost:
            return Answer(
                start,
                cost,
                failure=monitor.reason or "no descent from initial kept to the limits",
            )
    return answer


def _softened(posed: Posed, cost: Cost) -> Cost:
    """Return the cost with the limits, if there are any, as a mild penalty."""
    if posed.box is None:
        return cost
    target, penalty = posed.target.dense().matrix, first_penalty(posed)
    return PenalisedDistance(target, posed.norm, posed.box, penalty, 0 * target)
