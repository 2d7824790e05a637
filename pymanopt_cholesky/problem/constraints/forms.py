"""Linear functions of a matrix, each with the values that it is allowed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import thresholds
from ...imports import load
from ...linalg.active_set import Ends
from ...linalg.arrays import EPSILON, Array, diagonal_of

# With free variances, a limit holds at least to this share of its terms' sizes.
_OWN_SHARE = 1e-6


@dataclass(frozen=True)
class Form:
    """The limit ``lowest <= sum(A * X) <= highest``.

    With unit variances the sum leaves out the diagonal, which the ends have taken in.
    What it does count of ``A`` has Frobenius norm 1.

    Attributes:
        name: Its position in the user's list.
        variables: Those whose rows of ``A`` are not zero.
        core: Their block of ``A``, or a vector whose outer product that is.
        size: What ``A`` and the ends were divided by.
        lowest: The lower end, which may be infinite.
        highest: The upper end, likewise.
    """

    name: int
    variables: Array
    core: Array
    size: float
    lowest: float
    highest: float

    @cached_property
    def index(self) -> Array | slice:
        """The variables; as a slice if they are consecutive, which is far quicker."""
        first, count = int(self.variables[0]), len(self.variables)
        is_run = np.array_equal(self.variables, np.arange(first, first + count))
        return slice(first, first + count) if is_run else self.variables

    @property
    def square(self) -> Any:
        """The index of their block."""
        index = self.index
        return (index, index) if isinstance(index, slice) else np.ix_(index, index)

    def block(self) -> Array:
        """Return the variables' block of ``A``, with its diagonal, as a new array."""
        core = self.core
        return np.outer(core, core) if core.ndim == 1 else core.copy()

    def diagonal(self) -> Array:
        """Return the diagonal of that block."""
        return self.core**2 if self.core.ndim == 1 else self.core.diagonal()

    @property
    def counted(self) -> Array:
        """The block without its diagonal, which is what unit variances count."""
        diagonal_of(block := self.block())[:] = 0.0
        return block

    def times(self, block: Array) -> Array:
        """Return `counted` times the variables' rows of a block, in its precision."""
        rows = block[self.index]
        if self.core.ndim == 2:
            diagonal_of(core := self.core.astype(block.dtype))[:] = 0.0
            return np.asarray((rows.T @ core).T)
        own = self.core.astype(block.dtype)
        return np.asarray((own * ((own @ rows)[:, None] - own * rows.T)).T)


class Cells:
    """Some entries from the diagonal up, of matrices that are whole or packed.

    Attributes:
        rows: Their rows.
        columns: Their columns.
        counts: How many entries of the whole matrix each stands for.
    """

    def __init__(self, marked: Array) -> None:
        self._n = n = len(marked)
        self._above = np.flatnonzero(np.triu(marked))
        self.rows, self.columns = rows, columns = np.divmod(self._above, n)
        self._below = columns * n + rows
        self._packed = self._above - rows * (rows + 1) // 2
        self.counts = 2.0 - (rows == columns)

    def gather(self, matrix: Array | float) -> Array:
        """Return these entries of a symmetric matrix, or of a number."""
        if not isinstance(matrix, np.ndarray) or not matrix.ndim:
            return np.full(len(self.rows), matrix)
        return matrix.ravel("K").take(self._packed if matrix.ndim == 1 else self._above)

    def scatter(self, values: Array, like: Array) -> Array:
        """Return the matrix with these entries and zeros, packed if ``like`` is."""
        matrix = np.zeros(like.size)
        if like.ndim == 1:
            matrix[self._packed] = values
        else:
            matrix[self._above] = matrix[self._below] = values
        return matrix.reshape(like.shape)


