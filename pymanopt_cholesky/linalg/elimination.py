"""Cholesky's method for a dense or sparse matrix, as a test and as a solver.

Variables that share no entry can be eliminated together, by one sparse product. Rounds
of those with the fewest entries are Liu's multiple minimum degree ordering (1985). What
is left fills up, and goes to LAPACK, whole or as a band. SuperLU can neither say
beforehand what it needs nor be stopped.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from .. import thresholds
from ..imports import load
from .arrays import EPSILON, Array, Operator, diagonal_of
from .graphs import independent_set

# A dense array, or a sparse one in compressed rows.
Symmetric = Any
# Says whether there is time for so many more operations.
Budget = Callable[[float], bool]


class OutOfReachError(Exception):
    """A factorisation would take too much memory or time."""


class _Round(NamedTuple):
    """Some variables, the roots of their pivots, and their columns of the factor."""

    gone: Array
    kept: Array
    roots: Array
    columns: Any
    rows: Any


class Cholesky(NamedTuple):
    """The factor of a positive definite matrix.

    Attributes:
        rounds: Its sparse columns.
        core: Applies the inverse of what they leave.
        error: A bound on the norm of the change to the matrix that makes it exact.
    """

    rounds: list[_Round]
    core: Operator
    error: float

    def solve(self, block: Array) -> Array:
        """Apply the inverse of the matrix to some columns."""
        halves = []
        for each in self.rounds:
            halves.append(block[each.gone] / each.roots)
            block = block[each.kept] - each.columns @ halves[-1]
        block = self.core(block)
        for each in reversed(self.rounds):
            whole = np.empty((len(each.gone) + len(each.kept), block.shape[1]))
            whole[each.gone] = (halves.pop() - each.rows @ block) / each.roots
            whole[each.kept], block = block, whole
        return block


def cholesky(matrix: Symmetric, diagonal: Array, can_afford: Budget) -> Cholesky | None:
    """Factorise a matrix plus a diagonal, or return ``None`` if that is not definite.

    Args:
        matrix: Symmetric, with zeros on its diagonal.
        diagonal: What to put there.
        can_afford: Asked before each stage whether there is time for it.

    Raises:
        OutOfReachError: If there is not, or if a sparse matrix fills up too much.
    """
    rounds: list[_Round] = []
    terms, trace = 2, float(diagonal.sum())
    is_sparse = not isinstance(matrix, np.ndarray)
    while is_sparse and (gone := _next_round(matrix)) is not None:
        if not can_afford(_round_operations(matrix.nnz)):
            raise OutOfReachError
        if not diagonal[gone].min() > 0:
            return None
        matrix, diagonal, done = _eliminate(matrix, diagonal, gone)
        terms += 2 + int(np.diff(done.columns.indptr).max(initial=0))
        rounds.append(done)
    size = len(diagonal)
    is_whole = not is_sparse or size**2 <= thresholds.MAX_CORE_NUMBERS
    if not (core := (_whole if is_whole else _banded)(matrix, diagonal, can_afford)):
        return None
    # Demmel's bound (Higham, 2002, theorem 10.5), for sums of at most so many terms.
    return Cholesky(rounds, core, (terms + size) * EPSILON * trace)


def _whole(matrix: Symmetric, diagonal: Array, can_afford: Budget) -> Operator | None:
    if not len(diagonal):
        return np.asarray
    if not can_afford(len(diagonal) ** 3 / 3):
        raise OutOfReachError
    is_dense = isinstance(matrix, np.ndarray)
    whole = (np.array(matrix, order="C") if is_dense else matrix.toarray()).T
    diagonal_of(whole)[:] = diagonal
    root, failed = lapack.dpotrf(whole, lower=True, clean=False, overwrite_a=True)
    if failed or not np.isfinite(root.diagonal()).all():
        return None
    return lambda block: lapack.dpotrs(root, block, lower=True)[0]


def _banded(matrix: Symmetric, diagonal: Array, can_afford: Budget) -> Operator | None:
    """Factorise in Cuthill and McKee's order, which makes a mesh a narrow band."""
    order = load("scipy.sparse.csgraph").reverse_cuthill_mckee(matrix, True)
    places = np.argsort(order).astype(order.dtype)
    columns = places.repeat(np.diff(matrix.indptr))
    depths = places[matrix.indices] - columns
    width, is_lower = int(depths.max(initial=0)) + 1, depths > 0
    numbers = width * len(order)
    if numbers > thresholds.MAX_CORE_NUMBERS or not can_afford(width * numbers):
        raise OutOfReachError
    band = np.zeros((width, len(order)), order="F")
    band[0] = diagonal[order]
    band[depths[is_lower], columns[is_lower]] = matrix.data[is_lower]
    root, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
    if failed or not np.isfinite(root[0]).all():
        return None
    return lambda block: lapack.dpbtrs(root, block[order], lower=True)[0][places]


def _round_operations(entries: float) -> float:
    """Return the operations that LAPACK does in the time of one round."""
    return thresholds.ROUND_OPERATIONS + thresholds.ROUND_ENTRY_OPERATIONS * entries


def _next_round(matrix: Symmetric) -> Array | None:
    """Mark variables of low degree that share no entry, if they are worth a round."""
    n, degrees = matrix.shape[0], np.diff(matrix.indptr)
    if n**3 / 3 <= _round_operations(matrix.nnz):
        return None
    order = np.argsort(degrees, kind="stable")
    gone = independent_set(matrix, order[degrees[order] <= degrees[order[n // 4]]])
    entries = matrix.nnz + float(np.sum(degrees[gone] ** 2.0))
    saved = (n**3 - (n - int(gone.sum())) ** 3) / 3
    is_worth = saved > _round_operations(entries) and entries < thresholds.MAX_FILL
    return gone if is_worth else None


def _eliminate(
    matrix: Symmetric, diagonal: Array, marked: Array
) -> tuple[Symmetric, Array, _Round]:
    """Return Schur's complement off and on its diagonal, and the round that made it."""
    gone, kept = np.flatnonzero(marked), np.flatnonzero(~marked)
    roots, rows = np.sqrt(diagonal[gone]), matrix[gone]
    places = (np.cumsum(~marked) - 1).astype(rows.indices.dtype)
    entries = rows.data / roots.repeat(np.diff(rows.indptr))
    rows = load("scipy.sparse").csr_array(
        (entries, places[rows.indices], rows.indptr), shape=(len(gone), len(kept))
    )
    columns = rows.T.tocsr()
    update = columns @ rows
    is_own = update.indices == np.arange(len(kept)).repeat(np.diff(update.indptr))
    diagonal = diagonal[kept]
    diagonal[update.indices[is_own]] -= update.data[is_own]
    update.data[is_own] = 0.0
    done = _Round(gone, kept, roots[:, None], columns, rows)
    return matrix[kept][:, kept] - update, diagonal, done
