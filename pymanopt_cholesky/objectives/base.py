"""What a descent needs to know about a cost."""

import abc
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array, Operator, Precision, row_dots

# What the interpreter adds to one iteration, counted in floating-point operations.
OVERHEAD = 4e6


class Recipe(NamedTuple):
    """A way to build a positive definite guess at the inverse Hessian.

    Attributes:
        build: Returns the guess, for vectors in the given precision.
        work: What that takes, counted in evaluations of the cost and its gradient.
        is_exact: Whether it factorises the whole Hessian. That suits Newton steps in
            double precision, and is out of date after one step.
    """

    build: Callable[[Precision], Operator]
    work: float = 0.0
    is_exact: bool = False


class Terms(NamedTuple):
    """The cost ``sum(W * (Y Y' - C)**2) / 4 + sum(P * Y**2) / 2``.

    Attributes:
        target: ``C``.
        weights: ``W``, unless all are 1.
        penalties: ``P``, unless all are 0.
    """

    target: Array
    weights: Array | None
    penalties: Array | None = None


def best_recipe(recipes: Sequence[Recipe], allowance: float) -> Recipe:
    """Return the last recipe within an allowance of work, or else the first."""
    return next((each for each in recipes[::-1] if each.work <= allowance), recipes[0])


class Expansion(abc.ABC):
    """A cost at one factor, with the products that its derivatives share.

    Attributes:
        point: The factor.
        cost: The cost there.
        noise: The size of the rounding error in ``cost``.
        penalties: What a penalty on the columns adds to the diagonal of their Gram
            matrix, if there is one.
    """

    point: Array
    cost: float
    noise: float
    penalties: Array | None = None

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
        if gradient.itemsize == 8:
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
    def recipes(self, here: "Expansion") -> Sequence[Recipe]:
        """Return the preconditioners, the roughest first.

        Args:
            here: This expansion, or one that adds `penalties` to it.
        """

    def recipe(self, allowance: float) -> Recipe:
        """Return the best preconditioner within an allowance of work."""
        return best_recipe(self.recipes(self), allowance)

    def row_blocks(self) -> Array:
        """Return each row's ``sum_j W_ij y_j y_j'``; see `Cost.row_work`."""
        raise NotImplementedError


class Cost(abc.ABC):
    """A smooth function of a factor with unit rows, of any number of columns.

    Attributes:
        negligible: A cost, or a gain in cost, that rounding alone explains.
        row_weights: How much each variable counts, roughly; a positive column.
        ill_conditioned: Whether the weights are too uneven for Newton steps in single
            precision.
        precision: The lowest precision in which `at` can work.
        blur: A decrement that rounding in single precision could explain.
        eager_work: What a preconditioner may take to build at every point.
        invariant: Whether rotating the factor leaves the cost unchanged, so that the
            Cholesky manifold can hold the minimum.
    """

    negligible: float
    row_weights: Array
    ill_conditioned: bool = False
    precision: Precision = np.float64
    blur: float = 0.0
    eager_work: float = 0.0
    invariant: bool = True

    @abc.abstractmethod
    def at(self, point: Array) -> Expansion:
        """Evaluate the cost, in the precision of ``point``."""

    def near(self, anchor: Expansion, point: Array) -> Expansion:
        """Evaluate as `at` does; near an earlier evaluation, it may be quicker."""
        return self.at(point)

    @abc.abstractmethod
    def operations(self, rank: int) -> float:
        """Return what one iteration takes, roughly, with the `OVERHEAD`."""

    def row_work(self, rank: int) -> float:
        """Return the evaluations that `Expansion.row_blocks` takes, if it exists."""
        return np.inf

    def terms(self, rank: int) -> Terms | None:
        """Return the cost written out in dense arrays, if it has that form."""
        return None
