"""A cost's derivatives, carried from the product of spheres to a manifold within it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pymanopt

from ..linalg.arrays import Array, Operator, times
from ..manifolds.cholesky import CholeskyManifold
from ..manifolds.spheres import Spheres
from .base import Local
from .curvature import Preconditioner

# Below this diagonal entry of the leading block, the rotation is left out.
_SINGULAR = 1e-6
# A preconditioner that takes up to so many evaluations is worth building at any point.
_LEAST_BUDGET = 15


class Derivatives:
    """The gradient, Hessian and preconditioner at one point, each built when needed.

    Args:
        manifold: The Cholesky manifold, or the whole product of spheres.
        local: The cost at the point.
        budget: The steps that a preconditioner may take to build.
    """

    def __init__(self, manifold: Spheres, local: Local, budget: float = 0.0) -> None:
        self.manifold, self.local, self._budget = (
            manifold,
            local,
            max(budget, _LEAST_BUDGET),
        )

    @cached_property
    def gradient(self) -> Array:
        """The Riemannian gradient."""
        # Near a minimum, what rounding left along the rows would be most of it.
        return self.manifold.projection(self.local.point, self.local.gradient)

    def hessian(self, direction: Array) -> Array:
        """Apply the Riemannian Hessian."""
        return self.manifold.restrict(self._sphere_hessian(direction))

    @cached_property
    def _sphere_hessian(self) -> Operator:
        return self.local.hessian()

    @cached_property
    def sphere_preconditioner(self) -> Preconditioner:
        """The preconditioner ``P`` on the product of spheres."""
        return self.local.curvature().preconditioner(self.local, self._budget)

    @cached_property
    def preconditioner(self) -> Operator:
        """The preconditioner ``Gamma P Gamma'``, positive definite on the tangents.

        ``Gamma`` adds to a step on the spheres the rotation that restores the triangle
        of zeros. The cost does not feel that rotation, but the metric does.
        """
        manifold, solve = self.manifold, self.sphere_preconditioner.solve
        if not isinstance(manifold, CholeskyManifold) or manifold.rank == 1:
            return solve
        leading = manifold.order[: manifold.rank - 1]
        block = self.local.point[leading, :-1]
        if np.abs(block.diagonal()).min() < _SINGULAR:
            return lambda vector: manifold.restrict(solve(vector))
        point = self.local.point
        inverse = np.linalg.inv(block)
        upper = 1 - np.tri(manifold.rank - 1, manifold.rank)

        def precondition(vector: Array) -> Array:
            spin = point.T @ vector
            lifted = vector.copy(order="F")
            lifted[leading] -= upper * (inverse.T @ (upper * (spin - spin.T)[:-1]))
            step = solve(lifted)
            spin[:-1] = upper * (inverse @ (upper * step[leading]))
            spin[-1] = 0
            step -= times(point, spin - spin.T)
            return manifold.restrict(step)

        return precondition


def pymanopt_problem(
    manifold: Spheres,
    cost: Callable[[Array], float],
    gradient: Operator,
    preconditioner: Callable[[Array, Array], Array],
    hessian: Callable[[Array, Array], Array] | None = None,
) -> pymanopt.Problem:
    """Wrap Riemannian derivatives for pymanopt, which inspects their signatures."""
    function = pymanopt.function.numpy(manifold)
    return pymanopt.Problem(
        manifold,
        function(lambda point: cost(point)),
        riemannian_gradient=function(lambda point: gradient(point)),
        riemannian_hessian=hessian and function(hessian),
        preconditioner=preconditioner,
    )
