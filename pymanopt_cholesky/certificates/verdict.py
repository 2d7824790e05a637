"""The certificate: how far an answer can be from the best, and why."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..arrays import Array
from ..model.answer import Answer
from ..model.norms import EntryNorm, VariableNorm
from ..model.posed import Posed
from ..model.targets import DenseTarget, SparseTarget
from .dense import DenseGaps
from .unformed import UnformedGaps

RELATIVE_TOLERANCE = 5e-8
ABSOLUTE_TOLERANCE = 1e-8
# Beyond this n, the eigenvalues for a sharp bound take far longer than the solve.
_EIGENVALUE_LIMIT = 6000
# A miss of a fixed entry or bound that is not rounding.
_VIOLATION = 1e-10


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


def is_proven(posed: Posed, answer: Answer, rank: int) -> bool:
    """Say whether an answer is globally optimal, with the least work that can tell."""
    allowed = allowed_gap(posed, answer.cost)
    if answer.failure or answer.cost - answer.bound <= allowed:
        return not answer.failure
    gaps = _gaps(posed, answer, rank)
    verdict = gaps.quick(allowed)
    # Without a rank limit, convergence rests on the proof, whatever that costs.
    if verdict is not None or (posed.n > _EIGENVALUE_LIMIT and rank < posed.n):
        return bool(verdict)
    return any(gap <= allowed for gap in gaps.bounds(0))


def assess(posed: Posed, answer: Answer, rank: int, *, tune: bool) -> Certificate:
    """Certify an answer, or else bound the least distance.

    Args:
        posed: The problem.
        answer: The matrix to examine.
        rank: The limit on the rank; ``n`` for none.
        tune: Spend a little on better multipliers when the proof fails.
    """
    cost, multipliers = answer.cost, answer.multipliers
    # A proof that the solver has handed over is not worked out again.
    if multipliers is None or cost - answer.bound > allowed_gap(posed, cost):
        gaps = _gaps(posed, answer, rank)
        cost, multipliers = gaps.cost, gaps.multipliers
    allowed = allowed_gap(posed, cost)
    gap = cost - answer.bound
    if gap <= allowed:
        exact = cost <= allowed
        how = "it fits the target exactly" if exact else "the solver's bound meets it"
    else:
        how = "it passes the Lagrange multiplier test"
        # Asking for less than is allowed costs nothing, and gives a sharper bound.
        if gaps.quick(allowed / 100):
            gap = allowed / 100
        else:
            plain = isinstance(posed.norm, VariableNorm) and posed.box is None
            if plain and posed.n > _EIGENVALUE_LIMIT and rank < posed.n:
                gaps = _unformed(posed, answer, rank)
            for bound in gaps.bounds(_tuning(posed.n) if tune else 0):
                gap = min(gap, bound)
                if gap <= allowed:
                    break
            if gap > cost / 2:
                gap = min(gap, cost - _minorant_bound(posed, answer, rank))

    distance, lower_bound = posed.distance(cost), posed.distance(cost - gap)
    box = posed.box
    meets = box is None or np.abs(box.excess(answer.matrix())).max() <= _VIOLATION
    proven = meets and gap <= allowed
    if proven:
        reason = f"Proven globally optimal: {how}."
    elif meets:
        reason = f"Not proven optimal: {_obstacle(posed, rank, gaps)}."
    else:
        reason = "Not proven optimal: the matrix misses some fixed entries or bounds."
    return Certificate(
        "global" if proven else "not certified",
        distance,
        min(lower_bound, distance) if meets else lower_bound,
        float(np.sqrt(posed.unit) * _unit_tolerance(posed, cost)),
        posed.unit * multipliers + posed.diagonal_force,
        reason,
    )


def _minorant_bound(posed: Posed, answer: Answer, rank: int) -> float:
    """Bound the least cost by that under product weights below the entry weights."""
    minorant = posed.norm.minorant()
    if minorant is None or minorant is posed.norm:
        return 0.0
    lighter = DenseGaps(
        Posed(posed.target, minorant), Answer(answer.factor(), 0.0), rank
    )
    return lighter.cost - next(lighter.bounds(0))


def _unit_tolerance(posed: Posed, cost: float) -> float:
    return float(
        RELATIVE_TOLERANCE * 2 * np.sqrt(cost)
        + ABSOLUTE_TOLERANCE * np.sqrt(posed.norm.typical)
        + 1e-14 * np.sqrt(_weight_off_diagonal(posed))
    )


def _weight_off_diagonal(posed: Posed) -> float:
    """Return the total weight of the entries that can carry a rounding error."""
    if not isinstance(posed.norm, VariableNorm):
        return posed.norm.total
    weights = np.sort(posed.norm.row_weights[:, 0])
    return 2 * float(weights[1:] @ np.cumsum(weights)[:-1])


def allowed_gap(posed: Posed, cost: float) -> float:
    """Return the gap in cost that the tolerance on the distance allows."""
    half, root = _unit_tolerance(posed, cost) / 2, float(np.sqrt(cost))
    return half * (2 * root - half) if half < root else half**2


def _tuning(n: int) -> int:
    """Return the number of eigendecompositions that count as cheap."""
    count = min(60, int(15 * (500 / n) ** 2))
    return count if count >= 3 else 0


def _unformed(posed: Posed, answer: Answer, rank: int) -> UnformedGaps:
    assert isinstance(posed.norm, VariableNorm)
    return UnformedGaps(posed.target, posed.norm, answer.factor(), answer.cost, rank)


def _gaps(posed: Posed, answer: Answer, rank: int) -> DenseGaps | UnformedGaps:
    if isinstance(posed.target, DenseTarget):
        return DenseGaps(posed, answer, rank)
    return _unformed(posed, answer, rank)


def _obstacle(posed: Posed, rank: int, gaps: DenseGaps | UnformedGaps) -> str:
    if isinstance(posed.target, SparseTarget):
        return (
            "no proof is to be had for a sparse target without forming the dense "
            "matrix, and the bound is a rough one"
        )
    if rank >= posed.n:
        return "the problem is convex, and the matrix has not reached its minimum"
    text = (
        "the Lagrange multiplier test fails, which a global minimum under a tight rank "
        "limit can do too"
    )
    if isinstance(gaps, UnformedGaps):
        return f"{text}; the bound is a rough one, which needs no n x n matrix"
    if isinstance(posed.norm, EntryNorm):
        return f"{text}; with uneven or zero entry weights, expect a weak bound"
    return text
