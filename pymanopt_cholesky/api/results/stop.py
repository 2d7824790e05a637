"""Why a run ended, in words. This is the only place where a status is worded."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from string import Template
from typing import Any, NamedTuple

from ... import thresholds
from ...linalg.arrays import Array
from ...problem.status import Status
from ...solvers.monitor import Monitor
from ..warning import ConvergenceWarning, warn

# $method, $steps and $limit are filled in when a run ends; the terms, when it is read.
_TEMPLATES = {
    Status.CONVERGED: "converged",
    Status.TIME_LIMIT: "$max_time of $limit s was reached",
    Status.ITERATION_LIMIT: "$max_iterations of $limit was reached",
    Status.INTERRUPTED: "$interrupted",
    Status.STALLED: "$method made too little progress in $steps iterations",
    Status.SLOW_PROGRESS: (
        "the last $count steps lowered the $gain; to go on, "
        "$resume or set $max_iterations"
    ),
    Status.GAP_NOT_CLOSED: "the duality gap did not close",
    Status.UNWEIGHTED_NOT_SETTLED: (
        "the distance is the least, but known entries of weight 0 may have moved more "
        "than they must"
    ),
    Status.GAPS_NOT_SETTLED: (
        "the distance is the least, but the missing entries may not have the values of "
        "greatest determinant"
    ),
    Status.CONSTRAINTS_NOT_MET: "the fixed entries and bounds were not met",
    Status.NO_FEASIBLE_DESCENT: "no descent from initial kept to the limits",
    Status.RANK_INFEASIBLE: "no matrix of rank 1 meets the fixed entries and bounds",
    Status.NOT_FINITE: "the derivatives of the cost are not finite",
}
_PYTHON_TERMS = {
    "max_time": "max_time",
    "max_iterations": "max_iterations",
    "interrupted": "the callback asked to stop",
    "resume": "pass this result as initial",
    "floor": "to invert it, set min_eigenvalue=1e-6",
    "condition": "to invert it, set max_condition=1e6 and no rank limit",
    "constants": "to invert it, leave out the variables without variance",
    "fixed": "to invert it, free some fixed entries and set min_eigenvalue",
    "factor": "cholesky() and sample() work; ",
}
_terms: ContextVar[Mapping[str, str]] = ContextVar("terms", default=_PYTHON_TERMS)

# Pickles of format 1 hold only the message. Those that begin otherwise had stalled.
_RELEASED = {
    "max_time": Status.TIME_LIMIT,
    "max_iterations": Status.ITERATION_LIMIT,
    "the callback": Status.INTERRUPTED,
    "the duality gap": Status.GAP_NOT_CLOSED,
    "the fixed entries": Status.CONSTRAINTS_NOT_MET,
    "no descent": Status.NO_FEASIBLE_DESCENT,
    "no matrix of rank 1": Status.RANK_INFEASIBLE,
    "the derivatives": Status.NOT_FINITE,
}


class Stop(NamedTuple):
    """A status, and its sentence with the terms left open."""

    status: Status
    template: str

    @property
    def message(self) -> str:
        """The sentence in Python's terms."""
        return Template(self.template).substitute(_PYTHON_TERMS)

    def words(self) -> str:
        """Return the sentence in the terms of whoever is being spoken to."""
        return Template(self.template).substitute(_terms.get())

    def state(self) -> tuple[str, str]:
        """Return plain data, for a pickle to hold under the key ``_stop``."""
        return self.status.value, self.template

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> "Stop":
        """Rebuild the stop from the whole state of a pickled result."""
        if "_stop" in state:
            return cls(Status(state["_stop"][0]), state["_stop"][1])
        message = state["message"]
        found = (each for start, each in _RELEASED.items() if message.startswith(start))
        status = Status.CONVERGED if state["converged"] else next(found, Status.STALLED)
        return cls(status, message)


@contextmanager
def in_terms(terms: Mapping[str, str]) -> Iterator[None]:
    """Word warnings and summaries in other terms, such as the command's flags."""
    token = _terms.set({**_PYTHON_TERMS, **terms})
    try:
        yield
    finally:
        _terms.reset(token)


def term(name: str) -> str:
    """Return a term as whoever is being spoken to knows it."""
    return _terms.get()[name]


def explain_stop(status: Status, method: str, monitor: Monitor) -> Stop:
    """Word the end of a solve."""
    count, gain, cost = monitor.last_gain
    timed, history = status is Status.TIME_LIMIT, monitor.history
    template = Template(_TEMPLATES[status]).safe_substitute(
        limit=f"{monitor.max_time:g}" if timed else monitor.max_iterations,
        method="the descent" if method == "auto" else method,
        steps=len(history),
        count=count,
        gain=f"distance by only {50 * gain / (cost or 1):.2g}%",
    )
    if status is monitor.interruption and history and history[-1].stage == "search":
        template += " during the search for a better minimum"
    return Stop(status, template)


def explain_minimum(
    status: Status, method: str, monitor: Monitor, factor: Array, violation: float
) -> str:
    """Word the end of `minimize`, which misses a limit by ``violation``."""
    words = _minimum_status(status, method, monitor, factor)
    if violation:
        words += f"; the matrix is valid, but misses a limit by {violation:.3g}"
    return words


def _minimum_status(
    status: Status, method: str, monitor: Monitor, factor: Array
) -> str:
    if status is Status.TIME_LIMIT:
        return "max_time was reached"
    if status is Status.SLOW_PROGRESS:
        count, gain, _ = monitor.last_gain
        words = {"count": count, "gain": f"cost by only {gain:.2g}", **_PYTHON_TERMS}
        return Template(_TEMPLATES[status]).substitute(words)
    if status is Status.STALLED:
        return (
            "progress stalled short of a minimum; check that the cost is smooth and "
            "bounded below within the rank, and that its derivatives match it"
        )
    if status is not Status.CONVERGED:
        return explain_stop(status, method, monitor).message
    if factor.shape[1] > 1:
        cut_short = "; max_time ended the search for a better minimum"
        return "the gradient is within the tolerance" + cut_short * bool(
            monitor.interruption
        )
    if len(factor) <= thresholds.EXACT_SIGNS:
        return "every matrix of rank 1 was tried"
    return "no single change of sign lowers the cost"


def warn_unconverged(
    stop: Stop, violation: float = 0.0, rank: int | None = None, swamped: bool = False
) -> None:
    """Warn unless a solve converged.

    Args:
        stop: Why it ended.
        violation: The most by which a limit is missed.
        rank: A limit on the rank that may be to blame for that.
        swamped: Whether the rounding of the heaviest entries shows in the distance.
    """
    if stop.status is Status.CONVERGED:
        return
    text = f"not converged: {stop.words()}. The matrix returned is valid"
    if violation:
        text += f", but misses a fixed entry or bound by {violation:.3g}"
        text += f"; rank {rank} may be too low to meet them" if rank else ""
    elif swamped and stop.status in (Status.GAP_NOT_CLOSED, Status.STALLED):
        text += (
            ". Weights this uneven can be beyond double precision: narrow their range, "
            "or make the heaviest entries fixed"
        )
    warn(text, ConvergenceWarning)
