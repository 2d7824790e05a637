"""Linear limits on the grid, where each entry's rounding error adds to their values."""

import numpy as np
import scipy.linalg

from ...linalg.active_set import Ends
from ...linalg.arrays import Array
from ...linalg.polyhedra import Polyhedron, as_dense

_MAX_PASSES = 200


class CountLimits:
    """The limits on the counts of ticks, all other entries being given.

    Args:
        limits: The bounds on the counts, and the linear limits with their slack.
    """

    def __init__(self, limits: Polyhedron) -> None:
        self._limits, self._matrix = limits, as_dense(limits.matrix)

    def _outside(self, values: Array) -> Array:
        """Return how far each column of values misses the limits, beyond the slack."""
        lowest, highest = (end[:, None] for end in self._limits.ends)
        outside = values - values.clip(lowest, highest)
        return np.where(np.abs(outside) > self._limits.slack[:, None], outside, 0.0)

    def admits(self, counts: Array) -> bool:
        """Say whether counts meet the limits."""
        return not self._outside(self._matrix @ counts[:, None]).any()

    def mended(self, counts: Array, exact: Array) -> Array:
        """Meet the limits, chiefly by rounding the other way where that costs least.

        What whole ticks cannot make up, a few counts do by ceasing to be whole.
        """
        matrix, counts = self._matrix, counts.copy()
        for _ in range(_MAX_PASSES):
            outside = self._outside(values := matrix @ counts[:, None])[:, 0]
            if not outside.any():
                return counts
            moves = self._limits.clip(counts - np.sign(outside @ matrix)) - counts
            gains = outside @ outside - self._squares(values + matrix * moves)
            prices = np.maximum(1 + 2 * moves * (counts - exact), 0.0) + 0.1
            order = np.flatnonzero(gains > 1e-9 * (outside @ outside))
            if not order.size:
                break
            order = order[np.argsort(prices[order] / gains[order])]
            left = self._squares(values + (matrix[:, order] * moves[order]).cumsum(1))
            chosen = order[: np.argmax(np.append(np.diff(left), 0.0) >= 0) + 1]
            counts[chosen] += moves[chosen]
        return self._with_fractions(counts)

    def _squares(self, values: Array) -> Array:
        return np.asarray(np.sum(self._outside(values) ** 2, axis=0))

    def _with_fractions(self, counts: Array) -> Array:
        """Move as few counts as will meet the limits, by any amount."""
        limits = self._limits
        has_room = (limits.lower < counts) & (counts < limits.upper)
        candidates = self._matrix * np.where(has_room, 1.0, 1e-3)
        order = scipy.linalg.qr(candidates, mode="r", pivoting=True)[1]
        values = self._matrix @ counts
        ends = Ends(*(end - values for end in limits.ends))
        for count in range(1, min(2 * len(values), len(counts)) + 1):
            chosen, moved = order[:count], counts.copy()
            lower, upper = (
                x[chosen] - counts[chosen] for x in (limits.lower, limits.upper)
            )
            few = Polyhedron(
                self._matrix[:, chosen], ends, lower, upper, limits.slack / 2
            )
            moved[chosen] += few.clip(
                few.nearest(np.zeros(count), np.ones(count)).shift
            )
            if np.abs(moved - counts).max() <= len(values) and self.admits(moved):
                return moved
        return counts
