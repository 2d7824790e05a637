"""The lowest and the highest value that an entry can take in a valid matrix.

A clique of known entries cuts the problem in two: any valid completions of the sides
can be joined. That gives most ranges in closed form, and makes the rest smaller.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ...linalg.arrays import Array, is_definite
from ..completion.chordal import DEPENDENT, regression_scores
from .spectrahedron import VALID, Spectrahedron

# The two ends, and a bound on their error.
Range = tuple[float, float, float]
_NONE = np.nan, np.nan, 0.0
# Above this least eigenvalue, an inverse gives ranges to eight digits.
_INVERTIBLE = 1e-6


def ranges(target: Array, cells: Array) -> Iterator[Range]:
    """Yield the range of each cell, freed in turn; NaN if no value is valid.

    Args:
        target: A matrix with a unit diagonal, and NaN in its gaps.
        cells: Rows and columns above the diagonal.
    """
    known, matrix = ~np.isnan(target), np.nan_to_num(target)
    given = _Completions(matrix, known)
    whole = _Whole(matrix) if known.all() and len(cells) else None
    for row, column in cells.tolist():
        if not known[row, column]:
            yield given.range(row, column) if given.exists else _NONE
        elif whole and (found := whole.range(row, column)):
            yield found
        else:
            rest = known.copy()
            rest[row, column] = rest[column, row] = False
            freed, value = _Completions(matrix, rest), matrix[row, column]
            if given.exists:
                low, high, error = freed.range(row, column)
                yield np.fmin(low, value), np.fmax(high, value), error
            else:
                yield freed.range(row, column) if freed.exists else _NONE


class _Whole:
    """What one eigendecomposition tells about all the entries of a complete matrix."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self._values, vectors = np.linalg.eigh(matrix)
        null = vectors[:, self._values < DEPENDENT]
        is_invertible = self._values[0] > _INVERTIBLE
        self._gram = (
            (vectors / self._values) @ vectors.T if is_invertible else null @ null.T
        )

    def range(self, row: int, column: int) -> Range | None:
        """Return the range of an entry, unless it has to be worked out by itself."""
        values, value = self._values, self._matrix[row, column]
        # One entry can raise only one eigenvalue past another.
        if values[1] < -VALID:
            return _NONE
        across, own = (
            self._gram[row, column],
            self._gram[row, row] * self._gram[column, column],
        )
        if values[0] > _INVERTIBLE:
            return value - 1 / (own**0.5 + across), value + 1 / (own**0.5 - across), 0.0
        # Either way, a move would push a null vector below zero.
        if values[0] > -VALID and own**0.5 - abs(across) > 1e-5:
            return value, value, 0.0
        return None


class _Completions:
    """The valid matrices that have some known entries."""

    def __init__(self, matrix: Array, known: Array) -> None:
        self._matrix, self._known = matrix, known
        self._cut = lru_cache(8)(self._cut_by)
        self._part = lru_cache(8)(self._part_of)

    @cached_property
    def exists(self) -> bool:
        """Whether there are any."""
        core, cliques = _peeled(self._known, [])
        for clique in cliques:
            block = self._matrix[np.ix_(clique, clique)] + VALID * np.eye(clique.sum())
            if not is_definite(block):
                return False
        return not (core.any() and self._part(core.tobytes()).is_empty)

    def range(self, row: int, column: int) -> Range:
        """Return the range of a gap, given that a completion `exists`."""
        cut = self._cut((self._known[row] & self._known[column]).tobytes())
        if cut is not None and cut[0][row] != cut[0][column]:
            _, scores, spare = cut
            centre, reach = (
                float(scores[row] @ scores[column]),
                spare[row] * spare[column],
            )
            return centre - reach, centre + reach, 0.0
        core = _peeled(self._known, [row, column])[0]
        if (part := self._part(core.tobytes())).is_empty:
            return _NONE
        return part.extremes(int(core[:row].sum()), int(core[:column].sum()))

    def _cut_by(self, marks: bytes) -> tuple[Array, Array, Array] | None:
        """Take out some variables, if they are a clique.

        Returns:
            The side that each other variable is on, its part in the span of the clique,
            and the length of the rest.
        """
        clique = np.frombuffer(marks, bool)
        if not self._known[np.ix_(clique, clique)].all():
            return None
        others, n = np.flatnonzero(~clique), len(clique)
        found = regression_scores(self._matrix, np.flatnonzero(clique), others)
        sides, scores = np.zeros(n, int), np.zeros((n, len(found)))
        links = scipy.sparse.csr_array(self._known[np.ix_(others, others)])
        sides[others], scores[others] = connected_components(links)[1], found.T
        spare = 1 - np.sum(scores**2, axis=1)
        return sides, scores, np.sqrt(np.where(spare > DEPENDENT, spare, 0.0))

    def _part_of(self, marks: bytes) -> Spectrahedron:
        cells = np.ix_(*2 * [np.frombuffer(marks, bool)])
        return Spectrahedron(self._matrix[cells], self._known[cells])


def _peeled(known: Array, spared: list[int]) -> tuple[Array, list[Array]]:
    """Drop variables whose neighbours are a clique; mark the rest, and the cliques."""
    core = np.ones(len(known), bool)
    cliques: list[Array] = []
    # The gaps between each variable's neighbours, which fall as those are dropped.
    links, gaps = known.astype(float), 1.0 - known
    counts = np.sum(links @ gaps * links, axis=1)
    counts[spared] = np.inf
    while (simple := core & (counts == 0)).any():
        for variable in np.flatnonzero(simple):
            clique = known[variable] & core
            if not cliques or (clique & ~cliques[-1]).any():
                cliques.append(clique)
            core[variable] = False
            counts[clique] -= 2 * links[clique] @ (gaps[variable] * core)
    return core, cliques
