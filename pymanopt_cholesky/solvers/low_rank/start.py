"""Where a descent begins: rescaled principal components."""

import numpy as np

from ... import thresholds
from ...linalg.arrays import HUGE, Array, row_norms, unit_rows
from ...linalg.eigen import leading_pairs, ritz_pairs
from ...linalg.eigensolvers import eigh, largest_eigenpairs
from ...problem.norms.base import Norm, ProductNorm
from ...problem.targets.base import Target


def principal_start(
    target: Target,
    norm: Norm,
    rank: int,
    rng: np.random.Generator,
    *,
    rough: bool = False,
) -> Array:
    """Return the target's leading components, with rows scaled to unit length.

    Args:
        target: The matrix to fit.
        norm: With product weights, the components are those of ``R C R``.
        rank: The number of columns, at most ``n``.
        rng: Fills rows that would be zero, and columns with no positive eigenvalue.
        rough: Take a few passes in single precision, and shake the result a little.
            An exact start keeps every symmetry of the target, and so does each step
            from it: the descent would end on a saddle, or crawl past one.
    """
    factor, noise = components(target, norm, rank, rng, rough=rough)
    empty = 0.0 if factor[:, -1].any() else ~factor.any(axis=0)
    lengths = row_norms(factor)
    if lengths.min() > 1e-8:
        factor /= lengths
    else:
        factor = unit_rows(np.where(lengths > 1e-8, factor, noise))
    # Rows that had unit length already are an exact fit: leave those alone.
    misfit = min(float(np.abs(1 - lengths**2).sum()) / len(factor), 1.0)
    if misfit > 1e-12 and rank > 1:
        # A zero column has a zero gradient, and would stay zero.
        factor += misfit * (0.1 * empty + 0.01 * rough) * noise
    return np.asfortranarray(unit_rows(factor))


def components(
    target: Target,
    norm: Norm,
    rank: int,
    rng: np.random.Generator,
    *,
    rough: bool = False,
) -> tuple[Array, Array]:
    """Return the leading components unscaled, and random rows of about unit length."""
    n = target.n
    product = norm.product_form()
    noise = _noise(target, min(n, rank + 4 + rank // 10), rng)
    values, vectors = _leading(target, product, rank, noise, rough)
    values, vectors = values[::-1], vectors[:, ::-1].astype(np.float64, copy=False)
    count = np.count_nonzero(values > 1e-15 * n**0.5 * abs(values[0]))
    factor = np.zeros((n, rank), order="F")
    factor[:, :count] = product.weigh(
        vectors[:, :count] * np.sqrt(values[:count]), -0.5
    )
    return factor, noise[:, :rank] / rank**0.5


def _noise(target: Target, columns: int, rng: np.random.Generator) -> Array:
    """Draw random rows, dealt by row sum so that they follow a variable's position."""
    sums = target.times(np.ones((target.n, 1)))[:, 0]
    noise = np.empty((target.n, columns), order="F")
    noise[sums.argsort(kind="stable")] = rng.uniform(-1.7, 1.7, noise.shape)
    return noise


def _leading(
    target: Target, norm: ProductNorm, rank: int, noise: Array, rough: bool
) -> tuple[Array, Array]:
    n, width = noise.shape

    def operator(block: Array) -> Array:
        return norm.weigh(target.times(norm.weigh(block, 0.5)), 0.5)

    if rough and (pairs := target.principal_pairs(norm.row_weights[:, 0], rank)):
        return pairs
    large = n > thresholds.DENSE_ROUGH_START
    # The Krylov space of three blocks has to fit.
    if rough and large and 3 * width <= n and (size := norm.of_target(target)) < HUGE:
        values, vectors = ritz_pairs(operator, operator(noise.astype(np.float32)), 3)
        # A fit this close may be exact, which single precision would hide.
        if np.sum(values[-rank:] ** 2) < (1 - 3e-6) * size:
            return values[-rank:], vectors[:, -rank:]
    broad = width > n / thresholds.VARIABLES_PER_EXACT_COLUMN
    if target.is_dense and (n <= thresholds.DENSE_EXACT_START or broad):
        matrix = norm.congruent(target.dense().matrix, 0.5)
        few = rank < n / thresholds.VARIABLES_PER_LEADING_PAIR
        if large and few:
            return largest_eigenpairs(matrix, rank)
        values, vectors = eigh(matrix)
        return values[-rank:], vectors[:, -rank:]
    return leading_pairs(operator, noise, rank, 1e-13)
