"""Costs as pymanopt Functions, for people who drive pymanopt."""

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
from ..objectives.user.chain_rule import ChainRule
from ..objectives.user.functions import Backend, UserFunctions
from ..pickling import public
from .types import MatrixLike
from .validation.targets import TargetLike, read_target
from .validation.weights import read_norm


@public
class Objective:
    """A cost on a manifold as pymanopt Functions, from one of the two factories.

    The five share the work that they need at a point, so the gradient, and each further
    Hessian product, take no more than they must.

    Attributes:
        manifold: The manifold.
        cost: The cost of a factor ``Y``. From `weighted_distance` that is
            ``sum(W * (Y @ Y.T - C)**2) / 4``, a quarter of the squared distance.
        euclidean_gradient: Its gradient among all ``(n, rank)`` matrices; for the
            distance, ``(W * (Y @ Y.T - C)) @ Y``.
        euclidean_hessian: The derivative of that in a given direction.
        riemannian_gradient: The gradient on the manifold.
        riemannian_hessian: The Hessian on the manifold, applied to a tangent vector.
    """

    def __init__(
        self,
        manifold: Spheres,
        cost: Cost,
        scale: float,
        quietly: Callable[[Any], Any] = ignoring_underflow,
    ) -> None:
        self.manifold = manifold
        self._cost, self._quietly = cost, quietly
        self._recent: list[Derivatives] = []
        at = self._at

        def function(formula: Callable[..., object]) -> Any:
            wrapped = quietly(formula)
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
        pymanopt's tolerances are absolute, so scale them with the weights or the cost.

        Args:
            preconditioned: ``False`` leaves the preconditioner out, as in the paper.
        """

        def preconditioner(point: Array, vector: Array) -> Array:
            return self._at(point).preconditioner(np.asarray(vector))

        return pymanopt.Problem(
            self.manifold,
            self.cost,
            riemannian_gradient=self.riemannian_gradient,
            riemannian_hessian=self.riemannian_hessian,
            preconditioner=self._quietly(preconditioner) if preconditioned else None,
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
    _check_manifold(manifold)
    checked, labels = read_target(target, "raise")
    if checked.n != manifold.n:
        raise ValueError(
            f"target must have shape {(manifold.n, manifold.n)} to suit the manifold, "
            f"found {(checked.n, checked.n)}"
        )
    norm, scale = read_norm(weights, metric, labels, checked.n)
    return Objective(manifold, distance_cost(checked, norm, careful=True), scale)


@public
def custom_cost(
    manifold: CholeskyManifold,
    cost: Callable[[Any], Any],
    *,
    gradient: Callable[[Any], Any] | None = None,
    hessian: Callable[[Any, Any], Any] | None = None,
    backend: Backend = "autograd",
) -> Objective:
    """Build ``cost(Y @ Y.T)`` and its derivatives, for any smooth cost of the matrix.

    The problem's preconditioner is fitted to the cost as `minimize` does it: Fisher's
    information for a likelihood, and otherwise a weight for each entry. It learns from
    the points at which it is applied. Values and derivatives depend on the point alone.

    Where the minimum has a lower rank than the manifold, as for max-cut, no order of
    the rows is good, and pymanopt's ``Oblique`` is quicker.

    Args:
        manifold: A `CholeskyManifold`.
        cost: Takes the ``(n, n)`` matrix, and returns a number of any sign. Where it is
            not finite or a factorisation fails, the value is infinite and the
            derivatives are NaN, so an optimizer shortens its step.
        gradient: Takes ``X`` and returns the ``(n, n)`` partial derivatives. Their
            diagonal counts only in the Euclidean derivatives.
        hessian: Takes ``X`` and a symmetric ``D``, and returns the derivative of the
            gradient along ``D``. By default it comes from the back end, or from central
            differences of ``gradient`` if that is given.
        backend: What the three are written in: ``"autograd"``, ``"jax"`` or
            ``"torch"``. Points and vectors are NumPy arrays in every case.

    Example:
        >>> from pymanopt_cholesky import CholeskyManifold
        >>> objective = custom_cost(CholeskyManifold(2, 2), lambda X: (X**4).sum())
        >>> float(objective.cost(np.array([[1.0, 0.0], [0.6, 0.8]])).round(12))
        2.2592
    """
    _check_manifold(manifold)
    functions = UserFunctions(cost, gradient, hessian, backend)
    # Trial points may lie where the cost is undefined, which is no news to the user.
    quietly = np.errstate(all="ignore")
    return Objective(manifold, ChainRule(functions, manifold.n), 1.0, quietly)


def _check_manifold(manifold: object) -> None:
    if not isinstance(manifold, Spheres):
        raise TypeError(f"manifold must be a CholeskyManifold, found {manifold}")
