"""Costs of the factor ``Y`` that never form ``Y @ Y.T``, with their gradients.

Each takes a number of variables and a seed, and gives an `OwnCost` of ``Y``.
"""

import numpy as np
from scipy import sparse

from pymanopt_cholesky.linalg.arrays import Array, unit_rows

from .costs import OwnCost


def max_cut(n: int, seed: int) -> OwnCost:
    """Return the relaxed cut of a random graph with six edges at a node, at rank 10."""
    return _cut(*_edges(n, 3, np.random.default_rng(seed), 1), n)


def max_cut_with_hubs(n: int, seed: int) -> OwnCost:
    """Return the same for a graph in which a few nodes have most of the edges."""
    return _cut(*_edges(n, 3, np.random.default_rng(seed), 3), n)


def completion(n: int, seed: int) -> OwnCost:
    """Return a smooth Huber distance to some entries of a noisy matrix of rank 4."""
    rng = np.random.default_rng(seed)
    rows, columns = _edges(n, 12, rng, 2)
    truth = unit_rows(rng.normal(size=(n, 4)) * [1, 0.6, 0.4, 0.3] + [1, 0, 0, 0])
    seen = _entries(truth, rows, columns) + 0.05 * rng.normal(size=len(rows))
    starts = np.searchsorted(rows, np.arange(n + 1))

    def cost(factor: Array) -> float:
        return np.hypot(0.2, _entries(factor, rows, columns) - seen).sum()

    def gradient(factor: Array) -> Array:
        misfit = _entries(factor, rows, columns) - seen
        slopes = misfit / np.hypot(0.2, misfit)
        half = sparse.csr_array((slopes, columns, starts), (n, n))
        return half @ factor + half.T @ factor

    return OwnCost(cost, gradient, 4)


def compression(n: int, seed: int) -> OwnCost:
    """Return the distance at rank 8 to the correlations of 40 factors."""
    rng = np.random.default_rng(seed)
    wide = unit_rows(rng.normal(size=(n, 40)) / np.arange(1, 41) + np.eye(40)[0])
    return OwnCost(
        lambda y: np.sum((y.T @ y) ** 2) - 2 * np.sum((wide.T @ y) ** 2),
        lambda y: 4 * (y @ (y.T @ y) - wide @ (wide.T @ y)),
        8,
    )


def likelihood(n: int, seed: int) -> OwnCost:
    """Return the Gaussian likelihood of ``(Y @ Y.T + I) / 2`` at rank 5."""
    rng = np.random.default_rng(seed)
    truth = unit_rows(rng.normal(size=(n, 5)) * 0.7 ** np.arange(5) + np.eye(5)[0])
    scores = (truth @ rng.normal(size=(5, 60)) + rng.normal(size=(n, 60))) / 60**0.5

    def cost(factor: Array) -> float:
        small, seen = np.eye(5) + factor.T @ factor, factor.T @ scores
        return np.linalg.slogdet(small)[1] - np.sum(seen * np.linalg.solve(small, seen))

    def gradient(factor: Array) -> Array:
        inverse = np.linalg.inv(np.eye(5) + factor.T @ factor)
        solved = inverse @ (factor.T @ scores)
        return 2 * (factor @ (inverse + solved @ solved.T) - scores @ solved.T)

    return OwnCost(cost, gradient, 5)


def _edges(
    n: int, each: int, rng: np.random.Generator, skew: int
) -> tuple[Array, Array]:
    """Join each node to a few others; the first nodes are favoured if ``skew > 1``."""
    rows = np.repeat(np.arange(n), each)
    columns = (n * rng.random(len(rows)) ** skew).astype(int)
    return rows[rows != columns], columns[rows != columns]


def _entries(factor: Array, rows: Array, columns: Array) -> Array:
    return np.einsum("ij,ij->i", factor[rows], factor[columns])


def _cut(rows: Array, columns: Array, n: int) -> OwnCost:
    half = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (n, n))
    edges = half + half.T
    return OwnCost(lambda y: np.sum(y * (edges @ y)), lambda y: 2 * (edges @ y), 10)
