"""All valid completions of a matrix, and the extremes of one entry among them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.linalg

from ...linalg.arrays import Array, inner
from ...problem.constraints.face import null_vectors
from .interior_point import EntryMap, check_size, solve_program

# A matrix is valid if no eigenvalue is below minus this.
VALID = 1e-10
# The accuracy of a range that is aimed at, and that of the greatest least eigenvalue.
_ACCURACY, _SHARPEST = 2e-8, 1e-13
# A weaker equation between entries is an error of the face.
_WEAK = 1e-6


class Spectrahedron:
    """The matrices ``V S V'`` with semidefinite ``S`` that have the known entries.

    ``V`` spans the least face that holds them all, so some ``S`` is definite. Without
    that the programs would have no dual solution, and would give few digits.

    Args:
        matrix: A matrix with a unit diagonal, and any numbers in its gaps.
        known: Marks its known entries, with the diagonal.

    Attributes:
        is_empty: Whether there is no valid completion.
    """

    def __init__(self, matrix: Array, known: Array) -> None:
        self._known, self._matrix, self.is_empty = known, matrix * known, False
        check_size(int(min(np.triu(known).sum(), np.triu(~known).sum())))
        null = null_vectors(known, self._matrix, VALID)
        self._basis = (
            np.eye(len(known)) if null is None else scipy.linalg.null_space(null.T)
        )
        self._restrict()
        while self._moves and not self.is_empty:
            if not self._centre():
                break
            self._restrict()
        if not (self._moves or self.is_empty):
            self.is_empty = np.linalg.eigvalsh(self._matrix)[0] < -self._doubt

    def _restrict(self) -> None:
        """Find the moves of the gaps that stay in the face, and move into it."""
        n, rank = self._basis.shape
        self._gaps = EntryMap.of(~self._known, self._basis)
        self._moves, self._doubt = len(self._gaps.rows), VALID
        vars(self).pop("_equations", None)
        if rank == n:
            return
        null = scipy.linalg.null_space(self._basis.T)
        rows, columns, outside = self._gaps.rows, self._gaps.columns, null @ null.T
        whole = EntryMap(rows, columns, np.eye(n))
        # This is the Gram matrix of the equations ``D @ null = 0`` on a move ``D``.
        strengths, axes = np.linalg.eigh(4 * whole.schur(outside, np.eye(n)))
        is_free = strengths < _WEAK**2
        firm = axes[:, ~is_free]
        for _ in range(2):
            pull = 2 * whole.apply(self._matrix @ outside)
            change = whole.adjoint(firm @ (pull @ firm / strengths[~is_free]))
            self._matrix = self._matrix - 2 * change
        self._gaps = EntryMap(rows, columns, self._basis, axes[:, is_free])
        self._moves = int(is_free.sum())
        # Within the tolerance, the face is known only to the root of that.
        breach = float(np.linalg.norm(self._matrix @ null, 2))
        self._doubt = VALID + 2 * min(breach, VALID**0.5)
        self.is_empty = breach > VALID**0.5

    def _centre(self) -> bool:
        """Raise the least eigenvalue of ``S``; if it stays 0, take a smaller face."""
        basis, identity = self._basis, np.eye(self._basis.shape[1])
        if self._has_few_moves:
            gaps, every = self._gaps, np.arange(len(basis))
            mix = np.eye(self._moves) if gaps.mix is None else gaps.mix
            mix = scipy.linalg.block_diag(mix, np.ones((len(basis), 1)))
            rows, columns = np.append(gaps.rows, every), np.append(gaps.columns, every)
            right = 1.0 * (np.arange(self._moves + 1) == self._moves)
            pair = solve_program(
                self._core, EntryMap(rows, columns, basis, mix), right, _SHARPEST
            )
            change, dual = -gaps.adjoint(pair.multipliers[:-1]), pair.primal
        else:
            # The unknown is S - t I. Its trace gives t, which leaves the equations.
            known = self._equations
            across = scipy.linalg.null_space(known.apply(identity)[None])
            entries = replace(
                known, mix=across if known.mix is None else known.mix @ across
            )
            pair = solve_program(
                identity / len(identity), entries, entries.apply(self._core), _SHARPEST
            )
            change, dual = pair.primal - self._core, pair.dual
            change -= change.trace() / len(identity) * identity
        self._matrix = self._matrix + ~self._known * (basis @ change @ basis.T)
        values, vectors = np.linalg.eigh(self._core)
        if values[0] > VALID:
            return False
        if values[0] < -self._doubt - pair.error:
            self.is_empty = True
            return False
        # The dual is large where all completions are singular.
        weights = np.einsum("ij,ij->j", vectors, dual @ vectors)
        is_null = (values < 1e-4 * weights) | (values == values[0])
        self._basis = basis @ vectors[:, ~is_null]
        return True

    @property
    def _has_few_moves(self) -> bool:
        """Whether programs in the moves have fewer unknowns than in the equations."""
        rank = self._basis.shape[1]
        return bool(4 * self._moves <= rank * (rank + 1))

    @property
    def _core(self) -> Array:
        return np.asarray(self._basis.T @ self._matrix @ self._basis)

    @cached_property
    def _equations(self) -> EntryMap:
        """Independent equations that say that the known entries do not move."""
        known = EntryMap.of(self._known, self._basis)
        n, rank = self._basis.shape
        if rank == n:
            return known
        strengths, axes = np.linalg.eigh(known.schur(np.eye(rank), np.eye(rank)))
        count = rank * (rank + 1) // 2 - self._moves
        mix = axes[:, -count:] / np.sqrt(np.maximum(strengths[-count:], _WEAK**2))
        return EntryMap(known.rows, known.columns, self._basis, mix)

    def extremes(self, row: int, column: int) -> tuple[float, float, float]:
        """Return the least and the greatest value of a gap, and their error."""
        value, gaps = float(self._matrix[row, column]), self._gaps
        marked = 1.0 * ((gaps.rows == row) & (gaps.columns == column))
        slopes = (marked if gaps.mix is None else marked @ gaps.mix) / 2
        if np.linalg.norm(slopes) < _ACCURACY:
            return value, value, 0.0
        # In these coordinates the centre is the identity, however thin the set is.
        root = np.linalg.cholesky(self._core)
        identity, ends, error = np.eye(len(root)), [], 0.0
        for sign in (-1, 1):
            if self._has_few_moves:
                basis = scipy.linalg.solve_triangular(root, self._basis.T, lower=True).T
                entries = EntryMap(gaps.rows, gaps.columns, basis, gaps.mix)
                pair = solve_program(identity, entries, -sign * slopes, _ACCURACY)
                ends.append(value - float(slopes @ pair.multipliers))
            else:
                known, basis = self._equations, self._basis @ root
                entries = EntryMap(known.rows, known.columns, basis, known.mix)
                entry = np.outer(basis[row], basis[column])
                entry = (entry + entry.T) / 2
                pair = solve_program(
                    -sign * entry, entries, entries.apply(identity), _ACCURACY
                )
                ends.append(inner(entry, pair.primal))
            error = max(error, pair.error)
        return min(ends[0], value), max(ends[1], value), error
