"""Symmetric matrices as vectors of one triangle, and BLAS in either precision.

Large products go through SciPy, which alone has an eigensolver in single precision.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from .arrays import Array
from .eigensolvers import eigh_in_own_precision


def call(name: str, like: Array, *arguments: Any, **settings: Any) -> Any:
    """Run a routine of BLAS or LAPACK in the precision of ``like``."""
    return _routine(name, like.itemsize)(*arguments, **settings)


def routine(name: str, like: Array) -> Any:
    """Return that routine, for a loop in which looking it up would count."""
    return _routine(name, like.itemsize)


@cache
def _routine(name: str, itemsize: int) -> Any:
    name = ("s" if itemsize == 4 else "d") + name
    return getattr(blas, name, None) or getattr(lapack, name)


def pack(matrix: Array) -> Array:
    """Return the lower triangle, column by column, of a symmetric or Fortran array."""
    columns = matrix if matrix.flags.f_contiguous else matrix.T
    return np.asarray(call("trttp", matrix, columns, "L")[0])


def unpack(packed: Array) -> Array:
    """Return the square array that has this lower triangle, and zeros above."""
    n = int((2 * len(packed)) ** 0.5)
    return np.asarray(call("tpttr", packed, n, packed, "L")[0])


def dot(left: Array, right: Array) -> float:
    """Return the inner product of two vectors."""
    return float(_routine("dot", left.itemsize)(left, right)) if len(left) else 0.0


def length(vector: Array) -> float:
    """Return the Euclidean norm of a vector."""
    return float(dot(vector, vector) ** 0.5)


def product(left: Array, right: Array, *, transposed: bool = False) -> Array:
    """Return ``left @ right``, or ``left.T @ right``."""
    return np.asarray(call("gemm", left, 1.0, left, right, trans_a=transposed))


def compressed(packed: Array, left: Array, right: Array) -> Array:
    """Return ``left.T @ matrix @ right`` for a packed matrix."""
    image = call("symm", right, 1.0, unpack(packed), right, lower=True)
    return product(left, image, transposed=True)


def expanded(square: Array, left: Array, right: Array) -> Array:
    """Return ``left @ square @ right.T`` plus its transpose, packed."""
    return pack(call("syr2k", left, 1.0, product(left, square), right, lower=True))


def gram(factor: Array) -> Array:
    """Return ``factor @ factor.T``, packed."""
    if not factor.size:
        factor = np.zeros((len(factor), 1), factor.dtype)
    return pack(call("syrk", factor, 1.0, factor, lower=True))


def eigensystem(triangle: Array) -> tuple[Array, Array]:
    """Diagonalise from the lower triangle; the values ascend, in double precision."""
    values, vectors = eigh_in_own_precision(triangle)
    return values.astype(float), vectors
