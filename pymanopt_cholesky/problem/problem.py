"""The problem in the one form that solvers and certificates work on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ..linalg.arrays import Array, diagonal_of, is_definite, scales_of
from ..linalg.eigen import eigenvalue_error
from ..linalg.eigensolvers import eigvalsh
from .condition import ConditionLimit
from .constraints.base import MET, UNCONSTRAINED, Constraints
from .norms.base import Norm
from .targets.base import Target


@dataclass(frozen=True)
class Problem:
    """Minimise ``norm.squared(X - target) / 4`` over constrained correlation matrices.

    Compared with what the user gave, the floor is gone (``X`` stands for
    ``(matrix - floor I) / (1 - floor)``), the weights are of order 1, and the constant
    that the diagonal adds to the distance is set aside.

    Attributes:
        target: The target; unless the norm is a metric, its diagonal is 1.
        norm: The norm.
        constraints: Fixed entries, bounds, ties and linear limits.
        unit: What one unit of cost is in the user's terms.
        offset: The squared distance that the diagonal adds.
        diagonal_multipliers: What the diagonal adds to the user's multipliers.
        max_rank: The limit on the rank, if there is one.
        parent: The problem of which this is an independent block, if it is one.
        parts: The number of such blocks, which share the parent's tolerance.
        unweighted: Marks the entries of weight 0 whose target is known, if any are.
        is_rounded: Whether the target was computed, as in taking out a floor.
        null: Orthonormal columns ``N``, if the answer is to have ``X @ N = 0``. They
            replace the face of the constraints, even if there are no columns.
        gaps: Marks the entries that are missing, if any are.
        shift: The floor: the user's matrix is a multiple of ``X + shift I``.
        condition: The limit on the condition number, if there is one.
        free_variances: Whether ``X`` is any semidefinite matrix instead, and stands for
            a multiple of ``matrix - floor I``. Its solutions are always whole.
    """

    target: Target
    norm: Norm
    constraints: Constraints = UNCONSTRAINED
    unit: float = 1.0
    offset: float = 0.0
    diagonal_multipliers: Array | float = 0.0
    max_rank: int | None = None
    parent: "Problem | None" = None
    parts: int = 1
    unweighted: Array | None = None
    is_rounded: bool = False
    null: Array | None = None
    gaps: Array | None = None
    shift: float = 0.0
    condition: ConditionLimit | None = None
    free_variances: bool = False

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.target.n

    @property
    def rank(self) -> int:
        """The highest rank allowed, from 1 to ``n``."""
        return min(self.max_rank or self.n, self.n)

    @property
    def is_convex(self) -> bool:
        """Whether the rank is free."""
        return self.rank == self.n

    @cached_property
    def face(self) -> Array | None:
        """Orthonormal columns ``N`` with ``X @ N = 0`` for any answer, if known."""
        if self.null is not None:
            return self.null if self.null.size else None
        if self.free_variances:
            return self.constraints.over(UNCONSTRAINED).face
        return self.constraints.face

    @property
    def met(self) -> float:
        """The norm of violations at which the constraints count as met."""
        # The least eigenvalue must keep its digits when entries are pinned.
        return MET / 20 if self.condition else MET

    @property
    def solved_condition(self) -> ConditionLimit | None:
        """The limit to solve for, so that `condition` holds once entries are pinned."""
        error = 3 * self.met * bool(self.constraints)
        return self.condition and self.condition.narrowed(error)

    @property
    def has_choice(self) -> bool:
        """Whether some entries have no weight, so that many matrices may be nearest."""
        return self.unweighted is not None or self.gaps is not None

    def at_rank(self, max_rank: int | None) -> "Problem":
        """Set the limit on the rank, and form the target if the answer is dense."""
        problem = (
            self if max_rank == self.max_rank else replace(self, max_rank=max_rank)
        )
        target = self.target
        if (
            problem.is_convex
            and not target.is_dense
            and target.exact_factor(self.n) is None
        ):
            return replace(problem, target=self.target.dense())
        return problem

    def relaxed(self) -> "Problem":
        """Drop the rank limit, and have a monitor report costs as they are here."""
        return replace(
            self, max_rank=None, unit=1.0, offset=0.0, unweighted=None, gaps=None
        )

    def distance(self, cost: float) -> float:
        """Convert a cost to the distance that the user sees."""
        scaled = 2 * math.sqrt(self.unit) * math.sqrt(max(cost, 0.0))
        return math.hypot(scaled, math.sqrt(self.offset))

    def admits(
        self, matrix: Array, error: float = 0.0, *, strictly: bool = False
    ) -> bool:
        """Say whether a matrix's eigenvalues meet their limits.

        Args:
            matrix: It is judged as correlations, so that small variances count.
            error: How far below 0 an eigenvalue may lie, beyond rounding.
            strictly: Ask instead that none can be 0, whatever the rounding.
        """
        if self.condition and not self.condition.admits(eigvalsh(matrix)):
            return False
        scaled = matrix / scales_of(matrix)
        rounding = eigenvalue_error(scaled) + 1e-300
        diagonal_of(scaled)[:] += -2 * rounding if strictly else rounding + error
        return is_definite(scaled)

    def cost_of(self, matrix: Array) -> float:
        """Return the cost of a whole matrix."""
        return self.norm.squared(matrix - self.target.dense().matrix) / 4


def standard_form(
    target: Target,
    norm: Norm,
    scale: float = 1.0,
    constraints: Constraints = UNCONSTRAINED,
    floor: float = 0.0,
    max_condition: float | None = None,
) -> Problem:
    """Bring a problem, whose squared norm is ``scale`` times ``norm``'s, into form."""
    simpler, ratio = norm.simplified(target)
    residual = 1 - target.diagonal()
    multipliers = scale * norm.diagonal_weights() * residual
    shift = floor / (1 - floor)
    return Problem(
        norm.standardised(target, floor),
        simpler,
        constraints.divided(1 - floor) if floor else constraints,
        scale * (1 - floor) ** 2 * ratio,
        float(multipliers @ residual),
        (1 - floor) * multipliers,
        is_rounded=bool(floor),
        shift=shift,
        condition=ConditionLimit.above(max_condition, shift),
    )
