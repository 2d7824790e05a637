"""What solvers and certificates ask of a norm."""

import abc

import numpy as np

from ...linalg.arrays import EPSILON, Array, Operator, inner
from ..targets.base import Target


class Norm(abc.ABC):
    """A squared seminorm ``<E, W * E + Omega @ E @ Omega>`` on symmetric matrices.

    Attributes:
        n: Number of variables.
        row_weights: How much each variable counts, roughly; a positive column.
        total: The squared norm of a difference whose entries are of size 1.
        typical: The weight of a typical entry; a few huge weights do not move it.
        lightest: The least positive weight of an entry off the diagonal.
        is_equal: Whether all weights are 1.
        is_product: Whether this is a `ProductNorm`.
        is_separable: Whether it is a sum over the entries, without ``Omega``.
    """

    n: int
    row_weights: Array
    total: float
    typical: float
    lightest: float
    is_equal = is_product = False
    is_separable = True

    @abc.abstractmethod
    def apply(self, difference: Array) -> Array:
        """Return ``W * E + Omega @ E @ Omega``; this may be ``E`` itself."""

    @abc.abstractmethod
    def entry_weights(self) -> Array:
        """Return ``W``, which must not be written to."""

    @abc.abstractmethod
    def product_form(self) -> "ProductNorm":
        """Return a product norm that is roughly this one; itself, if it is one."""

    @abc.abstractmethod
    def minorant(self) -> "ProductNorm | None":
        """Return a product norm that is nowhere larger, given a zero diagonal."""

    @abc.abstractmethod
    def restricted(self, block: Array) -> "Norm":
        """Return the norm of some variables that `links` does not tie to the rest."""

    @property
    def rounding(self) -> float:
        """The share of a squared norm that can be rounding error."""
        return 8 * (self.n + 30) * EPSILON

    def metric(self) -> Array | None:
        """Return ``Omega``, if there is one."""
        return None

    def squared(self, difference: Array) -> float:
        """Return the squared norm."""
        return inner(difference, self.apply(difference))

    def rough_weights(self) -> Array:
        """Return how much each entry counts, roughly."""
        return self.entry_weights()

    def diagonal_weights(self) -> Array:
        """Return the diagonal of ``W``."""
        return self.entry_weights().diagonal()

    def off_diagonal_total(self) -> float:
        """Return the total weight of the entries that can carry a rounding error."""
        return self.total

    def weighted_target(self, target: Target) -> Operator:
        """Return the product with ``apply(C)``."""
        return self.apply(target.dense().matrix).__matmul__

    def standardised(self, target: Target, floor: float) -> Target:
        """Return the target for ``(X - floor I) / (1 - floor)``, in a usable form."""
        return target.dense().standardised(floor)

    def simplified(self, target: Target) -> "tuple[Norm, float]":
        """Return the cheapest norm that is this one off the diagonal, and the ratio."""
        return self, 1.0

    def weighted_variables(self) -> Array:
        """Mark the variables that count at all."""
        return np.ones(self.n, bool)

    def links(self, target: Array) -> Array:
        """Mark the entries whose two variables cannot be solved apart, at 0."""
        return np.asarray(target != 0)

    def ordered(self, block: Array) -> Array:
        """Put some variables in the order that suits an eigensolver."""
        return block


class ProductNorm(Norm):
    """A norm ``|R E R|_F`` with ``R @ R = Omega``: eigenvalues can truncate in it."""

    is_product = True

    @abc.abstractmethod
    def weigh(self, block: Array, power: float = 1.0) -> Array:
        """Return ``Omega**power @ block``, in the precision of ``block``."""

    @abc.abstractmethod
    def of_target(self, target: Target) -> float:
        """Return the squared norm of the target."""

    @abc.abstractmethod
    def residual(self, target: Target, point: Array) -> tuple[float, Array]:
        """Return the squared norm of ``E = Y Y' - C``, and ``E @ Omega @ Y``."""

    @abc.abstractmethod
    def preconditioner(self, normals: Array, gram: Array, shift: float) -> Operator:
        """Invert ``V -> Omega V G`` on the tangents, as `linalg.blocks` describes."""

    def congruent(self, matrix: Array, power: float) -> Array:
        """Return ``Omega**power @ matrix @ Omega**power``; it may be ``matrix``."""
        return self.weigh(self.weigh(matrix, power).T, power).T

    def apply(self, difference: Array) -> Array:
        return self.congruent(difference, 1.0)

    def product_form(self) -> "ProductNorm":
        return self

    def minorant(self) -> "ProductNorm":
        return self

    def weighted_target(self, target: Target) -> Operator:
        return lambda block: self.weigh(target.times(self.weigh(block)))
