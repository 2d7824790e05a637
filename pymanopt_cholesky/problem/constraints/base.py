"""What solvers and certificates ask of the constraints on the entries.

`Constraints` is the core: a projection, a support function, and the ways to cut and
scale a set. Whoever needs more asks one of its two parts, either of which may be empty:
the bounds and ties, which are `Entrywise`, and the linear limits, which are `Forms`.
"""

import abc
import math

import numpy as np

from ...linalg.arrays import Array, Operator
from ...linalg.packed import pack
from ..solution import Solution
from .forms import NO_FORMS, Forms

# Constraints count as met when the violations have this Frobenius norm, so that moving
# the entries onto their limits shifts no eigenvalue by more.
MET = 2e-11
# Of its size, by which a linear limit may be missed once entries have been so moved.
LINEAR_MET = 4 * MET
# A matrix is valid if no eigenvalue is below minus this.
VALID = 1e-10
# Free variances share one scale, in which MET holds. As correlations, this must too.
CORRELATIONS_MET = 5e-10

# Rows, columns and values of entries in the upper triangle.
Pins = tuple[Array, Array, Array]
Mask = Array | bool
NO_MULTIPLIERS = np.zeros(0)


class InfeasibleError(Exception):
    """No correlation matrix meets the constraints, and that is proven.

    Attributes:
        cells: Rows and columns of the entries that the proof rests on, heaviest first.
        limits: The names of the linear limits that it rests on.
    """

    def __init__(self, cells: Array, limits: tuple[int, ...] = ()) -> None:
        super().__init__(cells, limits)
        self.cells, self.limits = cells, limits


class Projection:
    """A step that has been projected, and what holds it there.

    Attributes:
        step: The new step.
        shares: The diagonal of its derivative, as far as the bounds and ties go.
        multipliers: Those of the linear limits.
    """

    def __init__(
        self, step: Array, shares: Mask, multipliers: Array = NO_MULTIPLIERS
    ) -> None:
        self.step, self.shares, self.multipliers = step, shares, multipliers

    def held(self, derivative: Operator) -> Operator:
        """Take from a derivative all that the active linear limits forbid.

        It is that of the new step in ``step / slopes``, under the bounds and ties.
        """
        return derivative

    def normals(self, like: Array) -> Array:
        """Return the stack ``R`` such that `held` takes off ``sum(R * <R, E>)``."""
        return np.zeros((0, *like.shape))


