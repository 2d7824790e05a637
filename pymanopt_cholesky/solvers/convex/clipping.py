"""The proximal map of the eigenvalues: clipping to a window, after a logarithm's push.

It minimises ``|x - values|**2 / 2 - barrier * sum(log(x + shift))`` over ``x >= 0``,
within a `ConditionLimit` if there is one. Each ``x`` is its own minimum, clipped to the
window ``[t, ratio * t + offset]``, and ``t`` is the root of a rising function.
"""

import numpy as np

from ...linalg.arrays import EPSILON, Array
from ...problem.condition import ConditionLimit


class Clipping:
    """The map at some ascending eigenvalues, and its derivative.

    Args:
        values: The eigenvalues.
        limit: The limit on the condition number, if any.
        barrier: The weight of the logarithms.
        shift: What is added under them.
        edge: ``t``, if that may not move.

    Attributes:
        clipped: ``x``.
        pushes: ``x - values``, with its own digits however small it is.
        low: Marks the eigenvalues at the lower end of the window.
        high: Marks those at the upper end.
        slide: A vector ``a`` such that the window's own move adds ``a a'`` to the
            derivative of ``x``.
    """

    def __init__(
        self,
        values: Array,
        limit: ConditionLimit | None,
        barrier: float = 0.0,
        shift: float = 0.0,
        edge: float | None = None,
    ) -> None:
        self._barrier, self._shift = barrier, shift
        # Shifted, the eigenvalues keep their digits however near zero they are pushed.
        self._own = own = _pushed(values + shift, barrier)
        ratio, offset = (limit.ratio, limit.offset) if limit else (1.0, np.inf)
        self._ratio, self._offset = ratio, offset - (ratio - 1) * shift
        lowest = shift + (-offset / (ratio - 1) if offset < 0 else 0.0)
        lowest = max(lowest, 1e-100 * bool(barrier))
        # Eigenvalue j leaves the upper end when the lower end reaches this.
        self._releases = (own - self._offset) / ratio
        bottom = lowest if edge is None else edge + shift
        self.low, self.high = own < bottom, self._releases > bottom
        slides = edge is None and self._slope(bottom, self.low, self.high)[0] < 0
        if slides:
            bottom = self._balance(bottom)
        shifted = np.where(self.high, ratio * bottom + self._offset, own)
        self._shifted = shifted = np.where(self.low, bottom, shifted)
        self._forces = (shifted - own) * self._stiffness(shifted, own)
        self.slide = np.zeros(len(values))
        if slides and self.low.any():
            # Under a high ratio, the forces at the top are lost in their eigenvalues.
            top = np.abs(self._forces[self.high]) + EPSILON * own[self.high] / ratio
            self._forces[self.high] = (
                -self._forces[self.low].sum() / ratio * top / top.sum()
            )
            self.slide = 1.0 * self.low + ratio * self.high
            self.slide /= np.sqrt(self.slide**2 @ self._stiffness(shifted, shifted))
        self.clipped = shifted - shift
        self.pushes = self._forces + (barrier / shifted if barrier else 0.0)

    def resistances(self, columns: Array | slice = slice(None)) -> Array:
        """Return 1 less the divided differences of ``x``, in some columns."""
        shifted, inside = self._shifted, ~(self.low | self.high)
        soft = self._stiffness(shifted[:, None], shifted[columns], 0.0)
        moves = np.abs(shifted[:, None] - shifted[columns])
        moves[inside[:, None] & inside[columns]] = 1.0
        resisted = soft * moves + np.abs(self._forces[:, None] - self._forces[columns])
        ratios: Array = np.divide(
            resisted, resisted + moves, out=np.ones_like(moves), where=moves > 0
        )
        return ratios

    def _stiffness(
        self, first: Array | float, second: Array, base: float = 1.0
    ) -> Array:
        """Return the divided difference of the derivative of what is minimised."""
        if not self._barrier:
            return np.full(np.broadcast(first, second).shape, base)
        return np.asarray(base + self._barrier / (first * second))

    def _slope(self, bottom: float, low: Array, high: Array) -> tuple[float, float]:
        """Return the first two derivatives in the window's lower end."""
        top, ratio = self._ratio * bottom + self._offset, self._ratio
        slope = curvature = 0.0
        for end, gain, marks, part in (
            (bottom, 1.0, self._own, low),
            (top, ratio**2, self._releases, high),
        ):
            if part.any():
                stiffness = self._stiffness(end, self._own[part])
                slope += gain * float((bottom - marks[part]) @ stiffness)
                curvature += (
                    gain * part.sum() * float(self._stiffness(end, np.array(end)))
                )
        return slope, curvature

    def _balance(self, lowest: float) -> float:
        """Find the lower end: first the eigenvalues that it clips, then its value."""
        own, releases = self._own, self._releases
        marks = np.unique(np.concatenate([own, releases, [lowest]]).clip(lowest))
        first, last = 0, len(marks) - 1
        while last - first > 1:
            mark = marks[middle := (first + last) // 2]
            if self._slope(mark, own < mark, releases > mark)[0] < 0:
                first = middle
            else:
                last = middle
        self.low, self.high = own <= marks[first], releases >= marks[last]
        if not self.low.any():
            self.high = self.low
            return float(marks[last])
        # The slope is concave, so Newton's steps rise to its root.
        bottom, before = max(float(marks[first]), 1e-300), -1.0
        while bottom > before:
            slope, curvature = self._slope(bottom, self.low, self.high)
            bottom, before = min(bottom - slope / curvature, marks[last]), bottom
        return before


def _pushed(values: Array, barrier: float) -> Array:
    """Return the positive root of ``x - values = barrier / x``."""
    if not barrier:
        return values
    larger = (np.abs(values) + np.sqrt(values**2 + 4 * barrier)) / 2
    return np.asarray(np.where(values > 0, larger, barrier / larger))
