"""Sharp guesses at the inverse Hessian, and what they take to build.

With ``S`` the weighted residual less ``diag(multipliers)``, the Hessian takes a tangent
``V`` to the projection of ``S V + (W * (V Y' + Y V')) Y``. The quick guesses are in
`linalg.blocks`; these keep more of the Hessian, and take more work.
"""

import numpy as np

from ..linalg.arrays import (
    Array,
    Operator,
    Precision,
    rounding_of,
    row_dots,
    row_norms,
)
from ..linalg.batched import diagonals, inverse_roots
from ..linalg.blocks import coupled_blocks, factorise
from .base import OVERHEAD, Expansion


def penalised(gram: Array, here: Expansion) -> Array:
    """Add any penalties on the columns to their Gram matrix."""
    return gram if here.penalties is None else gram + np.diag(here.penalties)


def coupled(
    here: Expansion, gram: Array, row_weights: Array, precision: Precision
) -> Operator:
    """Apply `coupled_blocks`, for weights that are nearly ``w_i w_j``."""
    misfit = 2 * np.sqrt((here.cost + here.noise) / len(here.point))
    shifts = _damping(here, row_weights) + 0.01 * misfit * row_weights
    return coupled_blocks(
        here.point, gram, row_weights, here.multipliers, shifts, precision
    )


def coupled_operations(n: int, rank: int) -> float:
    """Return what `coupled` takes to build."""
    count = rank * (rank + 1) / 2
    return 2 * OVERHEAD + n * count * (count + 200) + count**2 * (count + 300)


def own_blocks(roots: Array, precision: Precision) -> Operator:
    """Invert each row's own block, given what `own_roots` returns."""
    roots = roots.astype(precision, copy=False)

    def precondition(vector: Array) -> Array:
        halfway = np.einsum("abn,bn->an", roots, vector.T)
        stepped: Array = np.einsum("abn,an->bn", roots, halfway).T
        return stepped

    return precondition


def own_roots(here: Expansion, blocks: Array, row_weights: Array) -> Array:
    """Return ``M`` such that ``M_i' M_i`` inverts row ``i``'s block on its tangents.

    Args:
        here: The point, whose multipliers are taken off the blocks.
        blocks: The sums ``sum_j W_ij y_j y_j'``, as a batch, which is overwritten.
        row_weights: How much each variable counts.
    """
    rows, multipliers = here.point.T.astype(blocks.dtype), here.multipliers[:, 0]
    if here.penalties is not None:
        diagonals(blocks)[:] += here.penalties[:, None] * row_weights.T
    sizes = diagonals(blocks).sum(axis=0) + np.abs(multipliers)
    # A row without weights has no gradient, so any block suits it.
    sizes[sizes < 1e-30] = 1.0
    shifts = _damping(here, row_weights)[:, 0] + 100 * rounding_of(blocks) * sizes
    diagonals(blocks)[:] += shifts - multipliers
    # Project both sides, and give the normal direction a curvature of its own.
    half = np.einsum("abn,bn->an", blocks, rows)
    half -= (np.einsum("an,an->n", half, rows) + sizes + shifts) / 2 * rows
    outer = half[:, None] * rows
    blocks -= outer
    blocks -= outer.transpose(1, 0, 2)
    roots, failed = inverse_roots(blocks, shifts / 2)
    if failed.any():
        # These rows are not yet in a hollow, and their multipliers are left out.
        rest = np.ascontiguousarray(blocks[:, :, failed])
        diagonals(rest)[:] += np.abs(multipliers[failed])
        roots[:, :, failed] = inverse_roots(rest, 0 * shifts[failed])[0]
    roots -= np.einsum("abn,bn->an", roots, rows)[:, None] * rows
    return roots


def own_operations(n: int, rank: int) -> float:
    """Return what `own_roots` takes to build, once the sums are known."""
    return OVERHEAD * (1 + rank / 3) + n * rank**2 * (250 + 15 * rank)


def _damping(here: Expansion, row_weights: Array) -> Array:
    """Return a shift for each row, under which no step exceeds about a radian."""
    pulls = row_norms(here.gradient)
    typical = np.sqrt(np.sum(pulls**2 / row_weights) / row_weights.sum())
    damping: Array = pulls + typical * row_weights
    return damping


def whole_hessian(
    point: Array, weights: Array, metric: Array | None, slack: Array
) -> Operator:
    """Factorise the whole Hessian, with ``S`` replaced by its absolute value.

    At the minimum of a convex problem ``S`` is semidefinite, and this is exact.
    """
    n, rank = point.shape
    eigenvalues, vectors = np.linalg.eigh(slack)
    absolute = (vectors * np.abs(eigenvalues)) @ vectors.T
    absolute += 0.01 * np.diag(np.linalg.norm(slack @ point, axis=1))
    # The indices are: row and column of the output, row and column of the input.
    hessian = np.einsum("ij,ja,ib->iajb", weights, point, point, order="C")
    np.einsum("iaja->aij", hessian)[...] += absolute
    blocks = np.einsum("iaib->iab", hessian)
    blocks += (weights[:, None, :] * point.T) @ point
    if metric is not None:
        weighed = metric @ point
        hessian += np.einsum("ij,ab->iajb", metric, point.T @ weighed)
        hessian += np.einsum("ib,ja->iajb", weighed, weighed)
    # Rows that are all parallel leave no curvature but this.
    np.einsum("iaia->ia", hessian)[...] += 1e-14 * weights.sum(axis=1, keepdims=True)
    sizes = np.einsum("iaa->i", blocks)[:, None, None] / rank + 1e-14
    # Project both sides, then give the normal directions a curvature of their own.
    hessian -= np.einsum("iajb,jb->iaj", hessian, point)[..., None] * point
    hessian -= (
        point[:, :, None, None] * np.einsum("ia,iajb->ijb", point, hessian)[:, None]
    )
    blocks += sizes * point[:, :, None] * point[:, None, :]
    solve = factorise(hessian.reshape(n * rank, n * rank))

    def precondition(vector: Array) -> Array:
        solved = solve(vector.ravel()).reshape(n, rank)
        solved -= row_dots(solved, point) * point
        return np.asfortranarray(solved, vector.dtype)

    return precondition


def whole_operations(n: int, rank: int) -> float:
    """Return what `whole_hessian` takes to build."""
    return 2 * (n * rank) ** 3 / 3 + 800 * (n * rank) ** 2 + 8 * OVERHEAD
