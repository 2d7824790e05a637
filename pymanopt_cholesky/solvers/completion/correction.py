"""The last digits of validity, after the rounds on a face that is only roughly known.

Their least squares spread the error of the face over all directions. Only a change
among the eigenvectors on a limit moves their eigenvalues to first order, and a tiny
move takes that part out.
"""

from collections.abc import Callable

import numpy as np

from ...linalg.arrays import EPSILON, Array
from ...linalg.eigen import eigenvalue_error
from ...linalg.krylov import conjugate_gradients
from ...linalg.packed import compressed, eigensystem, expanded, length, unpack
from .envelope import Completion, Envelope

# A move this short may be due to the error in the face.
NOISE = 1e-6
_PASSES, _MAX_PRODUCTS, _DAMPING = 4, 1000, 1e-10


def corrected(task: Completion, here: Envelope, stopped: Callable[[], bool]) -> Array:
    """Return a move within the bounds that is, if all goes well, valid to rounding."""
    freedom, frozen = task.freedom, task.frozen
    move = freedom.project(here.move)[0]
    if not frozen.size:
        return move
    tangent = freedom.tangent(move, NOISE)

    def pull(matrix: Array, vectors: Array) -> Array:
        core = compressed(matrix, vectors, vectors)
        return tangent(freedom.gather(expanded(core / 2, vectors, vectors)))

    def without(error: Array, vectors: Array) -> Array:
        def operator(step: Array) -> Array:
            image = pull(freedom.spread(step), vectors) + _DAMPING * step
            return 0 * step if stopped() else image

        accuracy = max(1e-7, EPSILON * length(task.matrix) / (length(error) or 1.0))
        step = conjugate_gradients(
            operator, np.copy, error, accuracy, _MAX_PRODUCTS, orthogonal=True
        )
        return freedom.project(move - step)[0]

    move = without(
        pull(freedom.spread(move), frozen), np.hstack([frozen, here.clipped])
    )
    for _ in range(_PASSES):
        matrix = task.matrix + freedom.spread(move)
        values, vectors = eigensystem(unpack(matrix))
        if not -NOISE < values[0] < -eigenvalue_error(matrix) / 2:
            break
        vectors = vectors[:, values < -100 * values[0]]
        move = without(pull(matrix, vectors), vectors)
    return move
