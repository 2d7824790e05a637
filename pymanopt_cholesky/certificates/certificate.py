"""The certificate: how far an answer can be from the best, and why."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .. import thresholds
from ..linalg.arrays import EPSILON, Array, inner
from ..pickling import public
from ..problem.problem import Problem
from ..problem.solution import Solution
from .dense import DenseBounds
from .matrix_free import MatrixFreeBounds
from .tolerance import (
    allowed_gap,
    distance_tolerance,
    fits_exactly,
    gap_allowed_for,
    is_swamped,
)

# A violation of a fixed entry or bound that is not rounding.
_VIOLATION = 1e-10


@public
@dataclass(frozen=True, eq=False)
class Certificate:
    """What is proven about one correlation matrix, for the problem that was posed.

    "Not certified" is an ordinary outcome, and does not mean "not optimal". The proof
    is carried out in double precision, with each bound lowered by its rounding error.

    Attributes:
        status: ``"global"`` or ``"not certified"``.
        distance: The distance of the matrix that was examined.
        lower_bound: No correlation matrix that meets the rank limit and the
            constraints is nearer than this.
        tolerance: ``"global"`` means ``distance - lower_bound <= tolerance``. It is
            5e-8 of the distance, plus an allowance for rounding that is never worth
            more than an error of 1e-8 in the lightest entry. If every entry of positive
            weight is within 1e-8 of its target, the allowance is 1e-8 times the root
            of the median weight, and the rounding of the distance.
        multipliers: The ``n`` Lagrange multipliers of the unit diagonal,
            ``diag((W * (X - C)) @ (X - floor * I))`` at a minimum. The multipliers of
            any fixed entries and bounds are added to the first factor. With free
            variances they are 0.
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
    if not solution.converged:
        return False
    allowed = gap_allowed_for(problem, solution)
    if solution.cost - solution.bound <= allowed:
        return True
    if problem.free_variances:
        return False
    bounds = _bounds(problem, solution)
    verdict = bounds.quick(allowed)
    if verdict or _is_large(problem) or (verdict is False and not bounding):
        return bool(verdict)
    for gap in bounds.gaps(0):
        solution.bound = max(solution.bound, _below(problem, bounds.cost, gap))
        if gap <= allowed:
            return True
    return False


def assess(
    problem: Problem,
    solution: Solution,
    *,
    tune: bool,
    measured: float | None = None,
    missed: bool = False,
    improve: Callable[[float], float] = lambda bound: bound,
) -> Certificate:
    """Certify a solution, or else bound the least distance.

    Args:
        problem: The problem.
        solution: The matrix to examine.
        tune: Spend a little on better multipliers when the proof fails.
        measured: The cost of the matrix as the user gets it, if that may differ.
        missed: Whether that matrix misses a limit, however slightly.
        improve: Given a bound on the least cost, returns one that is no lower.
    """
    cost, multipliers = solution.cost, solution.multipliers
    bounds, bound = None, solution.bound
    # A proof that the solver has handed over is not worked out again.
    is_open = cost - bound > gap_allowed_for(problem, solution)
    if multipliers is None or (is_open and not problem.free_variances):
        bounds = _bounds(problem, solution)
        cost, multipliers = bounds.cost, bounds.multipliers
    exact = fits_exactly(problem, solution, cost)
    cost = cost if measured is None else measured
    allowed = allowed_gap(problem, cost, exact)
    how = "the solver's bound meets it"
    if exact:
        how = "it fits the target exactly" + " off the diagonal" * bool(problem.offset)
    if cost - bound > allowed and not problem.free_variances:
        bounds = bounds or _bounds(problem, solution)
        bound = max(bound, _by_multipliers(problem, solution, bounds, allowed, tune))
        how = "it passes the Lagrange multiplier test"
    if cost - bound > allowed:
        bound, how = improve(bound), "the bound from an easier problem meets it"

    if problem.is_rounded and problem.target.is_dense and bound > 0:
        bound = max(bound - _cost_of_rounding(problem, solution), 0.0)
    distance = problem.distance(cost)
    # Scaling the weights and summing the squares have both rounded.
    lower_bound = problem.distance(bound) * (1 - problem.norm.rounding / 2)
    tolerance = float(np.sqrt(problem.unit) * distance_tolerance(problem, cost, exact))
    tolerance += problem.norm.rounding * problem.distance(0.0)
    meets = not missed and problem.constraints.violation(solution) <= _VIOLATION
    proven = meets and cost - bound <= allowed and distance - lower_bound <= tolerance
    if proven:
        reason = f"Proven globally optimal: {how}."
    elif meets:
        reason = f"Not proven optimal: {_obstacle(problem, bounds, cost, bound)}."
    else:
        kinds = "limits" if problem.constraints.forms else "fixed entries or bounds"
        reason = f"Not proven optimal: the matrix misses some {kinds}."
    return Certificate(
        "global" if proven else "not certified",
        distance,
        min(lower_bound, distance) if meets else lower_bound,
        tolerance,
        problem.unit * multipliers + problem.diagonal_multipliers,
        reason,
    )


def _below(problem: Problem, cost: float, gap: float) -> float:
    """Return ``cost - gap`` less its rounding, which is all of it if the two cancel."""
    return cost - gap - problem.norm.rounding * cost


def _cost_of_rounding(problem: Problem, solution: Solution) -> float:
    """Return what an error of one rounding in each entry can add to the cost."""
    target = problem.target.dense().matrix
    pull = np.abs(problem.norm.apply(solution.matrix() - target))
    return EPSILON * float(pull.sum() + inner(pull, np.abs(target)))


def _by_multipliers(
    problem: Problem,
    solution: Solution,
    bounds: DenseBounds | MatrixFreeBounds,
    allowed: float,
    tune: bool,
) -> float:
    """Return the best bound on the least cost that the solution's multipliers give."""
    # Asking for less than is allowed costs nothing, and gives a sharper bound.
    if bounds.quick(least := allowed / 100):
        return _below(problem, bounds.cost, least)
    if _is_large(problem) and MatrixFreeBounds.suits(problem):
        bounds = MatrixFreeBounds(problem, solution)
    least = bounds.cost
    for gap in bounds.gaps(_tuning(problem.n) if tune else 0):
        if (least := min(least, gap)) <= allowed / 2:
            break
    return _below(problem, bounds.cost, least)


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
    problem: Problem,
    bounds: DenseBounds | MatrixFreeBounds | None,
    cost: float,
    bound: float,
) -> str:
    if not problem.target.is_provable:
        return (
            "no proof is to be had for a sparse target without forming the dense "
            "matrix, and the bound is a rough one"
        )
    swamped = "; weights this uneven can hide a proof in rounding error" * is_swamped(
        problem, cost
    )
    if problem.is_convex:
        return f"the problem is convex, but the duality gap is still open{swamped}"
    if problem.free_variances:
        return "with free variances, the bound is the optimum without a rank limit"
    caveat = bounds.caveat if bounds and bound < 0.9 * cost else ""
    return (
        "the Lagrange multiplier test fails, which a global minimum under a tight rank "
        f"limit can do too{caveat or swamped}"
    )
