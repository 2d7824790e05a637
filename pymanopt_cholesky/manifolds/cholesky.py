"""The Cholesky manifold of Grubišić and Pietersz."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import as_count, as_factor
from ..linalg.arrays import Array, row_norms, times, unit_rows
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from .spheres import Spheres


@public
class CholeskyManifold(Spheres):
    """Triangular factors of the correlation matrices of rank at most ``rank``.

    A point is an ``(n, rank)`` array ``Y`` with unit rows, in the user's order, such
    that ``Y[order]`` is lower triangular with first row ``(1, 0, ..., 0)``. Every such
    correlation matrix is ``Y @ Y.T`` for some point. The metric is the Frobenius inner
    product, and the dimension is ``n (rank - 1) - rank (rank - 1) / 2``.

    At rank 1 the points are isolated sign vectors: there is nothing for an optimizer
    to do, and `log` between different points is zero.

    Args:
        n: Number of variables.
        rank: Number of columns, from 1 to ``n``.
        order: A permutation of ``range(n)``; ``None`` keeps the natural order, as in
            the paper. Optimizers are far faster with ``pivot_order(start)``.

    Example:
        >>> manifold = CholeskyManifold(4, 3)
        >>> manifold.dim
        5
        >>> manifold.check_point(manifold.random_point())
    """

    def __init__(self, n: int, rank: int, order: ArrayLike | None = None) -> None:
        n, rank = as_count(n, "n"), as_count(rank, "rank")
        if rank > n:
            raise ValueError(f"rank must be at most n = {n}, found {rank}")
        self.order = _as_permutation(order, n)
        self._leading = self.order[:rank]
        self._movable = np.tri(rank, dtype=bool)
        self._movable[0, 0] = False
        super().__init__(
            n,
            rank,
            f"Cholesky manifold of {n}x{n} correlation matrices of rank at most {rank}",
            n * (rank - 1) - rank * (rank - 1) // 2,
        )

    def restrict(self, vector: Array) -> Array:
        """Zero, in place, the upper triangle and the pinned row; return the array."""
        vector[self._leading] *= self._movable
        return vector

    def random_point(self) -> Array:
        """Draw each row uniformly from its sphere.

        Like pymanopt's own manifolds, this uses NumPy's global random state.
        """
        point = self.restrict(np.random.normal(size=(self.n, self.rank)))
        point[self.order[0], 0] = 1.0
        return unit_rows(point)

    @ignoring_underflow
    def from_factor(self, factor: ArrayLike) -> Array:
        """Rotate any factor with unit rows to a point with the same ``Y @ Y.T``.

        The rotation comes from a QR factorisation of the leading rows, which exists
        even when they are dependent. Costs ``O(n * rank**2)``.

        Args:
            factor: Shape ``(n, d)`` with ``d <= rank``; missing columns are zero.
        """
        given = as_factor(factor, "factor")
        if given.shape[0] != self.n or given.shape[1] > self.rank:
            raise ValueError(
                f"factor must have {self.n} rows and at most {self.rank} columns, "
                f"found shape {given.shape}"
            )
        if given.shape[1] < self.rank:
            given = np.pad(given, ((0, 0), (0, self.rank - given.shape[1])))
        rotation, triangle = np.linalg.qr(given[self._leading].T)
        rotation *= np.where(np.diag(triangle) < 0, -1.0, 1.0)
        point = self.restrict(times(given, rotation))
        point[self.order[0], 0] = 1.0
        return unit_rows(point)

    def check_point(self, point: ArrayLike, *, tolerance: float = 1e-10) -> None:
        """Raise a ``ValueError`` that says why ``point`` is not on the manifold.

        Args:
            point: The array to check. Nothing happens if it is a point.
            tolerance: Allowed error in a row's length, and in a pinned entry.
        """
        array = as_factor(point, "point", unit=False)
        if array.shape != (self.n, self.rank):
            raise ValueError(
                f"point must have shape {(self.n, self.rank)}, found {array.shape}"
            )
        lengths = row_norms(array)[:, 0]
        row = np.argmax(np.abs(lengths - 1))
        if abs(lengths[row] - 1) > tolerance:
            raise ValueError(
                f"point must have unit rows, but row {row} has length "
                f"{lengths[row]:.12g}"
            )
        upper = np.argwhere(np.abs(np.triu(array[self._leading], 1)) > tolerance)
        if len(upper):
            row, column = self.order[upper[0, 0]], upper[0, 1]
            raise ValueError(
                f"point[order] must be lower triangular, but point[{row}, {column}] is "
                f"{array[row, column]:.6g}; from_factor rotates it into place"
            )
        if array[self.order[0], 0] < 0:
            raise ValueError(
                f"row {self.order[0]} of point must be (+1, 0, ..., 0), but starts "
                "with -1; from_factor reflects it into place"
            )


def _as_permutation(order: ArrayLike | None, n: int) -> Array:
    array = np.arange(n) if order is None else np.array(order)
    if array.dtype.kind not in "iu" or not np.array_equal(
        np.sort(array, axis=None).reshape(array.shape), np.arange(n)
    ):
        raise ValueError(f"order must be a permutation of range({n}), found {array}")
    array.flags.writeable = False
    return array
