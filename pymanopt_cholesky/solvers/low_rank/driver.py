"""The way in which the default descents run `LimitedMemoryBFGS`."""

import abc
import math
from contextlib import suppress
from typing import Any, cast

from ...linalg.arrays import Array
from ...manifolds.mixed_precision import MixedSpheres
from ...optimizers.base import LineSearcher
from ...optimizers.lbfgs import LimitedMemoryBFGS
from .methods import EndOfCycleError


class Driver(abc.ABC):
    """The optimizer's problem and its line searcher in one, sharing the current point.

    The optimizer asks about no other point, so each is evaluated once. A
    ``pymanopt.Problem`` would take longer to set up than a small descent takes to run.
    Any method may end the run with `EndOfCycleError`.
    """

    manifold: MixedSpheres

    def run(self, start: Array, memory: int, max_iterations: int) -> None:
        """Run the optimizer once."""
        optimizer = LimitedMemoryBFGS(
            memory,
            line_searcher=cast("LineSearcher", self),
            max_iterations=max_iterations,
            max_time=math.inf,
            min_gradient_norm=0.0,
            min_step_size=0.0,
            verbosity=0,
        )
        with suppress(EndOfCycleError):
            optimizer.run(self, initial_point=start)

    def __deepcopy__(self, memo: Any) -> "Driver":
        # The optimizer copies its line searcher, but this one holds the run's state.
        return self

    @abc.abstractmethod
    def cost(self, point: Array) -> float:
        """Record the current point, and return its cost; called once for each step."""

    @abc.abstractmethod
    def riemannian_gradient(self, point: Array) -> Array:
        """Return the gradient at the current point."""

    @abc.abstractmethod
    def preconditioner(self, point: Array, vector: Array) -> Array:
        """Apply a guess at the inverse Hessian."""

    @abc.abstractmethod
    def move(self, direction: Array, slope: float) -> Array | None:
        """Go along a direction, and return the new point; ``None`` if none is lower."""

    def search(
        self,
        objective: Any,
        manifold: MixedSpheres,
        point: Array,
        direction: Array,
        cost: float,
        slope: float,
    ) -> tuple[float, Array]:
        """Call `move`, with the signature of pymanopt's line searchers."""
        moved = self.move(direction, float(slope))
        return (0.0, point) if moved is None else (math.inf, moved)
