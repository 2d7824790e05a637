"""What all costs of a user share: their scale and their rounding error are measured."""

import abc
import math
from typing import Protocol

import numpy as np

from ...linalg.arrays import EPSILON, Array, Operator, inner
from ..base import Cost, Local

# The length of the moves over which differences of the gradient are taken.
PROBE = 1e-7
# Below this share of the scale, a step's gain follows from the slopes at its two ends.
# That saves a call to the cost, and is not lost in the rounding of its value. Over
# longer steps, the error of that rule would show in the history.
_SHORT_STEP = 1e-8


class Functions(Protocol):
    """A function of the matrix, with the methods of `UserFunctions`."""

    def value(self, matrix: Array, /) -> float: ...

    def value_and_slopes(
        self, matrix: Array, with_value: bool, /
    ) -> tuple[float, Array]: ...

    def change_of_slopes(self, matrix: Array, /) -> Operator | None: ...


class MeasuredCost(Cost):
    """A cost of which nothing is known but values and slopes.

    Attributes:
        rng: Draws the directions of probes.
        scale: What turning each row by a tenth of a radian costs, as last measured.
        trusts_slopes: Whether the values after short steps come from the slopes.
    """

    is_quadratic = False
    scale, trusts_slopes = 0.0, True

    def __init__(self, rows: int, rng: np.random.Generator) -> None:
        self.row_weights, self.rng = np.ones((rows, 1)), rng

    @abc.abstractmethod
    def value_at(self, point: Array) -> float: ...


class MeasuredLocal(Local):
    """Such a cost at one point. A subclass evaluates it, and sets the cost's scale.

    Args:
        cost: The cost.
        point: The point.
        before: The point from which a step led here, if one did.
        is_short: Whether to take the value from the slopes along that step.
    """

    cost: MeasuredCost

    def __init__(
        self,
        cost: MeasuredCost,
        point: Array,
        before: "MeasuredLocal | None" = None,
        is_short: bool = False,
    ) -> None:
        self.cost, self.point, self._is_estimate = cost, point, is_short
        self.value, gradient = self._evaluate(before, not is_short)
        self._set_gradient(gradient)
        if before and is_short and self.value < math.inf:
            move = point - before.point
            first, last = inner(before.gradient, move), inner(self.gradient, move)
            # A steep end shows that the step was longer than it seemed.
            if abs(last) <= 10 * _SHORT_STEP * cost.scale:
                self.value = before.value + (first + last) / 2
            else:
                self.value = cost.value_at(point)
        self.noise = 8 * EPSILON * abs(self.value)

    @abc.abstractmethod
    def _evaluate(
        self, before: "MeasuredLocal | None", with_value: bool
    ) -> tuple[float, Array]:
        """Return the value, which may be 0 unless asked for, and the gradient."""

    @property
    def scale(self) -> float:
        # One stiff term can inflate the curvature, and a constant the value.
        return min(abs(self.value), self.cost.scale)

    def moved(self, point: Array, gain: float) -> Local:
        cost = self.cost
        is_short = cost.trusts_slopes and gain <= _SHORT_STEP * cost.scale
        if self._is_estimate and not is_short:
            self.value, self._is_estimate = cost.value_at(self.point), False
        return type(self)(cost, point, self, is_short)

    def measured_noise(self) -> float:
        # A difference of large terms is far noisier than its size says.
        spread = self._spread(3)
        return self.noise + 4 * spread if spread < math.inf else 0.0

    def is_all_noise(self) -> bool:
        # The scale may itself come from noise, which a real move would show.
        change = abs(self.cost.value_at(self._nearby(0.1)) - self.value)
        scale = min(change if change < math.inf else abs(self.value), self.cost.scale)
        return not self._spread(8) + self.noise <= 1e-6 * scale

    def _spread(self, count: int) -> float:
        """Return the range of the values at points that differ only by rounding."""
        values = [self.cost.value_at(self._nearby(4 * EPSILON)) for _ in range(count)]
        return max(values) - min(values)

    def _nearby(self, length: float) -> Array:
        """Move the point at random."""
        return self.cost.geometry.nearest(self.point + length * self._random_move())

    def _random_move(self) -> Array:
        return self.cost.rng.random(self.point.shape[::-1]).T - 0.5
