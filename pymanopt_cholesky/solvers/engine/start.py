"""Starts that need no cost: from an earlier answer, and at random."""

import numpy as np

from ...linalg.arrays import Array, row_norms, unit_rows
from ...linalg.eigen import principal_axes


def resize(factor: Array, rank: int, rng: np.random.Generator) -> Array:
    """Make a start of ``rank`` independent columns from a factor with unit rows."""
    n, columns = factor.shape
    axes = principal_axes(factor)
    used = min(rank, int(np.count_nonzero(np.abs(axes).max(axis=0) > 1e-7)))
    if used == columns == rank:
        return factor
    start = rng.normal(size=(n, rank))
    kept = np.where(row_norms(axes[:, :used]) > 1e-8, axes[:, :used], start[:, :used])
    # A zero column has a zero gradient, and would stay zero.
    spare = np.linalg.qr(np.hstack([kept, start[:, used:]]))[0][:, used:]
    return np.asfortranarray(unit_rows(np.hstack([kept, 0.01 * n**0.5 * spare])))


def random_starts(
    count: int, shape: tuple[int, ...], spread: float, rng: np.random.Generator
) -> Array:
    """Draw a stack of factors whose columns are well clear of being dependent.

    The columns are orthogonal, with lengths from ``exp(-spread)`` to ``exp(spread)``,
    before the rows are scaled. At full rank, a spread of 0 gives the identity.
    """
    axes = np.linalg.qr(rng.normal(size=(count, *shape)))[0]
    axes *= np.exp(rng.uniform(-spread, spread, (count, 1, shape[1])))
    return np.asarray(axes / np.linalg.norm(axes, axis=2, keepdims=True))


def far_start(taken: list[Array], rng: np.random.Generator) -> Array:
    """Draw several starts, and return the one whose matrix is furthest from these."""
    shape = taken[0].shape
    # With many variables all draws are equally far, and a wide spread only costs steps.
    spread = min(2 / shape[0] ** 0.5, 1.0)
    drawn = random_starts(max(128 // shape[0], 1), shape, spread, rng)

    def squares(product: Array) -> Array:
        return np.asarray(np.sum(product**2, axis=(-2, -1)))

    # The distance between two matrices follows from the products of their factors.
    own = squares(drawn.transpose(0, 2, 1) @ drawn)
    distances = [own + squares(x.T @ x) - 2 * squares(x.T @ drawn) for x in taken]
    return np.asarray(drawn[np.min(distances, axis=0).argmax()])


def leading_axes(factor: Array, count: int) -> Array:
    """Return so many of a factor's principal axes, with zeros for any that it lacks."""
    axes = principal_axes(factor)[:, :count]
    return np.pad(axes, ((0, 0), (0, count - axes.shape[1])))


def lifted(loadings: Array, longest: float) -> Array:
    """Shorten loadings where need be, and put each row's spare length before them."""
    loadings = loadings * (longest / np.maximum(row_norms(loadings), longest))
    spare = np.sqrt(np.maximum(1 - row_norms(loadings) ** 2, 0.0))
    return np.hstack([spare, loadings])
