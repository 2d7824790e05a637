"""The matrices with so many decimals that meet the constraints on the entries."""

from functools import cached_property

import numpy as np

from ...linalg.active_set import Ends
from ...linalg.arrays import EPSILON, Array
from ...linalg.polyhedra import Polyhedron, as_dense
from ...problem.constraints.base import LINEAR_MET, Constraints
from .linear import CountLimits


class Grid:
    """Each entry or tie that can be rounded is a whole number of ticks.

    The rest keep their digits: the diagonal, fixed entries, those whose bounds hold no
    point of the grid, and ties between correlations of variables of different scales.

    Args:
        decimals: The number of decimals.
        constraints: They hold for a matrix divided by the outer product of ``units``.
        units: One for each variable.

    Attributes:
        rows: The row of each entry that is rounded, above the diagonal.
        columns: Its column.
        owners: The number of its count of ticks.
        steps: The size of its tick, divided by the units.
        lower: The least value of each count.
        upper: The greatest.
    """

    def __init__(self, decimals: int, constraints: Constraints, units: Array) -> None:
        n, self._units, self._ticks = len(units), units, 10.0**decimals
        rows, columns = np.triu_indices(n, 1)
        ties, fixed, lower, upper = (
            np.broadcast_to(array, (n, n))[rows, columns]
            for array in (
                constraints.ties(),
                constraints.entrywise.fixed(),
                *constraints.intervals(),
            )
        )
        sizes = units[rows] * units[columns]
        lower, upper = self._above(lower * sizes), -self._above(-upper * sizes)
        names = np.where(ties > 0, -ties, np.arange(len(ties)))
        _, first, owners = np.unique(names, return_index=True, return_inverse=True)
        # Equal scales can differ in their last digits, as sqrt(2) * sqrt(8) and 4 do.
        is_unlike = np.abs(sizes - sizes[first][owners]) > 8 * EPSILON * sizes
        kept = fixed | (lower > upper) | is_unlike
        rounded = np.bincount(owners, kept)[owners] == 0
        self.rows, self.columns = rows[rounded], columns[rounded]
        _, self._first, self.owners = np.unique(
            names[rounded], return_index=True, return_inverse=True
        )
        self.steps = 1 / (self._ticks * sizes[rounded])
        self.lower, self.upper = (
            lower[rounded][self._first],
            upper[rounded][self._first],
        )
        self._forms = constraints.forms

    def limits(self, rest: Array) -> CountLimits | None:
        """Return any linear limits on the counts, given the entries that stay."""
        if not (self._forms and len(self.lower)):
            return None
        forms, nothing = self._forms, np.zeros(len(self.lower))
        values = forms.values(self.matrix(nothing, rest))
        ends = Ends(*(end - values for end in forms.ends))
        slack = LINEAR_MET * forms.scale + forms.rounding
        return CountLimits(Polyhedron(self._rows, ends, self.lower, self.upper, slack))

    @cached_property
    def _rows(self) -> Array:
        """How much a tick of each count adds to each linear limit."""
        gather, zeros = self._forms.cells.gather, np.zeros((self._forms.n,) * 2)
        places = gather(self._placed(self.owners, zeros)).astype(int)
        gains = gather(self._placed(self.steps, zeros))
        return as_dense(self._forms.composed(places, gains, len(self.lower)))

    def _above(self, values: Array) -> Array:
        """Return the least counts of ticks that reach some values."""
        counts = np.round(values * self._ticks)
        return np.asarray(counts + (counts / self._ticks < values))

    def errors(self, matrix: Array) -> Array:
        """Return a tick over each variance, for a matrix divided by the units."""
        return np.asarray(1 / (self._ticks * self._units**2 * matrix.diagonal()))

    def nearest(self, matrix: Array, noise: Array | float = 0.0) -> Array:
        """Return the counts nearest to a matrix that is divided by the units."""
        counts = (matrix[self.rows, self.columns] / self.steps)[self._first]
        nearest: Array = np.round(counts + noise).clip(self.lower, self.upper)
        limits = self.limits(matrix)
        return limits.mended(nearest, counts) if limits else nearest

    def matrix(self, counts: Array, rest: Array) -> Array:
        """Put counts into a copy of a matrix that is divided by the units."""
        return self._placed(counts[self.owners] * self.steps, rest)

    def written(self, counts: Array, rest: Array) -> Array:
        """Put counts into a copy of a matrix in its own units, as exact decimals."""
        return self._placed(counts[self.owners] / self._ticks + 0.0, rest)

    def _placed(self, values: Array, rest: Array) -> Array:
        matrix = rest.copy()
        matrix[self.rows, self.columns] = matrix[self.columns, self.rows] = values
        return matrix

    def gathered(self, entries: Array, power: int) -> Array:
        """Sum a number for each entry, times a power of its step, for each count."""
        return np.bincount(self.owners, entries * self.steps**power, len(self.lower))
