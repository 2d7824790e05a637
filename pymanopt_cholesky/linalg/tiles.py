"""Cover the nonzero weights of a symmetric matrix, so that work follows their number.

A tile holds the weights and the target of some entries. It computes ``left @ right.T``
there and nowhere else, and multiplies by a symmetric matrix that is zero elsewhere.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .. import thresholds
from .arrays import Array, Precision


class Tile(Protocol):
    """Some entries of a symmetric matrix.

    Attributes:
        weights: Their weights.
        target: Their targets, in the same layout.
        copies: How many entries of the whole matrix each stands for.
    """

    weights: Array
    target: Array
    copies: int

    def products(self, left: Array, right: Array) -> Array:
        """Return ``left @ right.T`` on the tile, as a new array."""

    def add_times(self, values: Array, block: Array, total: Array) -> None:
        """Add this tile's share of a symmetric matrix times ``block`` to ``total``."""


class Strip:
    """Consecutive rows, from the first column that counts in them to the last."""

    copies = 1

    def __init__(
        self, cells: tuple[slice, slice], weights: Array, target: Array, kind: Precision
    ) -> None:
        self._rows, self._columns = cells
        self.weights = np.ascontiguousarray(weights[cells], kind)
        self.target = np.ascontiguousarray(target[cells], kind)

    def products(self, left: Array, right: Array) -> Array:
        # Without the copy NumPy would spot a symmetric product, which is slower here.
        products: Array = left[self._rows].copy("F") @ right[self._columns].T
        return products

    def add_times(self, values: Array, block: Array, total: Array) -> None:
        # All the strips make up a symmetric matrix, so each may act as its transpose.
        part = total.T[:, self._columns]
        part += block[self._rows].T @ values


class Edges:
    """Scattered entries, listed one by one from the upper triangle."""

    copies = 2

    def __init__(
        self, counts: Array, weights: Array, target: Array, kind: Precision
    ) -> None:
        import scipy.sparse

        rows, columns = np.divmod(np.flatnonzero(counts), len(counts))
        self._rows, self._columns = cells = (
            rows[rows <= columns],
            columns[rows <= columns],
        )
        # An entry of the diagonal is its own mirror.
        self.weights = (weights[cells] / (1 + np.equal(*cells))).astype(kind)
        self.target = target[cells].astype(kind)
        starts = np.searchsorted(self._rows, np.arange(len(counts) + 1))
        arrays = self.weights, self._columns, starts
        self._upper = scipy.sparse.csr_array(arrays, shape=counts.shape)
        self._lower = self._upper.T

    def products(self, left: Array, right: Array) -> Array:
        ends = left.T.take(self._rows, 1), right.T.take(self._columns, 1)
        products: Array = np.einsum("ij,ij->j", *ends)
        return products

    def add_times(self, values: Array, block: Array, total: Array) -> None:
        # Building a sparse array anew would take longer than the product.
        self._upper.data = self._lower.data = values
        block = np.ascontiguousarray(block)
        total += self._upper @ block + self._lower @ block


class Tiling:
    """The cheapest cover of the weights above ``least``, in one precision.

    Attributes:
        tiles: The tiles.
        size: Their work, as a number of entries of a full matrix.
    """

    tiles: Sequence[Tile]

    def __init__(
        self, weights: Array, target: Array, kind: Precision, least: float = 0.0
    ) -> None:
        n, counts = len(weights), weights > least
        count = int(np.count_nonzero(counts))
        if least and count < np.count_nonzero(weights > 0):
            weights = weights * counts
        cells = min(
            (
                _strips(counts, height)
                for height in (thresholds.STRIP_ROWS, thresholds.STRIP_ENTRIES // n)
            ),
            key=_size,
        )
        self.size = _size(cells)
        listed = thresholds.EDGE_ENTRIES * count + 4 * thresholds.TILE_ENTRIES
        if listed < self.size:
            self.tiles, self.size = [Edges(counts, weights, target, kind)], listed
        else:
            self.tiles = [Strip(each, weights, target, kind) for each in cells]

    def times(self, block: Array) -> Array:
        """Return ``weights @ block`` in Fortran order."""
        total = np.zeros(block.shape, block.dtype, order="F")
        for tile in self.tiles:
            tile.add_times(tile.weights, block, total)
        return total


def _strips(counts: Array, height: int) -> list[tuple[slice, slice]]:
    cells, height = [], max(height, 16)
    for start in range(0, len(counts), height):
        rows = slice(start, min(start + height, len(counts)))
        if (columns := np.flatnonzero(counts[rows].any(axis=0))).size:
            cells.append((rows, slice(columns[0], columns[-1] + 1)))
    return cells


def _size(cells: list[tuple[slice, slice]]) -> int:
    return sum(
        int((rows.stop - rows.start) * (columns.stop - columns.start))
        + thresholds.TILE_ENTRIES
        for rows, columns in cells
    )
