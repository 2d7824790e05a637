"""Newton's method with a steepest-descent safeguard: the paper's Algorithm 2."""

from typing import Any

from pymanopt import Problem

from ..pickling import public
from .base import Iterate, Step, StepOptimizer, tangent
from .newton_equation import NewtonEquation

# Below this length a parabola gives a step's gain better than two rounded costs do.
_SHORT_STEP = 1e-5


@public
class Newton(StepOptimizer):
    """Riemannian Newton, made globally convergent as Grubišić and Pietersz propose.

    Each iteration minimises the cost along two geodesics, one in the Newton direction
    and one in the (preconditioned) direction of steepest descent, and keeps the lower
    point. Near a minimum with a positive definite Hessian, convergence is quadratic.

    The Hessian is never formed. The Newton equation is solved by conjugate gradients,
    which stop at negative curvature so that saddle points do not attract.

    Args:
        line_searcher: By default a `GeodesicLineSearcher`.
        **kwargs: Stopping rules and verbosity, as for any pymanopt optimizer.
    """

    def _stepper(self, problem: Problem, deadline: float) -> Step:
        manifold = problem.manifold
        equation = NewtonEquation(problem, self._min_gradient_norm, deadline)
        # The two directions differ in scale, so each needs its own memory of steps.
        searches = self._new_search(problem), self._new_search(problem)

        def gain(at: Iterate, direction: Any, length: float, point: Any) -> float:
            if length == 0:
                return -float("inf")
            if length > _SHORT_STEP:
                return at.cost - float(problem.cost(point))
            slope = manifold.inner_product(at.point, at.gradient, direction)
            return float(-slope / manifold.norm(at.point, direction) * length / 2)

        def step(at: Iterate) -> tuple[float, Any]:
            newton, _ = equation.solve(at)
            scaled = problem.preconditioner(at.point, at.gradient)
            steepest = -tangent(manifold, at.point, scaled)
            moves = []
            for search, direction in zip(searches, (newton, steepest), strict=True):
                move = search(at, direction)
                moves.append((gain(at, direction, *move), move))
            return max(moves, key=lambda pair: pair[0])[1]

        return step
