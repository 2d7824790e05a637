"""The Levenberg-Marquardt method: Newton's, with a damped Hessian."""

from typing import Any

from pymanopt import Problem

from ..pickling import public
from .base import Iterate, Step, StepOptimizer
from .newton_equation import NewtonEquation

_LEAST_DAMPING = 1e-8
# Enough quadruplings to outweigh any finite Hessian.
_MAX_ATTEMPTS = 60


@public
class LevenbergMarquardt(StepOptimizer):
    """Riemannian Levenberg-Marquardt, for any smooth cost.

    Each step solves ``(Hess + mu I) step = -grad`` by conjugate gradients, without
    forming the Hessian. The shift ``mu`` is a damping factor times the gradient's norm,
    so it follows the scale of the cost and vanishes fast enough for quadratic
    convergence. The damping falls when the quadratic model predicts the gain well, and
    rises when it does not or when the shifted Hessian is indefinite.

    Args:
        line_searcher: Shortens a step that gained too little, which is cheaper than
            solving again. By default a `GeodesicLineSearcher`.
        **kwargs: Stopping rules and verbosity, as for any pymanopt optimizer.
    """

    def _stepper(self, problem: Problem, deadline: float) -> Step:
        manifold = problem.manifold
        equation = NewtonEquation(problem, self._min_gradient_norm, deadline)
        search = self._new_search(problem)
        damping = 1.0

        def step(at: Iterate) -> tuple[float, Any]:
            nonlocal damping
            for _ in range(_MAX_ATTEMPTS):
                shift = damping * at.gradient_norm
                direction, is_definite = equation.solve(at, shift)
                if is_definite:
                    break
                damping *= 4
            norm = float(manifold.norm(at.point, direction))
            slope = float(manifold.inner_product(at.point, at.gradient, direction))
            if not slope < 0:
                return 0.0, at.point
            # Conjugate gradients leave <step, (Hess + shift I) step> equal to -slope.
            predicted = (shift * norm**2 - slope) / 2

            length, point = norm, manifold.retraction(at.point, direction)
            ratio = (at.cost - float(problem.cost(point))) / predicted
            if not ratio > 0.25:
                length, point = search(at, direction)
                # If the minimum was there after all, only rounding spoilt the ratio.
                ratio = 1.0 if length > 0.9 * norm else 0.0
            if ratio > 0.75:
                damping = max(damping / 4, _LEAST_DAMPING)
            elif ratio <= 0.25:
                damping *= 4
            return length, point

        return step
