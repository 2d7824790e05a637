"""Cover the entries that count in a symmetric matrix, so that work follows them.

A tile is a part of the upper triangle. It computes ``left @ right.T`` there and nowhere
else, and multiplies by a symmetric matrix that is zero elsewhere.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .. import thresholds
from ..imports import load
from .arrays import Array, Precision


class Tile(Protocol):
    """Some entries of a symmetric matrix. Each stands for itself and its mirror."""

    def cut(self, matrix: Array, precision: Precision) -> Array:
        """Return a matrix's entries on the tile, as a new array."""

    def weights(self, matrix: Array, precision: Precision) -> Array:
        """Return the same, but halved where an entry's mirror is on the tile too."""

    def products(self, left: Array, right: Array) -> Array:
        """Return ``left @ right.T`` on the tile, as a new array."""

    def add_times(self, values: Array, block: Array, total: Array) -> None:
        """Add these values and their mirrors, times ``block``, to ``total``."""


class Strip:
    """Consecutive rows, from the first column that counts in them to the last."""

    def __init__(self, rows: slice, columns: slice) -> None:
        self._rows, self._columns = rows, columns
        # Off the diagonal, the mirrors take a product of their own.
        self.size = (rows.stop - rows.start) * int(columns.stop - columns.start)
        self.size += self.size * (rows != columns) // 2

    def cut(self, matrix: Array, precision: Precision) -> Array:
        return np.array(matrix[self._rows, self._columns], precision, order="C")

    def weights(self, matrix: Array, precision: Precision) -> Array:
        weights = self.cut(matrix, precision)
        weights[:, : max(self._rows.stop - self._columns.start, 0)] /= 2
        return weights

    def products(self, left: Array, right: Array) -> Array:
        # Without the copy NumPy would spot a symmetric product, which is slower here.
        products: Array = left[self._rows].copy("F") @ right[self._columns].T
        return products

    def add_times(self, values: Array, block: Array, total: Array) -> None:
        upper = block[self._rows].T @ values
        if self._rows == self._columns:
            total.T[:, self._rows] += 2 * upper
        else:
            total.T[:, self._columns] += upper
            total[self._rows] += values @ block[self._columns]


class Edges:
    """Scattered entries, listed one by one."""

    def __init__(self, counts: Array) -> None:
        self._cells = rows, columns = np.nonzero(np.triu(counts))
        starts = np.searchsorted(rows, np.arange(len(counts) + 1))
        arrays = np.ones(len(rows)), columns, starts
        self._upper = load("scipy.sparse").csr_array(arrays, shape=counts.shape)
        self._lower = self._upper.T

    def cut(self, matrix: Array, precision: Precision) -> Array:
        return np.asarray(matrix[self._cells], precision)

    def weights(self, matrix: Array, precision: Precision) -> Array:
        return np.asarray(matrix[self._cells] / (1 + np.equal(*self._cells)), precision)

    def products(self, left: Array, right: Array) -> Array:
        ends = left.T.take(self._cells[0], 1), right.T.take(self._cells[1], 1)
        products: Array = np.einsum("ij,ij->j", *ends)
        return products

    def add_times(self, values: Array, block: Array, total: Array) -> None:
        # Building a sparse array anew would take longer than the product.
        self._upper.data = self._lower.data = values
        block = np.ascontiguousarray(block)
        total += self._upper @ block + self._lower @ block


def cover(counts: Array, *, in_one: bool = False) -> tuple[Sequence[Tile], int]:
    """Return the cheapest tiles for a mask, and their work as a number of entries."""
    n = len(counts)
    heights = (
        [n] if in_one or n <= thresholds.STRIP_ROWS else [thresholds.STRIP_ROWS, n]
    )
    strips = min((_strips(counts, height) for height in heights), key=_size)
    listed = thresholds.EDGE_ENTRIES * int(np.count_nonzero(counts))
    listed += 4 * thresholds.TILE_ENTRIES
    return (
        ([Edges(counts)], listed) if listed < _size(strips) else (strips, _size(strips))
    )


def _strips(counts: Array, height: int) -> list[Strip]:
    strips = []
    for start in range(0, len(counts), height):
        rows = slice(start, min(start + height, len(counts)))
        if (columns := start + np.flatnonzero(counts[rows, start:].any(axis=0))).size:
            strips.append(Strip(rows, slice(columns[0], columns[-1] + 1)))
    return strips


def _size(strips: list[Strip]) -> int:
    return sum(strip.size + thresholds.TILE_ENTRIES for strip in strips)
