"""The certificate: how far an answer can be from the best, and why."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .. import thresholds
from ..linalg.arrays import Array
from ..pickling import public
from ..problem.problem import Problem
from ..problem.solution import Solution
from .dense import DenseBounds
from .matrix_free import MatrixFreeBounds
from .tolerance import allowed_gap, distance_tolerance

# A violation of a fixed entry or bound that is not rounding.
_VIOLATION = 1e-10


@public
@dataclass(frozen=True, eq=False)
class Certificate:
    """What is proven about one correlation matrix, for the problem that was posed.

    "Not certified" is an ordinary outcome, and does not mean "not optimal". The proof
    is carried out in double precision, not in exact arithmetic.

    Attributes:
        status: ``"global"`` or ``"not certified"``.
        distance: The distance of the matrix that was examined.
        lower_bound: No correlation matrix that meets the rank limit and the
            constraints is nearer than this.
        tolerance: ``"global"`` means ``distance - lower_bound <= tolerance``. It is
            5e-8 of the distance, plus 1e-8 times the root of the median weight, plus
            the rounding error of the distance.
        multipliers: The ``n`` Lagrange multipliers of the unit diagonal,
            ``diag((W * (X - C)) @ X)``.
        reason: The verdict in plain words.
    """

    status: Literal["global", "not certified"]
    distance: float
    lower_bound: float
    tolerance: float
    multipliers: Array = field(repr=False)
    reason: str

    @property
    def is_global(self) -> bool:
        """Whether the matrix is proven to be a global minimum, within `tolerance`."""
        return self.status == "global"


def is_proven(problem: Problem, solution: Solution, *, bounding: bool = False) -> bool:
    """Say whether a solution is globally optimal, with the least work that can tell.

    Any lower bound found on the way is left in the solution; with ``bounding``, one is
    worked out even where the verdict does not need it.
    """
    allowed = allowed_gap(problem, solution.cost)
    if not solution.converged or solution.cost - solution.bound <= allowed:
        return solution.converged
    bounds = _bounds(problem, solution)
    verdict = bounds.quick(allowed)
    if verdict or _is_large(problem) or (verdict is False and not bounding):
        return bool(verdict)
    for gap in bounds.gaps(0):
        solution.bound = max(solution.bound, bounds.cost - gap)
        if gap <= allowed:
            return True
    return False


def assess(
    problem: Problem,
    solution: Solution,
    *,
    tune: bool,
    improve: Callable[[float], float] = lambda bound: bound,
) -> Certificate:
    """Certify a solution, or else bound the least distance.

    Args:
        problem: The problem.
        solution: The matrix to examine.
        tune: Spend a little on better multipliers when the proof fails.
        improve: Given a bound on the least cost, returns one that is no lower.
    """
    cost, multipliers = solution.cost, solution.multipliers
    # A proof that the solver has handed over is not worked out again.
    if multipliers is None or cost - solution.bound > allowed_gap(problem, cost):
        bounds = _bounds(problem, solution)
        cost, multipliers = bounds.cost, bounds.multipliers
    allowed = allowed_gap(problem, cost)
    gap = cost - solution.bound
    if gap <= allowed:
        exact = cost <= allowed
        how = "it fits the target exactly" if exact else "the solver's bound meets it"
    else:
        how = "it passes the Lagrange multiplier test"
        # Asking for less than is allowed costs nothing, and gives a sharper bound.
        if bounds.quick(allowed / 100):
            gap = allowed / 100
        else:
            if _is_large(problem) and MatrixFreeBounds.suits(problem):
                bounds = MatrixFreeBounds(problem, solution)
            for found in bounds.gaps(_tuning(problem.n) if tune else 0):
                gap = min(gap, found)
                if gap <= allowed:
                    break
            if gap > allowed:
                gap = cost - improve(cost - gap)
                how = "the bound from an easier problem meets it"

    distance, lower_bound = problem.distance(cost), problem.distance(cost - gap)
    meets = problem.constraints.violation(solution) <= _VIOLATION
    proven = meets and gap <= allowed
    if proven:
        reason = f"Proven globally optimal: {how}."
    elif meets:
        reason = f"Not proven optimal: {_obstacle(problem, bounds, gap > cost / 10)}."
    else:
        reason = "Not proven optimal: the matrix misses some fixed entries or bounds."
    return Certificate(
        "global" if proven else "not certified",
        distance,
        min(lower_bound, distance) if meets else lower_bound,
        float(np.sqrt(problem.unit) * distance_tolerance(problem, cost)),
        problem.unit * multipliers + problem.diagonal_multipliers,
        reason,
    )


def _bounds(problem: Problem, solution: Solution) -> DenseBounds | MatrixFreeBounds:
    kind = DenseBounds if problem.target.is_dense else MatrixFreeBounds
    return kind(problem, solution)


def _is_large(problem: Problem) -> bool:
    # Without a rank limit, convergence rests on the proof, whatever that costs.
    return problem.n > thresholds.MAX_SHARP_BOUND and not problem.is_convex


def _tuning(n: int) -> int:
    """Return the number of eigendecompositions that count as cheap."""
    count = min(60, int(15 * (thresholds.FULL_TUNING / n) ** 2))
    return count if count >= 3 else 0


def _obstacle(
    problem: Problem, bounds: DenseBounds | MatrixFreeBounds, is_wide: bool
) -> str:
    if not problem.target.is_provable:
        return (
            "no proof is to be had for a sparse target without forming the dense "
            "matrix, and the bound is a rough one"
        )
    if problem.is_convex:
        return "the problem is convex, and the matrix has not reached its minimum"
    return (
        "the Lagrange multiplier test fails, which a global minimum under a tight rank "
        f"limit can do too{bounds.caveat * is_wide}"
    )
