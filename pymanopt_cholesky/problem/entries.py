"""The step on the entries: the weights, the unit diagonal, fixed entries and bounds."""

from functools import cached_property

import numpy as np

from ..linalg.arrays import EPSILON, Array
from ..linalg.packed import call, dot, gram, length, pack, unpack
from .constraints.base import InfeasibleError
from .problem import Problem

# Limits are called infeasible only if they stay so when each is eased by this much.
_CLEAR = 1e-12


class Entries:
    """The part of a problem that falls apart by entry. Matrices are packed.

    Attributes:
        target: The target.
        weights: The weights; 0 on the diagonal, and throughout under a metric.
        diagonal: The positions of the diagonal.
    """

    def __init__(self, problem: Problem) -> None:
        index = np.arange(problem.n)
        self.target = pack(problem.target.dense().matrix)
        self.diagonal = index * (2 * problem.n + 1 - index) // 2
        self.weights = pack(problem.norm.entry_weights())
        self.weights[self.diagonal] = 0.0
        self._constraints = problem.constraints.rearranged(pack)

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        """Return the nearest matrix with a unit diagonal within the limits."""
        nearest = self._constraints.project(matrix, weights)
        nearest[self.diagonal] = 1.0
        return nearest

    def step(self, matrix: Array, dual: Array, outer: Array) -> tuple[Array, Array]:
        """Minimise ``f(Y / outer) - <Z, Y> + |Y - X|**2 / 2`` within scaled limits.

        Returns:
            ``Y - X``, and the derivative of ``Y`` in ``X + Z``.
        """
        slopes = 1 / (1 + self.weights / outer**2)
        free = (outer * self.target - matrix) * self.weights / outer**2 + dual
        free *= slopes
        move, derivative = self._constraints.project_step(free, matrix, outer, slopes)
        move[self.diagonal] = outer[self.diagonal] - matrix[self.diagonal]
        slopes *= derivative
        slopes[self.diagonal] = 0.0
        return move, slopes

    def rescaled(self, matrix: Array) -> Array:
        """Scale the variables of a matrix, none of which may be 0, to unit variance."""
        return np.asarray(matrix * gram(matrix[self.diagonal, None] ** -0.5))

    def cost(self, matrix: Array) -> float:
        """Return the cost ``f``."""
        residual = matrix - self.target
        return dot(self.weights * residual, residual) / 2

    def infeasibility(self, matrix: Array) -> float:
        """Return the Frobenius norm of the violations of the constraints."""
        return length(matrix - self.project(matrix)) * float(np.sqrt(2))

    @cached_property
    def margin(self) -> float:
        """The least eigenvalue of the matrix within the limits that is nearest I."""
        return float(np.linalg.eigvalsh(unpack(self.project(0 * self.target)))[0])

    def inner(self, dual: Array, matrix: Array) -> float:
        """Return ``<Z, Y> / 2``."""
        return dot(dual, matrix) - dot(dual[self.diagonal], matrix[self.diagonal]) / 2

    def bound(self, dual: Array) -> float:
        """Return the least ``f(Y) - <Z, Y> / 2`` within the limits, less its rounding.

        For a semidefinite ``Z``, no correlation matrix within the limits costs less.
        """
        weights, size = np.maximum(self.weights, 1e-300), call("asum", dual, dual)
        with np.errstate(over="ignore"):
            best = self.project(self.target + dual / weights, weights).clip(-1, 1)
        return self.cost(best) - self.inner(dual, best) - 2 * EPSILON * float(size)

    def refute(self, dual: Array, doubt: float) -> None:
        """Raise `InfeasibleError` if ``<Z, Y> / 2 < -doubt`` throughout the limits."""
        best = self.project(np.sign(dual))
        if self.inner(dual, best) < -doubt - _CLEAR * call("asum", dual, dual):
            # A block of Z is semidefinite too: name the least that makes half the case.
            order = np.argsort(-dual[self.diagonal], kind="stable")
            terms = unpack(dual * best)
            terms = (terms + np.tril(terms, -1).T)[np.ix_(order, order)]
            sums = terms.cumsum(axis=0).cumsum(axis=1).diagonal()
            spare = order[np.argmax(sums <= sums[-1] / 2) + 1 :]
            sizes = np.triu(unpack(np.abs(dual) * (best != np.sign(dual))).T, 1)
            sizes[spare] = sizes[:, spare] = 0.0
            cells = np.argwhere(sizes > 1e-3 * sizes.max())
            ranks = np.argsort(-sizes[tuple(cells.T)].astype(np.float32), kind="stable")
            raise InfeasibleError(cells[ranks])
