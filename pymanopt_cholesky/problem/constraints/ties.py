"""Groups of entries that share one value, within bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...imports import load
from ...linalg.arrays import Array, Operator
from .base import MET, Entrywise, Pins, Projection
from .bounds import Bounds

# A tie that is this near 1 or -1, and no nearer to being met, is taken to end there.
_NEAR_END = 1e-3


@dataclass(frozen=True)
class Ties(Entrywise):
    """Entries with the same positive number in ``groups`` are equal.

    The members of a group have the same ``bounds``, which leave them some room: a group
    with one possible value is no tie, but so many fixed entries.
    """

    groups: Array
    bounds: Bounds

    @classmethod
    def within(cls, groups: Array, bounds: Bounds) -> Entrywise:
        """Return the ties, or just the bounds if nothing is tied."""
        return cls(groups, bounds) if groups.any() else bounds

    @cached_property
    def _members(self) -> tuple[Array, Array, Array]:
        """The flat position and group of each member, and each group's first member."""
        members = np.flatnonzero(self.groups)
        _, first, group = np.unique(
            self.groups.flat[members], return_index=True, return_inverse=True
        )
        return members, group, first

    def _tied(self, array: Array | float) -> Array:
        return np.asarray(
            np.broadcast_to(array, self.groups.shape).take(self._members[0])
        )

    def _sums(self, values: Array) -> Array:
        """Give each member the sum of its group."""
        group = self._members[1]
        return np.asarray(np.bincount(group, values)[group])

    def _means(self, values: Array, weights: Array) -> Array:
        # Measured from one member, equal values give that very value.
        _, group, first = self._members
        origin = values[first][group]
        return np.asarray(
            origin + self._sums(weights * (values - origin)) / self._sums(weights)
        )

    def _with(self, array: Array, values: Array) -> Array:
        changed = np.array(array, order="C")
        changed.reshape(-1)[self._members[0]] = values
        return changed

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        return self.bounds.project(self.levelled(matrix, weights))

    def projection(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> Projection:
        own, scale = self._tied(matrix), self._tied(outer)
        weights = scale**2 / self._tied(slopes)
        level = self._means(own / scale, weights)
        apart = own - scale * level
        shift = self._sums(weights * (apart + self._tied(step)) / scale)
        shift /= (total := self._sums(weights))
        moved = self._with(step, scale * shift - apart)
        clipped = self.bounds.projection(moved, matrix, outer, slopes)
        free = np.asarray(clipped.shares, float)
        # One member decides for its group, whatever the rounding of the others.
        _, group, first = self._members
        shares = self._tied(free)[first][group] * weights / total
        return Projection(clipped.step, self._with(free, shares))

    def at_ends(self, matrix: Array) -> Entrywise | None:
        levels, spreads = self.levelled(matrix), np.zeros(self.groups.max() + 1)
        np.maximum.at(spreads, self.groups, np.abs(matrix - levels))
        ends, is_near = (
            np.sign(levels),
            1 - np.abs(levels) < np.minimum(10 * spreads[self.groups], _NEAR_END),
        )
        is_near &= (self.groups > 0) & (self.bounds.project(ends) == ends)
        return self.holding(is_near, ends) if is_near.any() else None

    def holding(self, marked: Array, matrix: Array) -> Entrywise:
        return Ties.within(self.groups * ~marked, self.bounds.holding(marked, matrix))

    def levelled(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        return self._with(matrix, self._means(self._tied(matrix), self._tied(weights)))

    def pooled(self, array: Array) -> Array:
        return self._with(array, self._sums(self._tied(array)))

    def coupled(self, diagonal: Array) -> Operator:
        members, group, _ = self._members
        roots = load("scipy.sparse").csr_array(
            (np.sqrt(self._tied(diagonal)), (group, members)),
            shape=(group.max() + 1, diagonal.size),
        )
        own, spread = diagonal * (self.groups == 0), roots.T
        return lambda x: own * x + (spread @ (roots @ x.ravel())).reshape(x.shape)

    def greatest(self, direction: Array) -> float:
        return self.bounds.greatest(self.levelled(direction))

    def rearranged(self, function: Operator) -> Entrywise:
        groups = function(self.groups.astype(float)).astype(int)
        if not groups.any():
            return self.bounds.rearranged(function)
        return Ties(
            groups, Bounds(*map(function, (self.bounds.lower, self.bounds.upper)))
        )

    def divided(self, divisor: float) -> "Ties":
        return Ties(self.groups, self.bounds.divided(divisor))

    def intervals(self) -> tuple[Array, Array]:
        return self.bounds.intervals()

    def ties(self) -> Array:
        return self.groups

    def limited(self) -> Array:
        return np.asarray(self.bounds.limited() | (self.groups > 0))

    def fixed(self) -> Array:
        return self.bounds.fixed()

    def links(self) -> Array:
        involved = self.groups.any(axis=1)
        return np.asarray(self.bounds.links() | np.outer(involved, involved))

    def forced_signs(self) -> tuple[Array, Array]:
        return self.bounds.forced_signs()

    def pins(self, matrix: Array, met: float = MET) -> Pins | None:
        pinned = self.levelled(matrix)
        if (found := self.bounds.pins(pinned, met)) is None:
            return None
        rows, columns, values = found
        pinned[rows, columns] = pinned[columns, rows] = values
        if np.linalg.norm(pinned - matrix) > 3 * met:
            return None
        held = self.groups > 0
        held[rows, columns] = True
        rows, columns = np.nonzero(np.triu(held))
        return rows, columns, pinned[rows, columns]

    @property
    def face(self) -> Array | None:
        return self.bounds.face
