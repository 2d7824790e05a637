"""What the engine needs to know about a cost."""

import abc
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..linalg.arrays import Array, Operator, row_dots
from ..manifolds.rows import UNIT_ROWS, Geometry

if TYPE_CHECKING:
    from .curvature import Curvature

# What the interpreter adds to one step, counted in floating-point operations.
OVERHEAD = 4e6


class Cost(abc.ABC):
    """A smooth function of a factor, of any sign and with any constant added.

    Attributes:
        geometry: Where the rows of the factor may lie.
        row_weights: How much each variable counts, roughly; a positive column.
        negligible: A gain that rounding the entries of the matrix alone explains.
        is_invariant: Whether rotating the factor leaves the cost as it is, so that the
            Cholesky manifold can hold the minimum.
        is_quadratic: Whether it is quadratic in ``X``, at least piece by piece.
        has_dense_hessian: Whether `Local.dense_hessian` has a closed form.
    """

    geometry: Geometry = UNIT_ROWS
    row_weights: Array
    negligible = 0.0
    is_invariant = is_quadratic = True
    has_dense_hessian = False

    @abc.abstractmethod
    def at(self, point: Array) -> "Local":
        """Evaluate the cost at a factor, which nobody may change afterwards."""

    def value_at(self, point: Array) -> float:
        """Return the value alone, to full precision."""
        return self.at(point).value

    def matrix(self, point: Array) -> Array:
        """Return the ``X`` that a point stands for."""
        return np.asarray(point @ point.T)

    def wrapped(self, wrap: "Callable[[Cost], Cost]") -> "Cost":
        """Replace the cost of ``Y Y'`` that is inside this one, or else this one."""
        return wrap(self)

    @abc.abstractmethod
    def operations(self, rank: int) -> float:
        """Return what one step takes, roughly, with the `OVERHEAD`."""


class Local(abc.ABC):
    """A cost at one factor, with the products that its derivatives share.

    Attributes:
        cost: The cost.
        point: The factor.
        value: The value there; infinite where the cost is not defined.
        noise: The size of the rounding error in ``value``, in double precision.
        error: What single precision adds to that, if it was used.
        euclidean_gradient: The gradient in the space of all matrices.
        multipliers: The Lagrange multipliers of the rows' lengths, as a column.
        gradient: The gradient among the moves that the geometry allows.
    """

    cost: Cost
    point: Array
    value: float
    noise: float
    error = 0.0

    @property
    def scale(self) -> float:
        """The size beside which a gain is judged. This default suits a distance."""
        return self.value

    @property
    def loadings(self) -> Array:
        """The part of the factor that makes up ``X``, with zeros for any other."""
        return self.point

    def penalties(self, rank: int) -> Array:
        """Return the weight of a penalty on each column, which `curvature` omits."""
        return np.zeros(rank)

    @property
    def normals(self) -> Array:
        """The direction in which each row may not move."""
        return self.cost.geometry.normals(self.point)

    def moved(self, point: Array, gain: float) -> "Local":
        """Evaluate at the end of a step from here, as precisely as its gain needs.

        A cost may save work here, as by forming its products in single precision.
        """
        return self.cost.at(point)

    def measured_noise(self) -> float:
        """Return `noise`, or a better figure if that is worth a few evaluations."""
        return self.noise

    def is_all_noise(self) -> bool:
        """Say whether the value is too noisy to show that this is a minimum."""
        return False

    def _set_gradient(self, euclidean: Array) -> None:
        self.euclidean_gradient = euclidean
        self.multipliers = self.cost.geometry.multipliers(self.point, euclidean)
        self.gradient = euclidean - self.multipliers * self.point

    def hessian(self) -> Operator:
        """Return the Hessian among those moves."""
        curvature = self.euclidean_hessian()

        def hessian(direction: Array) -> Array:
            product = curvature(direction)
            product -= self.multipliers * direction
            product -= row_dots(product, self.normals) * self.normals
            return product

        return hessian

    def dense_hessian(self, bases: Array) -> Array:
        """Return `euclidean_hessian` as a matrix, in the geometry's ``bases``."""
        hessian, columns = self.euclidean_hessian(), []
        for row, basis in enumerate(bases):
            for axis in basis:
                direction = np.zeros_like(self.point)
                direction[row] = axis
                columns.append((bases @ hessian(direction)[:, :, None]).ravel())
        return np.array(columns)

    @abc.abstractmethod
    def euclidean_hessian(self) -> Operator:
        """Return the Hessian in the space of all matrices."""

    @abc.abstractmethod
    def curvature(self) -> "Curvature":
        """Return a simple model of the Hessian, from which preconditioners come."""
