"""The eigenvectors that all nearest matrices share, as far as they are known."""

import numpy as np
import scipy.linalg

from ...linalg.arrays import Array
from ...problem.constraints.face import null_vectors
from ...problem.problem import Problem
from ...problem.solution import Solution
from .freedom import Freedom


def shared_vectors(
    problem: Problem, nearest: Solution, matrix: Array, freedom: Freedom
) -> Array | None:
    """Join the null vectors of singular blocks, which are exact, to those of the dual.

    Args:
        problem: The problem.
        nearest: A proven solution.
        matrix: Its matrix, in the units of the moves.
        freedom: The moves that cost nothing.

    Returns:
        Orthonormal columns; or ``None`` if they leave no move, so that there is only
        one nearest matrix.
    """
    dual = np.zeros((problem.n, 0)) if nearest.null is None else nearest.null
    dual = joined(problem.n, freedom.scales[:, None] * dual)
    # This is the usual end, and the search for singular blocks takes far longer.
    if freedom.is_rigid(dual):
        return None
    columns = 0 if nearest.point is None else nearest.point.shape[1]
    # If the dual shows every null vector, blocks add only their exactness.
    is_whole = problem.unweighted is None and columns + dual.shape[1] == problem.n
    blocks = None if is_whole else null_vectors(~freedom.mask(), matrix)
    basis = joined(problem.n, problem.face, blocks, dual)
    return None if basis.shape[1] > dual.shape[1] and freedom.is_rigid(basis) else basis


def joined(n: int, *parts: Array | None) -> Array:
    """Return an orthonormal basis of sets of independent columns, which may overlap."""
    basis = np.zeros((n, 0))
    for vectors in parts:
        if vectors is not None and vectors.size:
            vectors = np.linalg.qr(vectors)[0]
            if basis.size:
                vectors -= basis @ (basis.T @ vectors)
                fresh, sizes, _ = scipy.linalg.svd(vectors, full_matrices=False)
                vectors = fresh[:, sizes > 1e-3]
            basis = np.hstack([basis, vectors])
    return basis
