"""The completion of greatest determinant in closed form, for a chordal pattern.

Take the variables in an order in which the earlier neighbours of each form a clique.
Each is then made independent of the other earlier ones, given those neighbours. See
Georgescu, Higham and Peters (2018).
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ...linalg.arrays import Array, diagonal_of, is_definite

# A variable with less variance than this, given others, is a combination of them.
DEPENDENT = 1e-13
# A known block with a lower eigenvalue than this is not worth completing.
_INVALID = -1e-9


def chordal_completion(matrix: Array, known: Array) -> Array | None:
    """Fill in a copy of a matrix, unless the pattern or a known block rules that out.

    Args:
        matrix: A symmetric matrix with a diagonal of about 1.
        known: The entries to keep, with the diagonal.
    """
    if (found := _elimination(known)) is None:
        return None
    order, starts = found
    cells = np.ix_(order, order)
    filled, known = matrix[cells], known[cells]
    for start, end in zip(starts, [*starts[1:], len(order)], strict=True):
        new, unknown = slice(start, end), np.flatnonzero(~known[start, :start])
        given = np.flatnonzero(known[start, :start])
        scores = regression_scores(filled, given, np.append(np.r_[new], unknown))
        own = scores[:, : end - start]
        rest = filled[new, new] - own.T @ own
        diagonal_of(rest)[:] -= _INVALID
        if not is_definite(rest):
            return None
        filled[new, unknown] = own.T @ scores[:, end - start :]
        filled[unknown, new] = filled[new, unknown].T
    completed: Array = np.empty_like(filled)
    completed[cells] = filled
    return completed


def regression_scores(matrix: Array, given: Array, wanted: Array) -> Array:
    """Return some variables' parts in the span of others, in orthonormal axes."""
    if not given.size:
        return np.zeros((0, len(wanted)))
    block = matrix[np.ix_(given, given)]
    root, order, rank, _ = lapack.dpstrf(block.T, DEPENDENT, True, True)
    across = matrix[np.ix_(given[order[:rank] - 1], wanted)]
    if not rank:
        return np.asarray(across)
    return np.asarray(
        solve_triangular(root[:rank, :rank], across, lower=True, check_finite=False)
    )


def _elimination(known: Array) -> tuple[Array, list[int]] | None:
    """Search by maximum cardinality (Tarjan and Yannakakis); ``None`` unless chordal.

    Returns:
        The order, and the places in it at which a new maximal clique begins.
    """
    n = len(known)
    order, place, counts = np.empty(n, int), np.full(n, -1), np.zeros(n, int)
    starts, last = [], n
    for step in range(n):
        order[step] = variable = counts.argmax()
        earlier = known[variable] & (place >= 0)
        latest = (place * earlier - ~earlier).argmax()
        if earlier.any() and not known[latest, earlier].all():
            return None
        if counts[variable] <= last:
            starts.append(step)
        last, place[variable], counts[variable] = counts[variable], step, -2 * n
        counts += known[variable]
    return order, starts
