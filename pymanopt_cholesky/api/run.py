"""One solve, from a checked request down to the solvers and back up to a result."""

from collections.abc import Callable
from dataclasses import replace

from ..certificates.tolerance import allowed_gap, is_swamped
from ..problem.constraints.base import InfeasibleError
from ..problem.status import Status
from ..solvers.dispatch import solve
from ..solvers.monitor import Monitor
from .results.layout import Layout
from .results.measure import measure, pin_heavy
from .results.result import Result
from .results.stop import explain_stop, warn_unconverged
from .settings import Settings
from .validation.constraints import explain_infeasibility
from .validation.request import Request
from .validation.solving import read_options


def run(
    request: Request,
    rank: int | None,
    settings: Settings,
    monitor: Monitor,
    relayout: Callable[[Layout], Layout] = lambda layout: layout,
) -> Result:
    """Solve, put the entries exactly on their limits, and warn if unconverged."""
    request = request.at_rank(rank)
    problem, options = request.problem, read_options(request, settings)
    try:
        solution = solve(problem, options, monitor)
    except InfeasibleError as error:
        raise explain_infeasibility(error, request.labels, settings) from None

    layout, violation = Layout(problem.n, request.labels, request.floor), 0.0
    if request.constraints:
        matrix = layout.matrix(solution.matrix())
        layout = replace(layout, pins=request.constraints.pins(matrix, problem.met))
        if layout.pins is None:
            violation = request.constraints.missed_by(matrix)
            solution.fail(Status.CONSTRAINTS_NOT_MET)
    if swamped := problem.target.is_dense and is_swamped(problem, solution.cost):
        layout = replace(layout, pins=pin_heavy(request, solution, layout.pins))
    measured = measure(request, solution, layout)
    # Pinning can take out the rounding that kept the solver's gap open.
    if (
        solution.status is Status.GAP_NOT_CLOSED
        and not violation
        and measured is not None
        and measured - solution.bound <= allowed_gap(problem, measured)
    ):
        solution.status = Status.CONVERGED
    stop = explain_stop(solution.status, options.method, monitor)
    finished = not monitor.interruption
    binding = problem.rank if finished and not problem.is_convex else None
    warn_unconverged(stop, violation, binding, swamped)
    return Result(
        request,
        solution,
        relayout(layout),
        monitor.history,
        stop=stop,
        violation=violation,
        measured=measured,
        tune=options.hops != 0 and finished,
    )
