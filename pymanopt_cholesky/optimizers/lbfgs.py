"""Limited-memory BFGS, which takes the problem's preconditioner as its first guess."""

from typing import Any

import numpy as np
from pymanopt import Problem
from typing_extensions import Unpack

from ..checks import as_count
from ..linalg.arrays import Array, Operator
from ..manifolds.spheres import Spheres
from ..pickling import public
from .base import Iterate, LineSearcher, OptimizerOptions, Step, StepOptimizer, tangent
from .secant_pairs import StackedPairs, TransportedPairs


@public
class LimitedMemoryBFGS(StepOptimizer):
    """The quasi-Newton method behind ``method="auto"``. It needs no Hessian.

    Each direction is ``-H G``, where ``G`` is the gradient and ``H`` the problem's
    preconditioner (by default the identity), rescaled and then corrected to agree with
    the latest steps. Unlike conjugate gradients, it loses nothing when the
    preconditioner changes or the line search is rough. If a direction fails to
    descend, the memory is cleared.

    It works on any manifold with a ``transport``. On a `CholeskyManifold` a step costs
    ``O(memory * n * rank)`` beside the cost, gradient and preconditioner.

    Args:
        memory: How many steps to remember. With 0 it follows the preconditioned
            gradient, which is Newton's method if that inverts the Hessian.
        line_searcher: By default a `GeodesicLineSearcher`.
        **kwargs: Stopping rules and verbosity, as for any pymanopt optimizer.
    """

    def __init__(
        self,
        memory: int = 10,
        *,
        line_searcher: LineSearcher | None = None,
        **kwargs: Unpack[OptimizerOptions],
    ) -> None:
        super().__init__(line_searcher=line_searcher, **kwargs)
        self._memory = as_count(memory, "memory", 0)

    def _parameters(self) -> dict[str, Any]:
        return {**super()._parameters(), "memory": self._memory}

    def _stepper(self, problem: Problem, deadline: float) -> Step:
        manifold, search = problem.manifold, self._new_search(problem)
        stacked = isinstance(manifold, Spheres) and self._memory > 0
        kind = _ChordPairs if stacked else TransportedPairs
        pairs = kind(manifold, self._memory)
        previous: tuple[Iterate, Any] | None = None

        def step(at: Iterate) -> tuple[float, Any]:
            nonlocal pairs, previous

            def precondition(vector: Any) -> Any:
                scaled = problem.preconditioner(at.point, vector)
                return tangent(manifold, at.point, scaled)

            if previous is not None:
                pairs.learn(*previous, at)
            direction = -pairs.solve(at, precondition)
            length, point = search(at, direction)
            if length == 0 and previous is not None:
                pairs = kind(manifold, self._memory)
                direction = -pairs.solve(at, precondition)
                length, point = search(at, direction)
            if length and self._memory:
                norm = float(manifold.norm(at.point, direction))
                previous = at, length / norm * direction
            return length, point

        return step


class _ChordPairs:
    """The memory of the default descent, kept to the tangents of a manifold."""

    def __init__(self, manifold: Spheres, memory: int) -> None:
        self._project = manifold.to_tangent_space
        self._pairs = StackedPairs(manifold.n * manifold.rank, memory)

    def learn(self, before: Iterate, step: Any, after: Iterate) -> None:
        self._pairs.learn(after.point - before.point, after.gradient - before.gradient)

    def solve(self, at: Iterate, precondition: Operator) -> Array:
        def on_tangents(vector: Array) -> Array:
            return np.asarray(precondition(self._project(at.point, vector)))

        self._pairs.rescale(on_tangents, at.point.shape)
        return self._project(at.point, self._pairs.solve(at.gradient, on_tangents))
