"""The one way into the solvers."""

from dataclasses import replace

from ..certificates.verdict import is_proven
from ..model.answer import Answer
from ..model.posed import Posed
from ..model.targets import GramTarget
from ..packed import one_pool
from .convex.driver import check_feasible, solve_convex, unchanged
from .idle import solve_without_idle, weighted_variables
from .low_rank import solve_low_rank, solve_rank_one
from .monitor import Monitor
from .plan import Plan


def is_own_answer(posed: Posed, rank: int) -> bool:
    """Say whether the target is a product of observations, and within the rank."""
    target = posed.target
    return (
        isinstance(target, GramTarget)
        and target.gain == 1
        and target.scores.shape[1] <= rank
    )


def solve(posed: Posed, rank: int, plan: Plan, monitor: Monitor) -> Answer:
    """Find the nearest correlation matrix of rank at most ``rank <= n``.

    Raises:
        InfeasibleError: If it is proven that no correlation matrix lies in the box.
    """
    monitor.measure_in(posed)
    target = posed.target
    if isinstance(target, GramTarget) and is_own_answer(posed, rank):
        monitor.record(0.0, 0.0, "descent")
        return Answer(target.scores, 0.0)
    convex = rank == posed.n and plan.optimizer == "auto"
    if rank == posed.n and (valid := unchanged(posed, monitor)):
        return valid
    if not convex and (kept := weighted_variables(posed)) is not None:
        return solve_without_idle(solve, kept, posed, rank, plan, monitor)
    try:
        if convex:
            with one_pool():
                return solve_convex(posed, plan, monitor)
        if rank == 1:
            answer = solve_rank_one(posed, plan, monitor)
            if answer.failure and posed.box is not None:
                with monitor.aside(answer.cost, 0.0, "descent"):
                    check_feasible(posed.box, monitor)
            return answer
        if rank < posed.n:
            return solve_low_rank(posed, rank, plan, monitor)
        # At full rank every minimum is global, and a spare column shrinks to nothing.
        answer = solve_low_rank(posed, rank, replace(plan, hops=0), monitor)
        if not is_proven(posed, answer, rank):
            answer.failure = answer.failure or f"{plan.method} stopped short of a proof"
        return replace(answer, point=None, whole=answer.matrix())
    finally:
        target.release()
