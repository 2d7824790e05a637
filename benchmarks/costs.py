"""Costs that people minimise over correlation matrices.

Each takes a correlation matrix and a seed. The cost is written so that autograd can
differentiate it.
"""

from collections.abc import Callable
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np

from pymanopt_cholesky.linalg.arrays import Array


class OwnCost(NamedTuple):
    """A function of the matrix, its gradient, and the rank to minimise it at."""

    cost: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    rank: int


def gaussian(base: Array, seed: int) -> OwnCost:
    """Return a Gaussian copula's likelihood, of scores whose variances are near 1."""
    rng = np.random.default_rng(seed)
    scores = _draws(base, 1000, rng) * rng.uniform(0.93, 1.07, len(base))
    moments = scores.T @ scores / len(scores)

    def cost(matrix: Array) -> float:
        return _log_determinant(matrix) + anp.sum(anp.linalg.inv(matrix) * moments)

    def gradient(matrix: Array) -> Array:
        inverse = np.linalg.inv(matrix)
        return inverse - inverse @ moments @ inverse

    return OwnCost(cost, gradient, len(base))


def student(base: Array, seed: int) -> OwnCost:
    """Return the likelihood of a Student-t copula with five degrees of freedom."""
    rng, n = np.random.default_rng(seed), len(base)
    scores = _draws(base, 600, rng) / np.sqrt(rng.chisquare(5, (600, 1)) / 5)

    def cost(matrix: Array) -> float:
        squares = anp.sum((scores @ anp.linalg.inv(matrix)) * scores, axis=1)
        return _log_determinant(matrix) + (5 + n) * anp.mean(anp.log1p(squares / 5))

    def gradient(matrix: Array) -> Array:
        inverse = np.linalg.inv(matrix)
        solved = scores @ inverse
        weights = (5 + n) / (5 + (solved * scores).sum(axis=1))
        return inverse - (solved.T * weights) @ solved / len(scores)

    return OwnCost(cost, gradient, n)


def robust(base: Array, seed: int) -> OwnCost:
    """Return a smooth Huber distance to a target with one wrong entry in twenty."""
    rng, n = np.random.default_rng(seed), len(base)
    spoilt = np.where(rng.random((n, n)) < 0.05, rng.uniform(-1, 1, (n, n)), base)
    target = np.triu(spoilt, 1) + np.triu(spoilt, 1).T + np.eye(n)
    return OwnCost(
        lambda x: anp.sum(anp.sqrt(0.02**2 + (x - target) ** 2)),
        lambda x: (x - target) / np.sqrt(0.02**2 + (x - target) ** 2),
        5,
    )


def relative(base: Array, seed: int) -> OwnCost:
    """Return errors beside each entry's sampling error, with a quartic tail."""
    weights = (1 - np.eye(len(base))) / (1.001 - base**2) ** 2
    return OwnCost(
        lambda x: anp.sum(weights * ((x - base) ** 2 + (x - base) ** 4)),
        lambda x: weights * (2 * (x - base) + 4 * (x - base) ** 3),
        8,
    )


def swaptions(base: Array, seed: int) -> OwnCost:
    """Return a market model's misfit to swaption volatilities, and to history."""
    rng, n = np.random.default_rng(seed), len(base)
    index, lengths = np.arange(n), (2, 5, 10, 20)
    spans = [(a, a + k) for a in range(0, n, 2) for k in lengths if a + k <= n]
    swaps = np.array([(index >= a) & (index < b) for a, b in spans]) * 0.97**index
    swaps = swaps / swaps.sum(axis=1, keepdims=True) * rng.uniform(0.15, 0.25, n)

    def volatility(matrix: Array) -> Array:
        return anp.sqrt(anp.sum((swaps @ matrix) * swaps, axis=1))

    quotes = volatility(base**1.3) * rng.normal(1, 0.002, len(swaps))

    def cost(matrix: Array) -> float:
        misfit = anp.sum((volatility(matrix) - quotes) ** 2)
        return 1e4 * misfit + 1e-3 * anp.sum((matrix - base) ** 2)

    def gradient(matrix: Array) -> Array:
        shares = 1 - quotes / volatility(matrix)
        return 1e4 * (swaps.T * shares) @ swaps + 2e-3 * (matrix - base)

    return OwnCost(cost, gradient, 3)


def _draws(base: Array, count: int, rng: np.random.Generator) -> Array:
    values, vectors = np.linalg.eigh(base)
    root = vectors * np.sqrt(np.maximum(values, 0))
    return rng.normal(size=(count, len(base))) @ root.T


def _log_determinant(matrix: Array) -> float:
    return 2 * anp.sum(anp.log(anp.diag(anp.linalg.cholesky(matrix))))
