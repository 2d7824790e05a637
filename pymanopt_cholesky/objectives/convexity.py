"""A watch on a cost that is said to be convex, for any sign that it is not."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import EPSILON, Array, Operator, correlation_from, inner, unit_rows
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

    def probe(self, floor: float, rng: np.random.Generator) -> None:
        """Compare the latest tangent with the cost at matrices near and far."""
        if (tangent := self._last) is None:
            return
        for rank, share in itertools.product((1, 3), (0.9, 0.3, 0.03)):
            factor = unit_rows(rng.normal(size=(len(tangent.matrix), rank)))
            move = correlation_from(factor, floor) - tangent.matrix
            self.value_and_slopes(tangent.matrix + share * move, True)
            self._compare(tangent)

    def _compare(self, tangent: Tangent) -> None:
        if self._last is not None:
            self.overshoot = max(self.overshoot, self._last.overshoot(tangent))
