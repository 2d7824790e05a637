"""What solvers and certificates ask of a target, and the dense one."""

import abc
from functools import cached_property

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array, inner, row_blocks, times
from ...linalg.eigen import least_eigenvalue
from ...linalg.eigensolvers import eigvalsh


class Target(abc.ABC):
    """A symmetric ``(n, n)`` matrix, known through its products.

    Attributes:
        n: The number of variables.
        numbers: How many numbers a product reads.
        is_dense: Whether the whole matrix is held; otherwise it is matrix-free.
        is_provable: Whether a certificate can prove an answer with it as it is.
    """

    n: int
    numbers: int
    is_dense = False
    is_provable = True

    @abc.abstractmethod
    def times(self, block: Array) -> Array:
        """Return ``C @ block`` in Fortran order, in the precision of ``block``."""

    @abc.abstractmethod
    def diagonal(self) -> Array:
        """Return the diagonal."""

    @abc.abstractmethod
    def squared_norm(self, weights: Array | None = None) -> float:
        """Return the sum of ``w_i w_j C_ij**2``; by default all ``w_i`` are 1."""

    @abc.abstractmethod
    def standardised(self, floor: float) -> "Target":
        """Set the diagonal to 1, and divide the rest by ``1 - floor``."""

    @abc.abstractmethod
    def rows(self, block: slice) -> Array:
        """Return some rows as a dense array, which must not be written to."""

    def exact_factor(self, rank: int) -> Array | None:
        """Return a factor of the target within a rank, if it is held as one."""
        return None

    def principal_pairs(self, weights: Array, rank: int) -> tuple[Array, Array] | None:
        """Return rough leading eigenpairs of ``R C R``, ascending, if it is cheap."""
        return None

    def smallest_eigenvalue(self) -> float | None:
        """Return the smallest eigenvalue, unless that takes forming a large matrix."""
        if self.n > thresholds.MAX_EXACT_EIGENVALUE:
            return None
        return self.dense().smallest_eigenvalue()

    def residual(self, point: Array, row_weights: Array) -> tuple[float, Array]:
        """Return the squared norm of ``E = Y Y' - C``, and ``E @ diag(w) @ Y``.

        Unlike the formula from one product with ``C``, this does not cancel.
        """
        # This suits a sparse target too: one that a low rank fits well is nearly full.
        squared, image = 0.0, np.empty(point.shape, order="F")
        weighed, weights = row_weights * point, row_weights[:, 0]
        for rows in row_blocks(self.n, self.n):
            residual = point[rows] @ point.T
            residual -= self.rows(rows)
            image[rows] = residual @ weighed
            residual *= residual
            squared += float(weights[rows] @ residual @ weights)
        return squared, image

    def absolute_sum(self, weights: Array) -> float:
        """Return the sum of ``w_i w_j |C_ij|``."""
        return sum(
            inner(weights[rows], np.abs(self.rows(rows)) @ weights)
            for rows in row_blocks(self.n, self.n)
        )

    def most_explained(self, weights: Array, rank: int) -> float:
        """Bound ``|C|**2 - |X - C|**2`` from above, for any ``X`` within a rank."""
        # <C, X> is at most the sum of the |C_ij|, and |X|**2 at least trace**2 / d.
        return float(2 * self.absolute_sum(weights) - weights.sum() ** 2 / rank)

    def is_below(
        self, factor: Array, diagonal: Array, weights: Array, margin: float
    ) -> bool:
        """Say whether ``F F' + diag(d) - R C R`` is definite, for ``R**2 = diag(w)``.

        It is false unless that can be proven without forming it, and without a pivot
        below ``margin``.
        """
        return False

    def release(self) -> None:
        """Free the copy in single precision, if there is one."""
        self.__dict__.pop("_single", None)

    def dense(self) -> "DenseTarget":
        """Form the whole matrix, for the problems that need it."""
        if self.n > thresholds.MAX_DENSE:
            raise ValueError(
                f"this problem needs the dense {self.n} x {self.n} matrix, and n is "
                f"limited to {thresholds.MAX_DENSE} for that. A target can stay "
                "matrix-free only with a rank limit, and with equal or positive "
                "variable weights"
            )
        return DenseTarget(self.rows(slice(None)))


class DenseTarget(Target):
    """A target held as an array, which it owns."""

    is_dense = True

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.n, self.numbers = len(matrix), matrix.size

    @cached_property
    def _single(self) -> Array:
        return self.matrix.astype(np.float32)

    def times(self, block: Array) -> Array:
        matrix = self._single if block.dtype == np.float32 else self.matrix
        return times(matrix.T, block)

    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def squared_norm(self, weights: Array | None = None) -> float:
        if weights is None:
            return inner(self.matrix, self.matrix)
        rows = np.einsum("ij,ij,j->i", self.matrix, self.matrix, weights)
        return float(rows @ weights)

    def standardised(self, floor: float) -> "DenseTarget":
        if not floor and (self.diagonal() == 1).all():
            return self
        matrix = self.matrix / (1 - floor)
        np.fill_diagonal(matrix, 1.0)
        return DenseTarget(matrix)

    def rows(self, block: slice) -> Array:
        return self.matrix[block]

    def smallest_eigenvalue(self) -> float:
        if self.n > thresholds.MAX_EXACT_EIGENVALUE:
            return least_eigenvalue(self.matrix)
        return float(eigvalsh(self.matrix)[0])

    def dense(self) -> "DenseTarget":
        return self