@dataclass(frozen=True)
class Forms:
    """Any number of linear limits. They take whole and packed matrices alike.

    Attributes:
        each: The limits.
        n: The number of variables.
        free_variances: Whether they count the diagonal.
        scale: The size of a matrix's entries.
    """

    each: tuple[Form, ...] = ()
    n: int = 0
    free_variances: bool = False
    scale: float = 1.0

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def ends(self) -> Ends:
        """The ends of the limits."""
        pairs = [(form.lowest, form.highest) for form in self.each]
        return Ends(*np.reshape(pairs, (-1, 2)).T)

    @cached_property
    def rounding(self) -> Array:
        """The error that rounding can leave in each value and its ends."""
        sums = [np.abs(x.core).sum() ** (3 - x.core.ndim) for x in self.each]
        return np.multiply(4 * EPSILON * self.scale, sums)

    @cached_property
    def marked(self) -> Array:
        """Marks the entries that count in any limit."""
        marked = np.zeros((self.n, self.n), bool)
        for form in self.each:
            counts = form.core.ndim == 1 or form.core != 0
            marked[form.square] |= counts
        diagonal_of(marked)[:] &= self.free_variances
        return marked

    @cached_property
    def cells(self) -> Cells:
        """The entries that count in any limit."""
        return Cells(self.marked)

    @cached_property
    def matrix(self) -> Any:
        """The map from the `cells` to the values; sparse if it is mostly zeros."""
        cells, whole = self.cells, np.zeros((self.n, self.n))
        shape = len(self), len(cells.rows)
        used = sum(np.count_nonzero(x.core) ** (3 - x.core.ndim) for x in self.each) / 2
        is_sparse = (
            thresholds.SPARSE_SAVING * used + thresholds.SPARSE_OVERHEAD
            < math.prod(shape)
        )
        rows = []
        for form in self.each:
            whole[form.square] = form.block()
            row = cells.counts * cells.gather(whole)
            rows.append(load("scipy.sparse").csr_array(row[None]) if is_sparse else row)
            whole[form.square] = 0.0
        if is_sparse:
            return load("scipy.sparse").vstack(rows, format="csr")
        return np.array(rows)

    def values(self, matrix: Array) -> Array:
        """Return the value of each limit."""
        if not self:
            return np.zeros(0)
        return np.asarray(self.matrix @ self.cells.gather(matrix))

    def excess(self, values: Array) -> Array:
        """Return how far values lie outside their ends, beyond rounding."""
        outside = np.maximum(self.ends.lowest - values, values - self.ends.highest)
        return np.asarray(np.maximum(outside - self.rounding, 0.0))

    def missed_among_small(self, matrix: Array, variances: Array) -> float:
        """Return the largest miss that matters to a limit's own variables, else 0.

        Beside far larger variances, such a miss passes for rounding in `excess`.
        """
        values, deviations = self.values(matrix), np.sqrt(variances)
        outside = np.maximum(self.ends.lowest - values, values - self.ends.highest)
        misses = [0.0]
        for form, miss in zip(self.each, outside, strict=True):
            own = deviations[form.variables]
            if miss > _OWN_SHARE * (own @ np.abs(form.block()) @ own):
                misses.append(float(miss * form.size))
        return max(misses)

    def infeasibility(self, matrix: Array) -> float:
        """Return the norm of the `excess` of a matrix's values."""
        return float(np.linalg.norm(self.excess(self.values(matrix)))) if self else 0.0

    def combination(self, multipliers: Array, like: Array) -> Array | float:
        """Return the sum of the matrices ``A`` times multipliers, in some layout."""
        if not multipliers.any():
            return 0.0
        return self.cells.scatter(multipliers @ self.matrix / self.cells.counts, like)

    def support(self, multipliers: Array) -> float:
        """Bound ``<combination, X>`` from above, for matrices within the limits."""
        if not multipliers.any():
            return 0.0
        return self.ends.support(multipliers) + float(abs(multipliers) @ self.rounding)

    def blamed(self, multipliers: Array) -> tuple[int, ...]:
        """Return the names of the limits that a witness rests on."""
        sizes = np.abs(multipliers)
        counted = np.flatnonzero(sizes > 1e-4 * sizes.max(initial=0.0))
        return tuple(self.each[k].name for k in counted)

    def divided(self, divisor: float) -> "Forms":
        """Return the limits on ``X / divisor``."""
        each = tuple(
            replace(x, lowest=x.lowest / divisor, highest=x.highest / divisor)
            for x in self.each
        )
        return replace(self, each=each, scale=self.scale / divisor)

    def lowered(self, floor: float) -> "Forms":
        """Return the limits on ``X - floor I``, whose variances are free."""
        parts = [floor * float(form.diagonal().sum()) for form in self.each]
        each = tuple(
            replace(x, lowest=x.lowest - part, highest=x.highest - part)
            for x, part in zip(self.each, parts, strict=True)
        )
        return replace(self, each=each)

    def composed(self, places: Array, gains: Array, count: int) -> Any:
        """Return the map to the values from some unknowns that move the entries.

        Args:
            places: For each of the `cells`, the number of its unknown.
            gains: How much it moves with that; 0 if it has none.
            count: The number of unknowns.
        """
        spread = load("scipy.sparse").csr_array(
            (gains, places, np.arange(len(places) + 1)), shape=(len(places), count)
        )
        # Coefficients that cancel within a tie leave only their rounding.
        matrix, sizes = self.matrix @ spread, abs(self.matrix) @ abs(spread)
        return matrix * (abs(matrix) > 16 * EPSILON * sizes)

    def merged(self, mixing: Array, variances: Array) -> "Forms":
        """Return the limits off the diagonal of ``Y``, if ``X = mixing Y mixing'``.

        That diagonal holds the ``variances``.
        """
        each = []
        for form in self.each:
            rows = mixing[form.variables]
            variables = np.flatnonzero(rows.any(axis=0))
            block = form.block() if self.free_variances else form.counted
            block = rows[:, variables].T @ block @ rows[:, variables]
            constant = float(block.diagonal() @ variances[variables])
            diagonal_of(block)[:] = 0.0
            if block.any():
                ends = form.lowest - constant, form.highest - constant
                each.append(Form(form.name, variables, block, form.size, *ends))
        scale = max(self.scale, float(variances.max(initial=0.0)))
        return Forms(tuple(each), len(variances), False, scale)

    def restricted(self, block: Array) -> "Forms":
        """Return the limits that lie within some variables, taken in that order."""
        places = np.full(self.n, -1)
        places[block] = np.arange(len(block))
        each = tuple(
            replace(form, variables=places[form.variables])
            for form in self.each
            if places[form.variables].min() >= 0
        )
        return replace(self, each=each, n=len(block))


NO_FORMS = Forms()
