"""Why a run ended. Solvers give the status; `api.results.stop` words it."""

from enum import Enum

from ..pickling import public


@public
class Status(Enum):
    """Why a run ended. The matrix is a valid correlation matrix in every case.

    Attributes:
        CONVERGED: The solver finished. The certificate says whether that is proven.
        TIME_LIMIT: ``max_time`` was reached.
        ITERATION_LIMIT: ``max_iterations`` was reached.
        INTERRUPTED: The callback asked to stop.
        STALLED: The optimizer made too little progress.
        SLOW_PROGRESS: A long descent was ended while it still gained, but very little.
            The message says how little. ``max_iterations`` lifts that rule.
        GAP_NOT_CLOSED: There is no rank limit, and the proof was not reached.
        UNWEIGHTED_NOT_SETTLED: The matrix is a nearest one, but known entries of weight
            0 may be able to stay nearer their values.
        GAPS_NOT_SETTLED: The matrix is a nearest one, but other values for the missing
            entries may give a greater determinant.
        CONSTRAINTS_NOT_MET: A fixed entry, bound or tie is missed.
        NO_FEASIBLE_DESCENT: ``initial`` meets the constraints and no descent from it
            did, so it comes back.
        RANK_INFEASIBLE: No matrix of rank 1 meets the constraints.
        NOT_FINITE: The derivatives of the cost given to `minimize` are not finite.
    """

    CONVERGED = "converged"
    TIME_LIMIT = "time limit"
    ITERATION_LIMIT = "iteration limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    SLOW_PROGRESS = "slow progress"
    GAP_NOT_CLOSED = "gap not closed"
    UNWEIGHTED_NOT_SETTLED = "unweighted not settled"
    GAPS_NOT_SETTLED = "gaps not settled"
    CONSTRAINTS_NOT_MET = "constraints not met"
    NO_FEASIBLE_DESCENT = "no feasible descent"
    RANK_INFEASIBLE = "rank infeasible"
    NOT_FINITE = "not finite"
