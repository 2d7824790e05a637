"""The term of an augmented Lagrangian that holds a matrix to its constraints."""

import numpy as np

from ..linalg.arrays import Array, Operator
from ..problem.constraints.base import Constraints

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

    Attributes:
        weights: The penalty on each entry.
        shift: The multipliers over those.
        total: The sum of the weights that are likely to be active.
    """

    def __init__(
        self,
        constraints: Constraints,
        multipliers: Array,
        mild: Array,
        factors: Array | float,
        linear: Array | None = None,
    ) -> None:
        self.constraints, self.mild, self.linear = constraints, mild, linear
        self.weights: Array = factors * mild
        self.shift = multipliers / self.weights
        self.tied = np.greater(constraints.ties(), 0)
        self._always = constraints.fixed() | self.tied
        # At first, nothing tells which bounds will be active.
        likely = (
            self._always | (multipliers != 0)
            if multipliers.any()
            else constraints.limited()
        )
        self.total = float(np.sum(self.weights * likely))

    def excess(self, matrix: Array) -> Array:
        """Return the multipliers that a minimum at ``matrix`` implies, over weights."""
        return excess_of(self.constraints, self.shift, self.weights, matrix.copy())

    def active(self, excess: Array) -> Array:
        """Mark the entries that are held where there is this `excess`."""
        return np.asarray(self._always | (excess != 0))

    def stiffness(self, excess: Array) -> Array:
        """Return the curvature that a preconditioner should expect on each entry."""
        shares = np.maximum(self.active(excess), _LAPSED * (self.shift != 0))
        return np.asarray(shares * self.weights)

    def hessian(self, matrix: Array, excess: Array) -> Operator:
        """Return the derivative of ``weights * excess`` at a matrix."""
        weights = self.weights * self.active(excess)
        if not self.tied.any():
            return lambda change: weights * change
        # Ties lack the curvature along which their members move together.
        ones = np.ones_like(weights)
        shares = self.constraints.project_step(
            0 * ones, matrix + self.shift, ones, ones / self.weights
        )[1]
        sliding = self.constraints.coupled(self.weights * self.tied * shares)
        return lambda change: weights * change - sliding(change)


def excess_of(
    limits: Constraints, shift: Array, weights: Array, matrix: Array
) -> Array:
    """Overwrite a matrix with how far it lies outside the limits, once shifted."""
    matrix += shift
    matrix -= limits.project(matrix, weights)
    return matrix
