"""The term of an augmented Lagrangian that holds a matrix to its constraints."""

import numpy as np

from ..linalg.arrays import Array, Operator
from ..problem.constraints.base import Constraints, Projection

# A bound that held in the last round but not now is likely to hold again. It keeps this
# share of its penalty in preconditioners, or steps would keep running into it.
_LAPSED = 0.5


class Penalty:
    """The function ``sum(weights * excess(X + multipliers / weights)**2) / 4``.

    Args:
        constraints: The constraints.
        multipliers: Their Lagrange multipliers, as far as they are known.
        mild: How much each entry counts in the cost, roughly; all positive.
        factors: The penalty on each entry, over that.
        linear: Adds ``<linear, X> / 2``, which holds a factor to their face.
        face: Columns ``F`` such that ``F F'`` is the stiff part of that.

    Attributes:
        weights: The penalty on each entry.
        shift: The multipliers over those.
        is_separable: Whether each entry has a penalty of its own.
        total: The sum of the weights that are likely to be active.
        noise: The error that the linear limits' sums leave in the value. Nearly
            dependent limits have large multipliers, which cancel.
    """

    def __init__(
        self,
        constraints: Constraints,
        multipliers: Array,
        mild: Array,
        factors: Array | float,
        linear: Array | None = None,
        face: Array | None = None,
    ) -> None:
        self.constraints, self.mild, self.linear = constraints, mild, linear
        self.face = np.zeros((len(mild), 0)) if face is None else face
        self.weights: Array = factors * mild
        self.shift = multipliers / self.weights
        entrywise, forms = constraints.entrywise, constraints.forms
        self.tied = np.greater(entrywise.ties(), 0)
        self.is_separable = not (forms or self.tied.any())
        self._always = entrywise.fixed() | self.tied
        # An entry of a linear limit has a multiplier without being held itself.
        self._own = ~forms.marked if forms else True
        # At first, nothing tells which bounds will be active.
        likely = (
            self._always | (multipliers != 0)
            if multipliers.any()
            else entrywise.limited() | np.logical_not(self._own)
        )
        self.total, self.noise = float(np.sum(self.weights * likely)), 0.0
        if forms and multipliers.any():
            own = constraints.multipliers(multipliers, None)
            self.noise = float(np.abs(own) @ forms.rounding) / 4

    def excess(self, matrix: Array) -> Array:
        """Return the multipliers that a minimum at ``matrix`` implies, over weights."""
        return excess_of(self.constraints, self.shift, self.weights, matrix.copy())

    def active(self, excess: Array, matrix: Array | None = None) -> Array:
        """Mark the entries that are held where there is this `excess`.

        Among those of linear limits, only the ``matrix`` tells which are on a bound.
        """
        held = self._always | (excess != 0) & self._own
        if matrix is not None and self.constraints.forms and self.constraints.entrywise:
            held |= np.equal(self._projection(matrix).shares, 0)
        return np.asarray(held)

    def stiffness(self, excess: Array, matrix: Array | None = None) -> Array:
        """Return the curvature that a preconditioner should expect on each entry."""
        lapsed = _LAPSED * ((self.shift != 0) & self._own)
        return np.asarray(
            np.maximum(self.active(excess, matrix), lapsed) * self.weights
        )

    def directions(self, matrix: Array) -> Array:
        """Return the stack ``R`` whose ``sum(R * <R, E>)`` the linear limits add."""
        if not self.constraints.forms:
            return np.zeros((0, *matrix.shape))
        return np.asarray(self.weights * self._projection(matrix).normals(matrix))

    def sliding(self, matrix: Array) -> Array:
        """Number the ties that no bound holds; 0 is for all other entries."""
        if not self.tied.any():
            return np.zeros(matrix.shape, int)
        is_free = np.not_equal(self._projection(matrix).shares, 0)
        return np.asarray(self.constraints.ties() * is_free)

    def hessian(self, matrix: Array, excess: Array) -> Operator:
        """Return the derivative of ``weights * excess`` at a matrix."""
        if self.is_separable:
            weights = self.weights * self.active(excess)
            return lambda change: weights * change
        # The curvature is lacking along all the moves that the projection follows.
        found, weights = self._projection(matrix), self.weights
        follow = found.held(self.constraints.entrywise.coupled(found.shares / weights))
        return lambda change: weights * (change - follow(weights * change))

    def _projection(self, matrix: Array) -> Projection:
        ones = np.ones_like(self.weights)
        return self.constraints.projection(
            0 * ones, matrix + self.shift, ones, ones / self.weights
        )


def excess_of(
    limits: Constraints, shift: Array, weights: Array, matrix: Array
) -> Array:
    """Overwrite a matrix with how far it lies outside the limits, once shifted."""
    matrix += shift
    matrix -= limits.project(matrix, weights)
    return matrix
