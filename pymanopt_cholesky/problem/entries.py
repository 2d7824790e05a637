"""The step on the entries: the weights, the unit diagonal, fixed entries and bounds."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..linalg.arrays import EPSILON, Array, Operator
from ..linalg.eigensolvers import eigvalsh
from ..linalg.packed import call, dot, gram, length, pack, unpack
from .constraints.base import CORRELATIONS_MET, MET, NO_MULTIPLIERS, Projection
from .infeasibility import Farkas
from .problem import Problem


class Entries:
    """The part of a problem that falls apart by entry. Matrices are packed.

    Attributes:
        target: The target.
        weights: The weights; 0 on a unit diagonal, and throughout under a metric.
        diagonal: The positions of the diagonal.
    """

    def __init__(self, problem: Problem) -> None:
        index = np.arange(problem.n)
        self.target = pack(problem.target.dense().matrix)
        self.diagonal = index * (2 * problem.n + 1 - index) // 2
        self.weights = pack(problem.norm.entry_weights())
        self._unit = self.diagonal[: 0 if problem.free_variances else None]
        self.weights[self._unit] = 0.0
        self._constraints = limits = problem.constraints.packed()
        self._entrywise, self._forms = limits.entrywise, limits.forms
        self._farkas = Farkas(problem, self._entrywise)

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        """Return the nearest matrix with a unit diagonal within the limits."""
        nearest = self._constraints.project(matrix, weights)
        nearest[self._unit] = 1.0
        return nearest

    def clip(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        """Do as `project` does, but without the linear limits."""
        nearest = self._entrywise.project(matrix, weights)
        nearest[self._unit] = 1.0
        return nearest

    def step(self, matrix: Array, dual: Array, outer: Array) -> Projection:
        """Minimise ``f(Y / outer) - <Z, Y> + |Y - X|**2 / 2`` within scaled limits.

        Returns:
            The step ``Y - X``. Its shares are those of the derivative of ``Y`` in
            ``X + Z``, from which `derivative` gives the whole.
        """
        slopes = 1 / (1 + self.weights / outer**2)
        free = (outer * self.target - matrix) * self.weights / outer**2 + dual
        free *= slopes
        found = self._constraints.projection(free, matrix, outer, slopes)
        found.step[self._unit] = outer[self._unit] - matrix[self._unit]
        slopes *= found.shares
        slopes[self._unit] = 0.0
        found.shares = slopes
        return found

    def derivative(self, found: Projection, shares: Array) -> Operator:
        """Return the derivative of a `step`, given its shares in some precision."""
        return found.held(self._entrywise.coupled(shares))

    def refute(self, dual: Array, doubt: float, near: Callable[[], Array]) -> None:
        """Do as `Farkas.refute` does. ``Z`` is nearly a normal at ``near``."""
        multipliers = NO_MULTIPLIERS
        if self._forms:
            if self.inner(dual, inside := near()) >= -doubt:
                return
            multipliers = self._constraints.multipliers(dual, inside)
        self._farkas.refute(dual, doubt, multipliers)

    def deviations(self, matrix: Array, scales: Array) -> Array:
        """Return what to divide the variables of a scaled ``X`` by, for an answer."""
        return np.sqrt(matrix[self.diagonal])

    def reach(self, cost: float) -> float:
        """Bound the entries of every matrix that costs at most twice as much."""
        return 1.0

    def cost(self, matrix: Array) -> float:
        """Return the cost ``f``."""
        residual = matrix - self.target
        return self.inner(self.weights * residual, residual) / 2

    def infeasibility(self, matrix: Array) -> float:
        """Return the Frobenius norm of the violations of the constraints."""
        own = length(matrix - self.clip(matrix)) * math.sqrt(2)
        return math.hypot(own, self._forms.infeasibility(matrix))

    @cached_property
    def margin(self) -> float:
        """The least eigenvalue of the matrix within the limits that is nearest I."""
        return float(eigvalsh(unpack(self.project(0 * self.target)))[0])

    def inner(self, dual: Array, matrix: Array) -> float:
        """Return ``<Z, Y> / 2``."""
        return dot(dual, matrix) - dot(dual[self.diagonal], matrix[self.diagonal]) / 2

    def bound(
        self, dual: Array, reach: float = 1.0, multipliers: Array = NO_MULTIPLIERS
    ) -> float:
        """Return the least ``f(Y) - <Z, Y> / 2`` within the limits, less its rounding.

        For a semidefinite ``Z``, no answer with entries within `reach` costs less. The
        linear limits enter by their multipliers: any will do, and good ones are tight.
        """
        weights, size = np.maximum(self.weights, 1e-300), call("asum", dual, dual)
        dual = dual - self._forms.combination(multipliers, dual)
        pooled = self._entrywise.pooled
        best = self._entrywise.levelled(self.target, weights)
        with np.errstate(over="ignore"):
            best = best + pooled(dual + weights * (self.target - best)) / pooled(
                weights
            )
        best = self.clip(best.clip(-reach, reach)).clip(-reach, reach)
        spare = 2 * EPSILON * float(size) * reach + self._forms.support(multipliers) / 2
        return self.cost(best) - self.inner(dual, best) - spare


class CovarianceEntries(Entries):
    """The same with free variances, whose own weights keep the entries bounded."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        norm = problem.norm
        self._weights = norm.diagonal_weights() if norm.is_separable else norm.lightest

    def deviations(self, matrix: Array, scales: Array) -> Array:
        return scales

    def reach(self, cost: float) -> float:
        variances = self.target[self.diagonal] + np.sqrt(8 * cost / self._weights)
        return max(float(variances.max()), 0.0)

    def infeasibility(self, matrix: Array) -> float:
        # Beside a large variance, a slight violation can be all of a small one.
        sizes = np.maximum(np.abs(self.target[self.diagonal]), matrix[self.diagonal])
        sizes[sizes == 0] = sizes.max() or 1.0
        scaled = (matrix - self.clip(matrix)) * gram(sizes[:, None] ** -0.5)
        return max(
            super().infeasibility(matrix), length(scaled) * MET / CORRELATIONS_MET
        )

    @cached_property
    def margin(self) -> float:
        return 0.0


def entries_of(problem: Problem) -> Entries:
    """Return the part of a problem that falls apart by entry."""
    return (CovarianceEntries if problem.free_variances else Entries)(problem)
