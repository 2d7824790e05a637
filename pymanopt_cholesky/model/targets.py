"""The matrix ``C`` to be approached: dense, sparse, or a product never formed."""

import abc
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array, diagonal_of, inner, row_dots, times

# A dense array of this size takes 5 GB, and a solve needs several.
DENSE_LIMIT = 25_000


class Target(abc.ABC):
    """A symmetric ``(n, n)`` matrix, known through its products."""

    n: int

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

    def release(self) -> None:
        """Free the copy in single precision, if there is one."""
        self.__dict__.pop("_single", None)

    def dense(self) -> "DenseTarget":
        """Form the whole matrix, for the problems that need it."""
        if self.n > DENSE_LIMIT:
            raise ValueError(
                f"this problem needs the dense {self.n} x {self.n} matrix, and n is "
                f"limited to {DENSE_LIMIT} for that. A target can stay unformed only "
                "with a rank limit, and with equal or positive variable weights"
            )
        return DenseTarget(self.rows(slice(None)))


class DenseTarget(Target):
    """A target held as an array, which it owns."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.n = len(matrix)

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
        if not floor and np.all(self.diagonal() == 1):
            return self
        matrix = self.matrix / (1 - floor)
        np.fill_diagonal(matrix, 1.0)
        return DenseTarget(matrix)

    def rows(self, block: slice) -> Array:
        return self.matrix[block]

    def dense(self) -> "DenseTarget":
        return self


class SparseTarget(Target):
    """A target held as a SciPy sparse array, which it owns."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = scipy.sparse.csr_array(matrix)
        self.n = matrix.shape[0]

    @cached_property
    def _single(self) -> Any:
        return self.matrix.astype(np.float32)

    def times(self, block: Array) -> Array:
        matrix = self._single if block.dtype == np.float32 else self.matrix
        return np.asfortranarray(matrix @ block)

    def diagonal(self) -> Array:
        return np.asarray(self.matrix.diagonal())

    def squared_norm(self, weights: Array | None = None) -> float:
        weights = np.ones(self.n) if weights is None else weights
        return float(weights @ (self.matrix.power(2) @ weights))

    def standardised(self, floor: float) -> "SparseTarget":
        rest = self.matrix - scipy.sparse.diags_array(self.diagonal())
        return SparseTarget(rest / (1 - floor) + scipy.sparse.eye_array(self.n))

    def rows(self, block: slice) -> Array:
        return np.asarray(self.matrix[block].toarray())


class GramTarget(Target):
    """The target ``gain * Z @ Z.T + (1 - gain) * I``, for ``Z`` with unit rows."""

    def __init__(self, scores: Array, gain: float = 1.0) -> None:
        self.scores = scores
        self.gain = gain
        self.n = len(scores)

    @cached_property
    def _single(self) -> Array:
        return self.scores.astype(np.float32)

    def times(self, block: Array) -> Array:
        scores = self._single if block.dtype == np.float32 else self.scores
        product = times(scores, self.gain * (scores.T @ block))
        if self.gain != 1:
            product += (1 - self.gain) * block
        return product

    def diagonal(self) -> Array:
        return np.ones(self.n)

    def squared_norm(self, weights: Array | None = None) -> float:
        scores = self.scores
        if weights is not None:
            scores = np.sqrt(weights)[:, None] * scores
        gram, diagonal = scores.T @ scores, row_dots(scores, scores)
        own = inner(diagonal, diagonal)
        return self.gain**2 * (inner(gram, gram) - own) + own

    def standardised(self, floor: float) -> "GramTarget":
        return GramTarget(self.scores, self.gain / (1 - floor))

    def rows(self, block: slice) -> Array:
        rows: Array = self.scores[block] @ self.scores.T
        rows *= self.gain
        diagonal_of(rows[:, block])[:] = 1.0
        return rows
