"""Weighted and constrained repairs as practitioners meet them.

Each takes a correlation matrix and a seed, and gives a target and the options for
`nearest_correlation`.
"""

from typing import Any

import numpy as np

from pymanopt_cholesky.linalg.arrays import Array

Workload = tuple[Array, dict[str, Any]]


def mirrored(matrix: Array) -> Array:
    """Return the symmetric matrix of the upper triangle, with a zero diagonal."""
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def noisy(base: Array, share: float, rng: np.random.Generator) -> Array:
    """Mix a share of uniform noise into the correlations."""
    noise = rng.uniform(-1, 1, base.shape)
    return mirrored((1 - share) * base + share * noise) + np.eye(len(base))


def ragged(base: Array, seed: int) -> Workload:
    """Correlate assets listed at different times, and weight pairs by their overlap."""
    n, rng, days = len(base), np.random.default_rng(seed), 1000
    values, vectors = np.linalg.eigh(base)
    data = rng.normal(size=(days, n)) @ (vectors * np.sqrt(np.maximum(values, 0))).T
    first = rng.integers(0, 800, n) * (rng.random(n) < 0.6)
    last = np.where(rng.random(n) < 0.3, first + rng.integers(100, 600, n), days)
    day = np.arange(days)[:, None]
    seen = ((day >= first) & (day < last)).astype(float)
    data *= seen
    count = seen.T @ seen
    with np.errstate(all="ignore"):
        mean, square = data.T @ seen / count, (data * data).T @ seen / count
        variance = square - mean**2
        target = (data.T @ data / count - mean * mean.T) / np.sqrt(
            variance * variance.T
        )
    target[count < 20] = np.nan
    return mirrored(target) + np.eye(n), {"weights": count / days, "missing": "ignore"}


def holes(base: Array, seed: int) -> Workload:
    """Leave a fifth of the entries unknown, and the rest a little noisy."""
    rng = np.random.default_rng(seed)
    target = noisy(base, 0.1, rng)
    target[mirrored(rng.random(base.shape) < 0.2)] = np.nan
    return target, {"missing": "ignore"}


def tiers(base: Array, seed: int) -> Workload:
    """Give three levels of trust: 1, 100 and 10,000."""
    rng = np.random.default_rng(seed)
    weights = mirrored(rng.choice([1, 100, 1e4], base.shape, p=[0.6, 0.3, 0.1]))
    return noisy(base, 0.1, rng), {"weights": weights + np.eye(len(base))}


def wide(base: Array, seed: int) -> Workload:
    """Spread the weights evenly over six orders of magnitude."""
    rng = np.random.default_rng(seed)
    target = noisy(base, 0.1, rng)
    weights = mirrored(10 ** rng.uniform(-3, 3, base.shape))
    return target, {"weights": weights + np.eye(len(base))}


def stress(base: Array, seed: int) -> Workload:
    """Push a block of 30 towards 1 and fix it; forbid negative entries; set a floor."""
    target, fixed = base.copy(), np.zeros(base.shape, bool)
    chosen = np.random.default_rng(seed).choice(len(base), 30, replace=False)
    block = np.ix_(chosen, chosen)
    target[block], fixed[block] = 0.3 * target[block] + 0.7, True
    np.fill_diagonal(target, 1)
    return target, {"fixed": fixed, "lower": 0.0, "min_eigenvalue": 1e-3}


def banded(base: Array, seed: int) -> Workload:
    """Fix everything beyond 25 neighbours at zero, as for linkage matrices."""
    index = np.arange(len(base))
    far = abs(index[:, None] - index) > 25
    return np.where(far, 0, base), {"fixed": far}


def desks(base: Array, seed: int) -> Workload:
    """Fix five desks' own blocks, link them by a few guesses, and leave gaps."""
    n, rng, target = len(base), np.random.default_rng(seed), base.copy()
    desk = np.arange(n) * 5 // n
    own = desk[:, None] == desk
    guessed = mirrored(rng.random((n, n)) < 0.1) & ~own
    target[guessed] = mirrored(rng.choice([0, 0.25, 0.5, 0.75], (n, n)))[guessed]
    target[~own & ~guessed] = np.nan
    return target, {"fixed": own, "missing": "ignore"}


def hedge(base: Array, seed: int, tile: Array) -> Workload:
    """Tile the weights of ``hedge93``, and add a tenth of noise."""
    index = np.arange(len(base)) % len(tile)
    target = noisy(base, 0.1, np.random.default_rng(seed))
    return target, {"weights": tile[np.ix_(index, index)]}


def trigger(base: Array, seed: int) -> Workload:
    """Count only the first three rows and columns, as the paper's trigger swap does."""
    weights = np.zeros(base.shape)
    weights[:3] = weights[:, :3] = 1
    return base, {"weights": weights}


def nearby(base: Array, seed: int) -> Workload:
    """Put the weight on neighbouring tenors of a forward-rate matrix."""
    index = np.arange(len(base))
    return base, {"weights": np.exp(-abs(index[:, None] - index) / 5)}


# The repairs without a rank limit, but for `hedge`, which needs data that is not ours.
SELF_CONTAINED = (ragged, holes, tiers, wide, stress, banded, desks)


def average_of(members: Array, others: Array | None = None) -> Array:
    """Return the coefficients of the mean correlation within a mask, or between two."""
    cells = 1.0 * np.outer(members, members if others is None else others)
    np.fill_diagonal(cells, 0.0)
    return cells / max(cells.sum(), 1.0)


def linear_limits(planted: Array, rng: np.random.Generator) -> list[tuple]:
    """Draw up to eight linear limits, of all kinds and scales, that a matrix meets."""
    n, limits = len(planted), []
    planted = planted + np.diag(planted.diagonal() == 0)
    for _ in range(rng.integers(1, 9)):
        kinds = [
            rng.normal(size=n) * (rng.random(n) < 0.8),
            average_of(rng.random(n) < 0.6),
            average_of(*rng.random((2, n)) < 0.5),
            rng.normal(size=(n, n)),
            rng.normal(size=(n, n)) * (rng.random((n, n)) < 2 / n**2),
        ]
        if limits:
            first, last = (_whole(limits[k][0]) for k in (0, -1))
            kinds += [last, _unit(first) - 2 * _unit(last)]
        given = kinds[rng.integers(len(kinds))] * 10.0 ** rng.choice([0, 0, -6, 4])
        value = float(np.sum(_whole(given) * planted))
        below, above = np.linalg.norm(_whole(given)) * 0.2 * rng.random(2) ** 3
        ends = [
            (value, value),
            (value - below, None),
            (None, value + above),
            (value - below, value + above),
        ]
        limits.append((given, *ends[rng.integers(4)]))
    return limits


def _whole(given: Array) -> Array:
    return np.outer(given, given) if given.ndim == 1 else given


def _unit(matrix: Array) -> Array:
    return matrix / (np.linalg.norm(matrix) or 1.0)
