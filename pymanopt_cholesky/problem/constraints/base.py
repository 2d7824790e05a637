"""What solvers and certificates ask of the constraints on the entries."""

import abc

import numpy as np

from ...linalg.arrays import Array, Operator
from ..solution import Solution

# Constraints count as met when the violations have this Frobenius norm, so that moving
# the entries onto their limits shifts no eigenvalue by more.
MET = 2e-11
# A matrix is valid if no eigenvalue is below minus this.
VALID = 1e-10
# Free variances share one scale, in which MET holds. As correlations, this must too.
CORRELATIONS_MET = 5e-10

# Rows, columns and values of entries in the upper triangle.
Pins = tuple[Array, Array, Array]
Mask = Array | bool


class InfeasibleError(Exception):
    """No correlation matrix meets the constraints, and that is proven.

    Attributes:
        cells: Rows and columns of the entries that the proof rests on, heaviest first.
    """

    def __init__(self, cells: Array) -> None:
        super().__init__(cells)
        self.cells = cells


class Constraints(abc.ABC):
    """A closed convex set of symmetric matrices, which leaves the diagonal free.

    It is true unless it constrains nothing. Its arrays hold one number for each entry,
    so that `rearranged` can cut out a block or pack a triangle.
    """

    @abc.abstractmethod
    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        """Return the nearest matrix in the set, under positive weights, as a copy."""

    @abc.abstractmethod
    def project_step(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> tuple[Array, Mask]:
        """Change a step so that ``(matrix + step) / outer`` lies in the set.

        This is `project` with the weights ``outer**2 / slopes``, but a small step keeps
        its digits.

        Returns:
            The new step, as a new array, and the diagonal of its derivative.
        """

    @abc.abstractmethod
    def support(self, direction: Array) -> float:
        """Bound ``<direction, X>`` from above, for correlation matrices in the set."""

    @abc.abstractmethod
    def rearranged(self, function: Operator) -> "Constraints":
        """Return the constraints with ``function`` applied to each of their arrays."""

    @abc.abstractmethod
    def divided(self, divisor: float) -> "Constraints":
        """Return the constraints on ``X / divisor``."""

    @abc.abstractmethod
    def limited(self) -> Mask:
        """Mark the entries that are constrained."""

    @abc.abstractmethod
    def fixed(self) -> Mask:
        """Mark the entries whose constraint is always active."""

    @abc.abstractmethod
    def links(self) -> Mask:
        """Mark the entries whose two variables cannot be solved apart, at 0."""

    @abc.abstractmethod
    def forced_signs(self) -> tuple[Mask, Mask]:
        """Mark the entries that may not be -1, and those that may not be 1."""

    @abc.abstractmethod
    def pins(self, matrix: Array, met: float = MET) -> Pins | None:
        """Return what to set to meet the constraints exactly; ``None`` if too far."""

    def intervals(self) -> tuple[Array | float, Array | float]:
        """Return the least and the greatest value that each entry is allowed."""
        return -np.inf, np.inf

    def ties(self) -> Array | int:
        """Number the groups of entries that share a value; 0 is for all others."""
        return 0

    def holding(self, marked: Array, matrix: Array) -> "Constraints":
        """Fix some limited entries, whole ties among them, at their values here."""
        return self

    def collapsed(self, matrix: Array) -> "Constraints | None":
        """Fix the ties that a matrix meets only by nearing 1 or -1, if any."""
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

    @property
    def face(self) -> Array | None:
        """Orthonormal columns ``N`` with ``X @ N = 0`` throughout, if any are known."""
        return None

    def excess(self, matrix: Array) -> Array:
        """Return by how much each entry lies outside the set, with its sign."""
        return matrix - self.project(matrix)

    def contains(self, matrix: Array) -> bool:
        """Say whether a matrix lies in the set exactly."""
        return not self.excess(matrix).any()

    def infeasibility(self, factor: Array) -> float:
        """Return the Frobenius norm of the `excess` of a factor's matrix."""
        return float(np.linalg.norm(self.excess(factor @ factor.T)))

    def violation(self, solution: Solution) -> float:
        """Return the largest `excess` of a solution's matrix."""
        return float(np.abs(self.excess(solution.matrix())).max())


class _Unconstrained(Constraints):
    """Every matrix. Nothing of size ``(n, n)`` is formed to check that."""

    def __bool__(self) -> bool:
        return False

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        return matrix.copy()

    def project_step(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> tuple[Array, Mask]:
        return step.copy(), True

    def support(self, direction: Array) -> float:
        return float(np.abs(direction).sum())

    def rearranged(self, function: Operator) -> Constraints:
        return self

    def divided(self, divisor: float) -> Constraints:
        return self

    def limited(self) -> Mask:
        return False

    fixed = links = limited

    def forced_signs(self) -> tuple[Mask, Mask]:
        return False, False

    def pins(self, matrix: Array, met: float = MET) -> Pins:
        return np.empty(0, int), np.empty(0, int), np.empty(0)

    def contains(self, matrix: Array) -> bool:
        return True

    def infeasibility(self, factor: Array) -> float:
        return 0.0

    def violation(self, solution: Solution) -> float:
        return 0.0


UNCONSTRAINED: Constraints = _Unconstrained()
