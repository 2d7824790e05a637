"""Spearman's rho and Kendall's tau-b of observations with gaps and ties.

As in SciPy with ``nan_policy="omit"``, each pair is ranked on the rows that it shares.
Both are ``products / sqrt(squares * squares.T)``, for sums of whole numbers.
"""

import itertools

import numpy as np

from ... import thresholds
from ...imports import load
from ...linalg.arrays import Array

# The variables in one block of pairs, and the numbers that the block may take.
_BLOCK, _NUMBERS = 64, 4e6


class _Ranks:
    """Each variable's order, from which its mid-ranks among any rows follow.

    Attributes:
        present: Marks the rows in which each variable has a value, one column for each.
        whole: Twice the centred ranks among those rows, and 0 in the others.
    """

    def __init__(self, values: Array) -> None:
        columns = np.ascontiguousarray(values.T)
        self.present, self._order = ~np.isnan(values), np.argsort(columns, axis=1)
        self._below, self._upto = np.empty((2, *columns.shape), int)
        for k, order in enumerate(self._order):
            ordered = columns[k, order]
            self._below[k, order] = ordered.searchsorted(ordered, "left")
            self._upto[k, order] = ordered.searchsorted(ordered, "right")
        doubled = (self._below + self._upto).T - self.present.sum(axis=0)
        self.whole = 1.0 * doubled * self.present

    def beside(self, variable: int, others: Array) -> Array:
        """Return those of a variable among the rows that it shares with each other."""
        shared = self.present[:, others] & self.present[:, variable, None]
        counts = np.zeros((len(shared) + 1, len(others)), np.int32)
        np.cumsum(shared[self._order[variable]], axis=0, out=counts[1:])
        doubled = counts[self._below[variable]] + counts[self._upto[variable]]
        return np.asarray((doubled - counts[-1]) * shared)


def spearman(values: Array) -> tuple[Array, Array]:
    """Return the products of centred ranks, and the squares of the row variable's."""
    ranks, (count, n) = _Ranks(values), values.shape
    products = ranks.whole.T @ ranks.whole
    squares = np.repeat(products.diagonal()[:, None], n, axis=1)
    # Only pairs with different gaps have to be ranked again.
    kinds = np.unique(
        np.packbits(ranks.present.T, axis=1), axis=0, return_inverse=True
    )[1].ravel()
    width = int(np.clip((_NUMBERS / count) ** 0.5, 1, _BLOCK))
    blocks = np.array_split(np.argsort(kinds), -(-n // width))
    for rows, columns in itertools.combinations_with_replacement(blocks, 2):
        if kinds[rows[0]] == kinds[columns[-1]]:
            continue
        left = np.array([ranks.beside(k, columns) for k in rows], float)
        right = np.array([ranks.beside(k, rows) for k in columns], float)
        cells = np.ix_(rows, columns)
        products[cells] = products.T[cells] = np.einsum("itj,jti->ij", left, right)
        squares[cells] = np.einsum("itj,itj->ij", left, left)
        squares.T[cells] = np.einsum("jti,jti->ij", right, right)
    return products, squares


def kendall(values: Array) -> tuple[Array, Array]:
    """Return concordant less discordant pairs, and the row variable's untied pairs."""
    count, n = values.shape
    is_complete = not np.isnan(values).any()
    signs = count**2 * (n + thresholds.KENDALL_SIGN) * (1 if is_complete else 2.5)
    if signs > n * (thresholds.KENDALL_CALL + thresholds.KENDALL_ROW * count):
        return _by_sorting(values), np.ones((n, n))
    ranks = _Ranks(values)
    whole, present = ranks.whole.astype(np.float32), ranks.present.astype(np.float32)
    products, squares = np.zeros((2, n, n))
    # Sums of so few signs are exact in single precision.
    for lags in np.array_split(
        np.arange(1, count), min(count - 1, count**2 * n // 4_000_000 + 1)
    ):
        differences = np.vstack([whole[lag:] - whole[:-lag] for lag in lags]).clip(
            -1, 1
        )
        if is_complete:
            squares += np.count_nonzero(differences, axis=0)[:, None]
        else:
            shared = np.vstack([present[lag:] * present[:-lag] for lag in lags])
            differences *= shared
            squares += np.abs(differences).T @ shared
        products += differences.T @ differences
    return products, squares


def _by_sorting(values: Array) -> Array:
    """Call SciPy for each pair, which takes time in ``T log T``, not ``T**2``."""
    kendalltau = load("scipy.stats").kendalltau
    taus, present = np.full((values.shape[1],) * 2, np.nan), ~np.isnan(values)
    for row, column in itertools.combinations(range(len(taus)), 2):
        x, y = values[:, [row, column]][present[:, row] & present[:, column]].T
        if len(x) > 1 and np.ptp(x) and np.ptp(y):
            taus[row, column] = taus[column, row] = kendalltau(x, y).statistic
    return taus
