"""What a descent needs to know about a cost."""

import abc
from functools import cached_property

import numpy as np

from .. import thresholds
from ..linalg.arrays import Array, Operator, Precision, row_dots


class Expansion(abc.ABC):
    """A cost at one factor, with the products that its derivatives share.

    Attributes:
        point: The factor.
        cost: The cost there.
        noise: The size of the rounding error in ``cost``.
        setup_work: What the accurate preconditioner takes to build, counted in
            Hessian products; 0 if it is as quick, but only good near a minimum.
    """

    point: Array
    cost: float
    noise: float
    setup_work: float = np.inf

    @cached_property
    def euclidean_gradient(self) -> Array:
        """The gradient in the space of all matrices."""
        return self._differentiate()

    @cached_property
    def multipliers(self) -> Array:
        """The Lagrange multipliers of the unit rows, as a column."""
        return row_dots(self.euclidean_gradient, self.point)

    @cached_property
    def gradient(self) -> Array:
        """The gradient on the product of spheres."""
        gradient: Array = self.euclidean_gradient - self.multipliers * self.point
        if gradient.dtype == np.float64:
            # Near a minimum, what rounding left along the rows would be most of it.
            gradient -= row_dots(gradient, self.point) * self.point
        return gradient

    def hessian(self, precision: Precision) -> Operator:
        """Return the Hessian on the product of spheres."""
        curvature = self.euclidean_hessian(precision)
        point = self.point.astype(precision, copy=False)
        multipliers = self.multipliers.astype(precision, copy=False)

        def hessian(direction: Array) -> Array:
            product = curvature(direction)
            product -= multipliers * direction
            product -= row_dots(product, point) * point
            return product

        return hessian

    @abc.abstractmethod
    def _differentiate(self) -> Array:
        """Compute the Euclidean gradient, which a rejected point never needs."""

    @abc.abstractmethod
    def euclidean_hessian(self, precision: Precision) -> Operator:
        """Return the Hessian in the space of all matrices."""

    @abc.abstractmethod
    def preconditioner(self, precision: Precision, accurate: bool) -> Operator:
        """Return a positive definite guess at the inverse of `hessian`."""


class Cost(abc.ABC):
    """A smooth function of a factor with unit rows, of any number of columns.

    Attributes:
        negligible: A cost, or a gain in cost, that rounding alone explains.
        row_weights: How much each variable counts, roughly; a positive column.
        ill_conditioned: Whether the weights are too uneven for single precision and
            for the quick preconditioner.
        invariant: Whether rotating the factor leaves the cost unchanged, so that the
            Cholesky manifold can hold the minimum.
    """

    negligible: float
    row_weights: Array
    ill_conditioned: bool = False
    invariant: bool = True

    @abc.abstractmethod
    def at(self, point: Array) -> Expansion:
        """Evaluate the cost; if well conditioned, in the precision of ``point``."""

    def starts_accurate(self, first: Expansion) -> bool:
        """Say whether the accurate preconditioner is worth building at once."""
        return (
            self.ill_conditioned and 0 < first.setup_work < thresholds.EAGER_SETUP_WORK
        )
