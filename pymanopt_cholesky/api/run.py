"""From a checked request to a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.box import MET, Box, InfeasibleError
from ..solvers.dispatch import is_own_answer, solve
from ..solvers.monitor import Monitor
from ..solvers.plan import Plan
from .layout import Layout
from .limits import explain
from .request import Request
from .result import Result
from .warning import ConvergenceWarning, warn


def starting_factor(initial: Any) -> Any:
    """Return the factor of an earlier result, and anything else as it is."""
    return initial.factor if isinstance(initial, Result) else initial


def run(
    request: Request,
    rank: int,
    plan: Plan,
    monitor: Monitor,
    relayout: Callable[[Layout], Layout] = lambda layout: layout,
) -> Result:
    """Solve, put the entries exactly on their limits, and warn if unconverged."""
    posed, box = request.posed, request.box
    if rank == posed.n and not is_own_answer(posed, rank):
        # The answer is dense, and its proof needs the target to be.
        posed = replace(posed, target=posed.target.dense())
        request = replace(request, posed=posed)
    try:
        answer = solve(posed, rank, plan, monitor)
    except InfeasibleError as error:
        raise explain(error, request.labels, request.floor) from None

    layout, violation = Layout(posed.n, request.labels, request.floor), 0.0
    if box is not None:
        matrix = layout.matrix(answer.matrix())
        layout = replace(layout, pins=_pins(box, matrix))
        if layout.pins is None:
            violation = float(np.abs(box.excess(matrix)).max())
            answer.failure = (
                answer.failure or "the fixed entries and bounds were not met"
            )
    if answer.failure:
        missed = ""
        if violation:
            missed = f", but misses a fixed entry or bound by {violation:.3g}"
            if rank < posed.n and not monitor.reason:
                missed += f"; rank {rank} may be too low to meet them"
        warn(
            f"not converged: {answer.failure}. The matrix returned is valid{missed}",
            ConvergenceWarning,
        )
    return Result(
        request,
        answer,
        relayout(layout),
        monitor.history,
        rank_limit=rank,
        violation=violation,
        tune=plan.hops != 0 and not monitor.reason,
    )


def _pins(box: Box, matrix: Array) -> tuple[Array, Array, Array] | None:
    """Return the entries to set on their limits, unless that is too far to go."""
    # An active bound is met to the solver's tolerance, from either side.
    for reach in (MET, 1e-15):
        pinned = box.clip(matrix)
        for limit in (box.lower, box.upper):
            pinned = np.where(np.abs(pinned - limit) < reach, limit, pinned)
        if np.linalg.norm(pinned - matrix) <= 2 * MET:
            rows, columns = np.nonzero(
                np.triu((pinned == box.lower) | (pinned == box.upper))
            )
            return rows, columns, pinned[rows, columns]
    return None
