"""Sharp guesses at the inverse Hessian, and what they take to build.

With ``S`` the weighted residual less ``diag(multipliers)``, the Hessian takes a tangent
``V`` to the projection of ``S V + (W * (V Y' + Y V')) Y``. The quick guesses are in
`linalg.blocks`; these keep more of the Hessian, and take more work.
"""

import numpy as np

from ..linalg.arrays import (
    Array,
    Operator,
    rounding_of,
    row_norms,
)
from ..linalg.batched import diagonals, inverse_roots
from ..linalg.blocks import coupled_blocks
from .base import OVERHEAD, Local


def typical_shift(here: Local, row_weights: Array) -> float:
    """Return a curvature for unused columns, which is about that of the residual."""
    pulls = here.euclidean_gradient
    return 0.3 * float(np.sqrt(np.sum(pulls**2 / row_weights) / row_weights.sum()))


def coupled(here: Local, gram: Array, row_weights: Array) -> Operator:
    """Apply `coupled_blocks`, for weights that are nearly ``w_i w_j``."""
    shifts = _damping(here, row_weights)
    shifts += 0.1 * typical_shift(here, row_weights) * row_weights
    precision = np.float32 if here.error else np.float64
    return coupled_blocks(
        here.loadings,
        here.normals,
        gram,
        row_weights,
        here.multipliers,
        shifts,
        precision,
    )


def coupled_operations(n: int, rank: int) -> float:
    """Return what `coupled` takes to build."""
    count = rank * (rank + 1) / 2
    return 2 * OVERHEAD + n * count * (count + 200) + count**2 * (count + 300)


def own_blocks(roots: Array) -> Operator:
    """Invert each row's own block, given what `own_roots` returns."""

    def precondition(vector: Array) -> Array:
        halfway = np.einsum("abn,bn->an", roots, vector.T.astype(roots.dtype))
        stepped: Array = np.einsum("abn,an->bn", roots, halfway).T
        return stepped.astype(np.float64, copy=False)

    return precondition


def own_roots(here: Local, blocks: Array, row_weights: Array) -> Array:
    """Return ``M`` such that ``M_i' M_i`` inverts row ``i``'s block on its tangents.

    Args:
        here: The point, whose multipliers are taken off the blocks.
        blocks: The sums ``sum_j W_ij y_j y_j'``, as a batch, which is overwritten.
        row_weights: How much each variable counts.
    """
    rows, multipliers = here.normals.T.astype(blocks.dtype), here.multipliers[:, 0]
    diagonals(blocks)[:] += here.penalties(len(blocks))[:, None] * row_weights.T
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


def _damping(here: Local, row_weights: Array) -> Array:
    """Return a shift for each row, under which no step exceeds about a radian."""
    pulls = row_norms(here.gradient)
    typical = np.sqrt(np.sum(pulls**2 / row_weights) / row_weights.sum())
    damping: Array = pulls + typical * row_weights
    return damping
