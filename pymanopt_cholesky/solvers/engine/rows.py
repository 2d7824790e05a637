"""Exact row moves: a row that sits in the wrong hollow of its sphere jumps out.

With the others held, row ``i`` minimises ``y' B y / 2 - b' y``, where ``B`` is its own
block. That can have two local minima, and a descent stays with the one it is in.
"""

import numpy as np

from ...linalg.arrays import rounding_of, row_dots
from ...linalg.batched import diagonals, inverse_roots, sphere_minima
from ...objectives.base import Local
from ..monitor import Monitor

# A jump must gain this share of the cost's scale.
_WORTH = 1e-8


def jump_rows(here: Local, monitor: Monitor) -> Local:
    """Return a better point, or ``here`` if each row is at its global minimum."""
    point, cost = here.point, here.cost
    if not (cost.is_invariant and cost.is_quadratic) or here.normals is not point:
        return here
    if (blocks := here.curvature().row_blocks(point.astype(np.float32))) is None:
        return here
    monitor.work += point.shape[1]
    # A stationary row is at its global minimum if its block exceeds its multiplier.
    diagonals(blocks)[:] -= here.multipliers.T
    sizes = np.abs(diagonals(blocks)).sum(axis=0)
    diagonals(blocks)[:] += 4 * rounding_of(blocks) * sizes
    suspects = np.flatnonzero(inverse_roots(blocks, 0 * sizes)[1] & (sizes > 0))
    if not suspects.size:
        return here
    blocks, rows = blocks[:, :, suspects].astype(np.float64), point[suspects]
    slopes = here.gradient[suspects]
    minima = sphere_minima(blocks, np.einsum("abn,nb->na", blocks, rows) - slopes)
    jumps = minima - rows
    gains = -row_dots(slopes + np.einsum("abn,nb->na", blocks, jumps) / 2, jumps)[:, 0]
    order = np.argsort(-gains, kind="stable")
    count = int(np.count_nonzero(gains > _WORTH * here.scale))
    exact = cost.at(point) if count and here.error else here
    # Jumps interact, so a batch that does harm is halved, down to the best one.
    while count:
        moved = point.copy("F")
        moved[suspects[order[:count]]] = minima[order[:count]]
        monitor.work += 2
        trial = cost.at(moved)
        if trial.value < exact.value - max(gains[order[0]] / 2, here.noise):
            return trial
        count //= 2
    return here
