"""A sparse target."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ...linalg.arrays import Array
from .base import Target


class SparseTarget(Target):
    """A target held as a SciPy sparse array, which it owns."""

    is_provable = False

    def __init__(self, matrix: Any) -> None:
        self.matrix = scipy.sparse.csr_array(matrix)
        self.n, self.numbers = matrix.shape[0], 8 * self.matrix.nnz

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

    def absolute_sum(self, weights: Array) -> float:
        return float(weights @ (abs(self.matrix) @ weights))
