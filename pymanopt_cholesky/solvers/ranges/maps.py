"""The linear maps of a semidefinite program on some entries of a matrix."""

import abc

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ...linalg.arrays import Array, diagonal_of

# Normal equations serve down to this reciprocal of their condition number.
_WELL_POSED = 1e-8


class LinearMap(abc.ABC):
    """A map ``A`` from symmetric matrices to vectors."""

    @abc.abstractmethod
    def apply(self, matrix: Array) -> Array:
        """Return ``A`` of the symmetric part of a matrix."""

    @abc.abstractmethod
    def adjoint(self, vector: Array) -> Array:
        """Return ``A'(y)``."""

    @abc.abstractmethod
    def schur(self, left: Array, right: Array) -> Array:
        """Return the matrix of ``y -> A(left @ A'(y) @ right)``."""

    @abc.abstractmethod
    def project(self, matrix: Array) -> Array:
        """Project a matrix on the range of ``A'``."""


class EntryMap(LinearMap):
    """Entries of ``V X V'``, each scaled to norm 1. `schur` takes only look-ups.

    Args:
        rows: The row of each entry.
        columns: Its column; no entry is the mirror of another.
        basis: ``V``.

    Attributes:
        rcond: The reciprocal of the condition number of its normal equations.
    """

    def __init__(self, rows: Array, columns: Array, basis: Array) -> None:
        self._rows, self._columns, self._basis = rows, columns, basis
        dots = basis @ basis.T
        squares = dots[rows, rows] * dots[columns, columns] + dots[rows, columns] ** 2
        self._scales = (2 * squares) ** -0.5
        gram = self.schur(identity := np.eye(len(basis)), identity)
        self._root, failed = lapack.dpotrf(gram, lower=True)
        norm = abs(gram).sum(axis=0).max()
        self.rcond = 0.0 if failed else lapack.dpocon(self._root, norm, "L")[0]

    def apply(self, matrix: Array) -> Array:
        whole = self._basis @ (matrix + matrix.T) @ self._basis.T
        return np.asarray(self._scales * whole[self._rows, self._columns])

    def adjoint(self, vector: Array) -> Array:
        whole = np.zeros(self._basis.shape)
        whole[self._rows, self._columns] = self._scales * vector
        half = self._basis.T @ whole @ self._basis
        return np.asarray(half + half.T)

    def schur(self, left: Array, right: Array) -> Array:
        left, right = (self._basis @ each @ self._basis.T for each in (left, right))
        rows, columns, scales = self._rows, self._columns, self._scales
        by_row, by_column = left[:, rows] * scales, left[:, columns] * scales
        other_row, other_column = right[:, rows], right[:, columns]
        total = by_row[rows] * other_column[columns]
        total += by_column[columns] * other_row[rows]
        total += by_column[rows] * other_row[columns]
        total += by_row[columns] * other_column[rows]
        total *= scales[:, None]
        return np.asarray(total)

    def project(self, matrix: Array) -> Array:
        return self.adjoint(lapack.dpotrs(self._root, self.apply(matrix), True)[0])


class OrthonormalMap(LinearMap):
    """An `EntryMap` with the same range, in orthonormal coordinates.

    It keeps a whole matrix for each entry, and in return the columns of ``V`` may
    differ in length by any factor: Householder's QR, with sorted rows and pivoted
    columns, errs in each row only by that row's own rounding.
    """

    def __init__(self, rows: Array, columns: Array, basis: Array) -> None:
        first, second = np.triu_indices(n := len(basis))
        lengths = np.linalg.norm(basis, axis=0)
        order = np.argsort(-lengths[first] * lengths[second])
        first, second = first[order], second[order]
        weights = np.where(first == second, 1.0, np.sqrt(2))
        by_row, by_column = basis[rows], basis[columns]
        packed = by_row[:, first] * by_column[:, second]
        packed += by_row[:, second] * by_column[:, first]
        packed *= weights
        packed = scipy.linalg.qr(
            packed.T, True, mode="economic", pivoting=True, check_finite=False
        )[0].T
        self._stack = np.empty((len(rows), n, n))
        self._stack[:, first, second] = self._stack[:, second, first] = packed / weights
        self._flat = self._stack.reshape(len(rows), n * n)

    def apply(self, matrix: Array) -> Array:
        return np.asarray(self._flat @ matrix.ravel())

    def adjoint(self, vector: Array) -> Array:
        return np.asarray(vector @ self._flat).reshape(self._stack.shape[1:])

    def schur(self, left: Array, right: Array) -> Array:
        images = (left @ self._stack @ right).reshape(self._flat.shape)
        return np.asarray(self._flat @ images.T)

    def project(self, matrix: Array) -> Array:
        return self.adjoint(self.apply(matrix))


def map_to_entries(marked: Array, basis: Array) -> LinearMap:
    """Return a map to the marked entries of ``V X V'``, in a form that keeps digits."""
    rows, columns = np.nonzero(marked)
    quick = EntryMap(rows, columns, basis)
    return quick if quick.rcond > _WELL_POSED else OrthonormalMap(rows, columns, basis)


def damped_cholesky(gram: Array) -> Array:
    """Return the lower Cholesky factor, with as little damping as rounding allows."""
    damping = 1e-15
    while True:
        root, failed = lapack.dpotrf(gram, lower=True)
        if not failed:
            return np.asarray(root)
        diagonal_of(gram)[:] += damping * (np.abs(gram.diagonal()) + 1e-300)
        damping *= 10
