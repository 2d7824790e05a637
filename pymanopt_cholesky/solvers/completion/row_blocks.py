"""A preconditioner for moves of the gaps: the Hessian's own block for each row.

A null vector ties the gaps of one row together, so under a high penalty the diagonal
says little. Each gap lies in two rows, and the two inverses are added.
"""

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array, Operator, diagonal_of
from .freedom import Freedom


def row_block_work(freedom: Freedom) -> float:
    """Return what `row_blocks` takes to build and to use, in Hessian products."""
    n, width = freedom.rows.shape
    if not width or n * width**2 > thresholds.OWN_BLOCKS_NUMBERS:
        return np.inf
    return float(60 + 2 * width**2 / n)


def row_blocks(
    freedom: Freedom, vectors: Array, gains: Array, own: Array, jacobi: Array
) -> Operator:
    """Invert, row by row, ``own`` plus the map that has ``gains`` in some axes.

    Args:
        freedom: The moves.
        vectors: The axes.
        gains: What a change is multiplied by, for each pair of them.
        own: What is added to the diagonal, for each move.
        jacobi: The inverse of the diagonal, which serves for ties.
    """
    moves, pulls = freedom.rows, vectors**2 @ gains
    inverses = np.zeros((*moves.shape, moves.shape[1]))
    for row, partners in enumerate(freedom.partners):
        count, others = len(partners), vectors[partners]
        mixed = others * vectors[row]
        block = (others * pulls[row]) @ others.T + mixed @ gains @ mixed.T
        diagonal = diagonal_of(block)
        # The ridge keeps the block definite, whatever has cancelled in it.
        diagonal += own[moves[row, :count]] + 1e-13 * np.abs(diagonal)
        inverses[row, :count, :count] = np.linalg.inv(block)
    inverses += inverses.transpose(0, 2, 1)
    is_tied = np.bincount(moves.ravel(), minlength=freedom.size + 1)[:-1] == 0

    def precondition(move: Array) -> Array:
        solved = inverses @ np.append(move, 0.0)[moves][:, :, None]
        summed = np.bincount(moves.ravel(), solved.ravel(), freedom.size + 1)
        return np.where(is_tied, 4 * jacobi * move, summed[:-1])

    return precondition
