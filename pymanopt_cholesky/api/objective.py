"""The weighted distance as pymanopt Functions, for people who drive pymanopt."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pymanopt

from ..linalg.arrays import Array
from ..linalg.underflow import ignoring_underflow
from ..manifolds.cholesky import CholeskyManifold
from ..manifolds.spheres import Spheres
from ..objectives.base import Cost
from ..objectives.derivatives import Derivatives
from ..objectives.distance import distance_cost
from ..pickling import public
from .types import MatrixLike
from .validation.targets import TargetLike, read_target
from .validation.weights import read_norm


@public
class Objective:
    """A weighted distance on a manifold, as pymanopt Functions.

    The five share the products with the target that they need at a point, so the
    gradient, and each further Hessian product, take no more passes than they must.

    Attributes:
        manifold: The manifold.
        cost: ``sum(W * (Y @ Y.T - C)**2) / 4``, a quarter of the squared distance.
        euclidean_gradient: ``(W * (Y @ Y.T - C)) @ Y``.
        euclidean_hessian: The derivative of that in a given direction.
        riemannian_gradient: The gradient on the manifold.
        riemannian_hessian: The Hessian on the manifold, applied to a tangent vector.
    """

    def __init__(self, manifold: Spheres, cost: Cost, scale: float) -> None:
        self.manifold = manifold
        self._cost = cost
        self._recent: list[Derivatives] = []
        at = self._at

        def function(formula: Callable[..., object]) -> Any:
            wrapped = ignoring_underflow(formula)
            # pymanopt counts the arguments, and does not look through a wrapper.
            vars(wrapped)["__signature__"] = inspect.signature(formula)
            return pymanopt.function.numpy(manifold)(wrapped)

        self.cost = function(lambda point: np.float64(scale * at(point).local.value))
        self.euclidean_gradient = function(
            lambda point: scale * at(point).local.euclidean_gradient
        )
        self.euclidean_hessian = function(
            lambda point, vector: (
                scale * at(point).local.euclidean_hessian()(np.asarray(vector))
            )
        )
        self.riemannian_gradient = function(lambda point: scale * at(point).gradient)
        self.riemannian_hessian = function(
            lambda point, vector: scale * at(point).hessian(np.asarray(vector))
        )

    def problem(self, *, preconditioned: bool = True) -> pymanopt.Problem:
        """Return a ``pymanopt.Problem`` for any stock optimizer.

        It is fast if the manifold has the order that `pivot_order` gives for the start.
        Under uneven entry weights, the preconditioner has a block for each row.
        pymanopt's tolerances are absolute, so scale them with the weights.

        Args:
            preconditioned: ``False`` leaves the preconditioner out, as in the paper.
        """

        @ignoring_underflow
        def preconditioner(point: Array, vector: Array) -> Array:
            return self._at(point).preconditioner(np.asarray(vector))

        return pymanopt.Problem(
            self.manifold,
            self.cost,
            riemannian_gradient=self.riemannian_gradient,
            riemannian_hessian=self.riemannian_hessian,
            preconditioner=preconditioner if preconditioned else None,
        )

    def _at(self, point: Array) -> Derivatives:
        # Points are compared by value, since a caller may change one in place. Two are
        # kept: an optimizer returns to the last one when it rejects a step.
        for position, derivatives in enumerate(self._recent):
            if np.array_equal(derivatives.local.point, point):
                self._recent.insert(0, self._recent.pop(position))
                return derivatives
        local = self._cost.at(np.array(point, dtype=np.float64, order="F"))
        derivatives = Derivatives(self.manifold, local)
        self._recent = [derivatives, *self._recent[:1]]
        return derivatives


@public
@ignoring_underflow
def weighted_distance(
    manifold: CholeskyManifold,
    target: TargetLike,
    *,
    weights: MatrixLike | None = None,
    metric: MatrixLike | None = None,
) -> Objective:
    """Build the cost ``sum(W * (Y @ Y.T - C)**2) / 4`` and its derivatives.

    For a unit diagonal this is the paper's half of the sum over ``i < j``. With a
    metric, ``Omega @ (Y @ Y.T - C) @ Omega`` takes the place of the weighted residual.
    Without entry weights, a Hessian product is one pass over the target.

    Args:
        manifold: A `CholeskyManifold`.
        target: The matrix ``C``, as for `nearest_correlation`. It is copied.
        weights: ``(n, n)`` entry weights, zeros allowed, or ``n`` variable weights.
        metric: A positive definite ``Omega``, in place of ``weights``.

    Example:
        >>> from pymanopt_cholesky import CholeskyManifold
        >>> objective = weighted_distance(CholeskyManifold(2, 2), np.eye(2))
        >>> float(objective.cost(np.array([[1.0, 0.0], [0.6, 0.8]])).round(12))
        0.18
    """
    if not isinstance(manifold, Spheres):
        raise TypeError(f"manifold must be a CholeskyManifold, found {manifold}")
    checked, labels = read_target(target, "raise")
    if checked.n != manifold.n:
        raise ValueError(
            f"target must have shape {(manifold.n, manifold.n)} to suit the manifold, "
            f"found {(checked.n, checked.n)}"
        )
    norm, scale = read_norm(weights, metric, labels, checked.n)
    return Objective(manifold, distance_cost(checked, norm, careful=True), scale)