class Constraints(abc.ABC):
    """A closed convex set of symmetric matrices, which leaves a unit diagonal free.

    It is true unless it constrains nothing.
    """

    @property
    @abc.abstractmethod
    def entrywise(self) -> "Entrywise":
        """The bounds and ties alone."""

    @property
    def forms(self) -> Forms:
        """The linear limits alone."""
        return NO_FORMS

    @abc.abstractmethod
    def over(self, entrywise: "Entrywise") -> "Constraints":
        """Return the same linear limits with other bounds and ties."""

    @abc.abstractmethod
    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        """Return the nearest matrix in the set, under positive weights, as a copy."""

    @abc.abstractmethod
    def projection(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> Projection:
        """Change a step so that ``(matrix + step) / outer`` lies in the set.

        This is `project` with the weights ``outer**2 / slopes``, but a small step keeps
        its digits.
        """

    @abc.abstractmethod
    def packed(self) -> "Constraints":
        """Return the constraints on packed matrices."""

    @abc.abstractmethod
    def restricted(self, block: Array) -> "Constraints":
        """Return those on some variables that `links` does not tie to the rest."""

    @abc.abstractmethod
    def divided(self, divisor: float) -> "Constraints":
        """Return the constraints on ``X / divisor``."""

    @abc.abstractmethod
    def links(self) -> Mask:
        """Mark the entries whose two variables cannot be solved apart, at 0."""

    @abc.abstractmethod
    def pins(self, matrix: Array, met: float = MET) -> Pins | None:
        """Return what to set to meet the constraints exactly; ``None`` if too far."""

    @property
    def face(self) -> Array | None:
        """Orthonormal columns ``N`` with ``X @ N = 0`` throughout, if any are known."""
        return None

    def multipliers(self, direction: Array, near: Array | None) -> Array:
        """Return the linear limits' part in a direction that is normal at ``near``."""
        return NO_MULTIPLIERS

    def support(self, direction: Array, near: Array | None = None) -> float:
        """Bound ``<direction, X>`` from above, for correlation matrices in the set.

        The bound is tight if the direction is nearly normal to the set at ``near``.
        """
        forms, multipliers = self.forms, self.multipliers(direction, near)
        if multipliers.any():
            direction = direction - forms.combination(multipliers, direction)
        return self.entrywise.greatest(direction) + forms.support(multipliers)

    def intervals(self) -> tuple[Array | float, Array | float]:
        """Return the least and the greatest value that each entry is allowed."""
        return self.entrywise.intervals()

    def ties(self) -> Array | int:
        """Number the groups of entries that share a value; 0 is for all others."""
        return self.entrywise.ties()

    def with_bounds(self, bounds: "Entrywise") -> "Constraints":
        """Return the same linear limits over these bounds alone."""
        return self.over(bounds or UNCONSTRAINED)

    def forced(self) -> "Entrywise":
        """Return the bounds and ties, with the entries fixed that a limit forces."""
        return self.entrywise

    def collapsed(self, matrix: Array) -> "Constraints | None":
        """Fix the ties that a matrix meets only by nearing 1 or -1, if any."""
        ends = self.entrywise.at_ends(matrix)
        return None if ends is None else self.over(ends)

    def excess(self, matrix: Array) -> Array:
        """Return by how much each entry lies outside the set, with its sign."""
        return matrix - self.project(matrix)

    def contains(self, matrix: Array) -> bool:
        """Say whether a matrix lies in the set: exactly, but for a sum's rounding."""
        return not self.excess(matrix).any()

    def error(self, matrix: Array) -> float:
        """Return the norm of the violations, which `MET` is a limit for."""
        own = float(np.linalg.norm(self.entrywise.excess(matrix)))
        return math.hypot(own, self.forms.infeasibility(matrix))

    def infeasibility(self, factor: Array) -> float:
        """Return the `error` of a factor's matrix."""
        return self.error(factor @ factor.T)

    def violation(self, solution: Solution) -> float:
        """Return a solution's largest violation, a linear limit's over its size."""
        return self._largest(solution.matrix(), 1.0)

    def missed_by(self, matrix: Array) -> float:
        """Return the largest violation, a linear limit's in the user's own units."""
        return self._largest(matrix, np.array([x.size for x in self.forms.each]))

    def _largest(self, matrix: Array, sizes: Array | float) -> float:
        linear = sizes * self.forms.excess(self.forms.values(matrix))
        return float(linear.max(initial=np.abs(self.entrywise.excess(matrix)).max()))


class Entrywise(Constraints):
    """Bounds and ties. The defaults are those of a set without any.

    Its arrays hold one number for each entry, so that `rearranged` can cut out a block
    or a tile, or pack a triangle.
    """

    @property
    def entrywise(self) -> "Entrywise":
        return self

    def over(self, entrywise: "Entrywise") -> "Entrywise":
        return entrywise

    def packed(self) -> "Entrywise":
        return self.rearranged(pack)

    def restricted(self, block: Array) -> "Entrywise":
        return self.rearranged(lambda array: array[np.ix_(block, block)])

    @abc.abstractmethod
    def divided(self, divisor: float) -> "Entrywise":
        """Return the constraints on ``X / divisor``."""

    @abc.abstractmethod
    def rearranged(self, function: Operator) -> "Entrywise":
        """Return the constraints with ``function`` applied to each of their arrays."""

    def greatest(self, direction: Array) -> float:
        """Return the greatest ``<direction, X>``, for entries from -1 to 1."""
        return float(
            np.abs(direction).sum() + 2 * direction.diagonal().clip(max=0).sum()
        )

    def intervals(self) -> tuple[Array | float, Array | float]:
        return -np.inf, np.inf

    def ties(self) -> Array | int:
        return 0

    def limited(self) -> Mask:
        """Mark the entries that are constrained."""
        return False

    def fixed(self) -> Mask:
        """Mark the entries whose constraint is always active."""
        return False

    def forced_signs(self) -> tuple[Mask, Mask]:
        """Mark the entries that may not be -1, and those that may not be 1."""
        return False, False

    def holding(self, marked: Array, matrix: Array) -> "Entrywise":
        """Fix some limited entries, whole ties among them, at their values here."""
        return self

    def at_ends(self, matrix: Array) -> "Entrywise | None":
        """Do what `collapsed` does."""
        return None

    def levelled(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        """Give tied entries their weighted mean; this may return ``matrix`` itself."""
        return matrix

    def pooled(self, array: Array) -> Array:
        """Give tied entries their sum; this may return ``array`` itself."""
        return array

    def coupled(self, diagonal: Array) -> Operator:
        """Return the semidefinite map with this diagonal, and rank 1 on each tie.

        The derivative of a projection is of this form.
        """
        return lambda change: diagonal * change


class _Unconstrained(Entrywise):
    """Every matrix. Nothing of size ``(n, n)`` is formed to check that."""

    def __bool__(self) -> bool:
        return False

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        return matrix.copy()

    def projection(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> Projection:
        return Projection(step.copy(), True)

    def rearranged(self, function: Operator) -> Entrywise:
        return self

    def divided(self, divisor: float) -> Entrywise:
        return self

    def links(self) -> Mask:
        return False

    def pins(self, matrix: Array, met: float = MET) -> Pins:
        return np.empty(0, int), np.empty(0, int), np.empty(0)

    def contains(self, matrix: Array) -> bool:
        return True

    def infeasibility(self, factor: Array) -> float:
        return 0.0

    def violation(self, solution: Solution) -> float:
        return 0.0


UNCONSTRAINED: Entrywise = _Unconstrained()
