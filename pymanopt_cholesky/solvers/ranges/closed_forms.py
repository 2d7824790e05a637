"""Ranges in closed form: across a clique, and within a complete matrix.

No rank is decided here either. The range for ``X + shift I`` encloses the true one, and
that for four times the shift shows by how much.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ...linalg.arrays import Array, row_blocks, row_dots, row_norms
from .spectrahedron import least_shift

_Found = TypeVar("_Found")


class Range(NamedTuple):
    """The range of an entry; all NaN if it is proven that no value is valid.

    Attributes:
        low: The lower end, which a valid matrix reaches; NaN if none was found.
        high: The upper end, likewise.
        floor: A bound below which no matrix is valid.
        ceiling: One above which none is.
    """

    low: float
    high: float
    floor: float
    ceiling: float


class Clique:
    """The regression of other variables on some whose correlations are all known.

    Args:
        matrix: The known entries.
        members: Marks the clique.
        linked: Marks the others whose correlations with all of it are known.
    """

    def __init__(self, matrix: Array, members: Array, linked: Array) -> None:
        block, across = matrix[np.ix_(members, members)], matrix[members] * linked

        def regress(shift: float) -> tuple[Array, list[float]] | None:
            if (root := _cholesky(block, shift)) is None:
                return None
            scores = solve_triangular(root, across, lower=True) if root.size else across
            spare = 1 + shift - np.sum(scores**2, axis=0)
            return (scores.T.copy(), spare.tolist()) if spare.min() >= 0 else None

        self._fits = _at_two_shifts(regress, len(block) + 1)

    def range(self, row: int, column: int) -> Range:
        """Return the range of a gap between linked variables that it separates."""
        ends = []
        for scores, spare in self._fits:
            centre = float(scores[row] @ scores[column])
            reach = (spare[row] * spare[column]) ** 0.5
            ends += [centre - reach, centre + reach]
        return _extrapolated(*ends)


def ranges_within(matrix: Array, cells: Array) -> Iterator[Range]:
    """Yield the ranges of some entries of a valid matrix, each freed in turn.

    With ``K`` the inverse, an entry can move by ``-1 / (sqrt(K_ii K_jj) + K_ij)`` to
    ``1 / (sqrt(K_ii K_jj) - K_ij)``. Differences of the rows of a root of ``K`` give
    those denominators without cancellation.
    """

    def invert(shift: float) -> tuple[Array, Array] | None:
        if (root := _cholesky(matrix, shift)) is None:
            return None
        inverse = lapack.dtrtri(root, lower=True)[0].T
        return inverse / (lengths := row_norms(inverse)), lengths

    roots = _at_two_shifts(invert, len(matrix))
    for part in row_blocks(len(cells), 8 * len(matrix)):
        (rows, columns), ends = cells[part].T, []
        for units, lengths in roots:
            first, second = units[rows], units[columns]
            for sign, apart in ((-1, first + second), (1, first - second)):
                size = lengths[rows] * lengths[columns] * row_dots(apart, apart)
                ends.append(matrix[rows, columns, None] + 2 * sign / size)
        yield from (_extrapolated(*each) for each in np.hstack(ends).tolist())


def _cholesky(matrix: Array, shift: float) -> Array | None:
    root, failed = lapack.dpotrf(matrix + shift * np.eye(len(matrix)), lower=True)
    return None if failed else np.asarray(root)


def _at_two_shifts(fit: Callable[[float], _Found | None], n: int) -> list[_Found]:
    """Fit at twice a shift that makes the matrix definite, and at four times that."""
    shift = least_shift(n)
    while True:
        if fit(shift / 2) and (near := fit(shift)) and (far := fit(4 * shift)):
            return [near, far]
        shift *= 2


def _extrapolated(floor: float, ceiling: float, lower: float, higher: float) -> Range:
    """Go back to no shift: the ends of a singular range move with its root."""
    return Range(2 * floor - lower, 2 * ceiling - higher, floor, ceiling)
