"""The equation ``(Hess + shift I) step = -grad``, solved with Hessian products only."""

import time
from typing import Any

from pymanopt import Problem

from .base import Iterate, tangent


class NewtonEquation:
    """Preconditioned linear conjugate gradients, for the iterates of one run.

    The residual is reduced by the factor by which the gradient has fallen since the
    start. That keeps the outer convergence quadratic (Dembo, Eisenstat and Steihaug's
    inexact Newton method), and does not depend on the scale of the cost.

    Args:
        problem: Supplies the Hessian and the preconditioner.
        goal: The gradient norm at which the run ends; solving far beyond it is waste.
        deadline: The ``time.time()`` after which a rough solution has to do.
    """

    def __init__(self, problem: Problem, goal: float, deadline: float) -> None:
        self._problem = problem
        self._goal = goal
        self._deadline = deadline
        self._largest_norm = 0.0

    def solve(self, at: Iterate, shift: float = 0.0) -> tuple[Any, bool]:
        """Return a step, and whether the operator looked positive definite.

        If it did not, the step is the solution so far: downhill, or zero.
        """
        problem, manifold, point = self._problem, self._problem.manifold, at.point
        self._largest_norm = max(self._largest_norm, at.gradient_norm)
        reduction = min(0.1, max(at.gradient_norm / self._largest_norm, 1e-8))
        tolerance = max(reduction * at.gradient_norm, 0.1 * self._goal)

        step = direction = manifold.zero_vector(point)
        # Rounding leaves a normal part in a small gradient, which no step can cancel.
        residual = manifold.to_tangent_space(point, -at.gradient)
        last_square = float("inf")
        # In floating point, an ill-conditioned equation needs more than dim steps.
        for _ in range(4 * int(manifold.dim)):
            scaled = tangent(manifold, point, problem.preconditioner(point, residual))
            square = float(manifold.inner_product(point, residual, scaled))
            if not square > 0:
                break
            direction = scaled + (square / last_square) * direction
            image = problem.riemannian_hessian(point, direction)
            image = tangent(manifold, point, image)
            if shift:
                image = image + shift * direction
            curvature = float(manifold.inner_product(point, direction, image))
            if not curvature > 0:
                return step, False
            step = step + (square / curvature) * direction
            residual = residual - (square / curvature) * image
            residual = manifold.to_tangent_space(point, residual)
            last_square = square
            is_solved = manifold.norm(point, residual) <= tolerance
            if is_solved or time.time() > self._deadline:
                break
        return step, True
