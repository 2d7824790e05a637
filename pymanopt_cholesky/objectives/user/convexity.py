"""A watch on a cost that is said to be convex, for any sign that it is not."""

import math
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    Operator,
    correlation_from,
    inner,
    unit_rows,
)
from .measured import Functions


class Tangent(NamedTuple):
    """A cost's value and slopes at a matrix. The value is NaN if it was not needed."""

    matrix: Array
    value: float
    slopes: Array

    def overshoot(self, other: "Tangent") -> float:
        """Return how far either tangent is seen to pass above the cost at the other."""
        move = other.matrix - self.matrix
        first, last = inner(self.slopes, move) / 2, inner(other.slopes, move) / 2
        # Slopes are taken to have six digits, since they may come from differences.
        lengths = sum(inner(x, x) ** 0.5 for x in (self.slopes, other.slopes))
        doubt = 1e-6 * lengths * inner(move, move) ** 0.5
        overshoot = (first - last) / 2
        if not math.isnan(rise := other.value - self.value):
            rounding = 100 * EPSILON * (abs(self.value) + abs(other.value))
            overshoot = max(overshoot, max(first - rise, rise - last) - rounding)
        return float(overshoot - doubt)


class Watched:
    """Functions that compare each evaluation with the one before.

    Attributes:
        overshoot: The most by which a tangent has passed above the cost.
    """

    def __init__(self, functions: Functions) -> None:
        self._functions, self.overshoot = functions, 0.0
        self._last: Tangent | None = None

    def value(self, matrix: Array) -> float:
        return self._functions.value(matrix)

    def value_and_slopes(self, matrix: Array, with_value: bool) -> tuple[float, Array]:
        value, slopes = self._functions.value_and_slopes(matrix, with_value)
        if math.isfinite(value + inner(slopes, slopes)):
            tangent = Tangent(matrix, value if with_value else math.nan, slopes)
            self._compare(tangent)
            self._last = tangent
        return value, slopes

    def change_of_slopes(self, matrix: Array) -> Operator | None:
        return self._functions.change_of_slopes(matrix)

    def probe(self, floor: float, seed: int) -> float:
        """Compare the latest tangent with the cost at matrices near and far.

        Returns:
            The median change in the cost, a tenth of the way to a random matrix. Where
            the cost is not defined there, the way is shorter.
        """
        if (tangent := self._last) is None:
            return 0.0
        changes, rng = [], np.random.default_rng(seed)
        for rank in (1, 2, 3):
            factor = unit_rows(rng.normal(size=(len(tangent.matrix), rank)))
            move = correlation_from(factor, floor) - tangent.matrix
            for share in (0.9, 0.1, 1e-2, 1e-4, 1e-6):
                value = self.value_and_slopes(tangent.matrix + share * move, True)[0]
                self._compare(tangent)
                if share <= 0.1 and value < math.inf:
                    changes.append(abs(value - tangent.value))
                    break
        return float(np.median(changes or [0.0]))

    def _compare(self, tangent: Tangent) -> None:
        if self._last is not None:
            self.overshoot = max(self.overshoot, self._last.overshoot(tangent))
