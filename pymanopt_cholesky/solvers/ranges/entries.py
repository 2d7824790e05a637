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
from ...linalg.eigensolvers import eigvalsh
from ...problem.constraints.base import VALID
from .closed_forms import Clique, Range, ranges_within
from .spectrahedron import Spectrahedron

_NONE = Range(np.nan, np.nan, np.nan, np.nan)


def ranges(target: Array, cells: Array) -> Iterator[Range]:
    """Yield the range of each cell, freed in turn.

    Args:
        target: A matrix with a unit diagonal, and NaN in its gaps.
        cells: Rows and columns above the diagonal.
    """
    known, matrix = ~np.isnan(target), np.nan_to_num(target)
    if known.all() and len(cells):
        if is_definite(matrix + VALID * np.eye(len(matrix))):
            yield from ranges_within(matrix, cells)
            return
        # One entry can raise only one eigenvalue past another.
        if eigvalsh(matrix)[1] < -VALID:
            yield from len(cells) * [_NONE]
            return
    given = _Completions(matrix, known)
    for row, column in cells.tolist():
        if not known[row, column]:
            yield given.range(row, column, given.exists)
            continue
        rest = known.copy()
        rest[row, column] = rest[column, row] = False
        freed = _Completions(matrix, rest)
        yield freed.range(row, column, given.exists or freed.exists)


class _Completions:
    """The valid matrices that have some known entries."""

    def __init__(self, matrix: Array, known: Array) -> None:
        self._matrix, self._known = matrix, known
        self._cut = lru_cache(8)(self._cut_by)
        self._part = lru_cache(8)(self._part_of)

    @cached_property
    def exists(self) -> bool | None:
        """Whether there are any; ``None`` if that is undecided."""
        core, cliques = _peeled(self._known, [])
        for clique in cliques:
            block = self._matrix[np.ix_(clique, clique)] + VALID * np.eye(clique.sum())
            if not is_definite(block):
                return False
        return self._part(core.tobytes()).exists if core.any() else True

    def range(self, row: int, column: int, exists: bool | None) -> Range:
        """Return the range of a gap, given whether any completion `exists`."""
        if exists is False:
            return _NONE
        cut = self._cut((self._known[row] & self._known[column]).tobytes())
        if cut is not None and cut[0][row] != cut[0][column]:
            found = cut[1].range(row, column)
        else:
            core = _peeled(self._known, [row, column])[0]
            if (part := self._part(core.tobytes())).exists is False:
                return _NONE
            cell = int(core[:row].sum()), int(core[:column].sum())
            low, floor = part.extreme(*cell, -1)
            high, ceiling = part.extreme(*cell, 1)
            found = Range(low, high, floor, ceiling)
        return found if exists else found._replace(low=np.nan, high=np.nan)

    def _cut_by(self, marks: bytes) -> tuple[Array, Clique] | None:
        """Take out some variables, if they are a clique, and number the sides left."""
        members = np.frombuffer(marks, bool)
        if not self._known[np.ix_(members, members)].all():
            return None
        sides, others = np.zeros(len(members), int), ~members
        links = scipy.sparse.csr_array(self._known[np.ix_(others, others)])
        sides[others] = connected_components(links)[1]
        linked = others & self._known[members].all(axis=0)
        return sides, Clique(self._matrix, members, linked)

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
