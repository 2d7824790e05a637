"""A preconditioner for a cost in which some entries weigh far more than the rest.

A row's own block treats such an entry as holding each of its two rows alone, when in
truth they may turn together. Woodbury's formula takes in each of them exactly, so that
the number of iterations no longer grows with their weight.
"""

import numpy as np

from ..imports import load
from ..linalg.arrays import Array, Operator
from ..linalg.blocks import factorise
from .base import OVERHEAD, Local
from .curvature import Curvature, EntryCurvature, Preconditioner
from .penalty import Penalty
from .preconditioners import own_operations, own_roots

# An entry counts as stiff when its penalty is so many times its weight.
_STIFF = 20


class StiffCurvature(EntryCurvature):
    """A cost's model plus that of a penalty, which may be far stiffer.

    Args:
        base: The cost's model.
        penalty: The penalty.
        matrix: Where it is taken.
        excess: Its `Penalty.excess` there.
    """

    def __init__(
        self, base: Curvature, penalty: Penalty, matrix: Array, excess: Array
    ) -> None:
        self._stiffness = penalty.stiffness(excess, matrix)
        super().__init__(base.entry_weights() + self._stiffness)
        self._base, self._mild, self._face = base, penalty.mild, penalty.face
        self._directions = penalty.directions(matrix)
        self._ties = penalty.sliding(matrix)

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        (solve, work), (n, rank) = self._for_entries(here, budget), here.point.shape
        vectors = 2**0.5 * (self._directions @ here.loadings)
        # A face holds each column along each of its null vectors. That takes as many
        # uses of the preconditioner, of which about four make a step.
        if 0 < (more := self._face.shape[1] * rank / 4) <= budget:
            held = np.einsum("ia,bc->abic", self._face, np.eye(rank))
            vectors, work = np.vstack([vectors, held.reshape(-1, n, rank)]), work + more
        return Preconditioner(with_directions(solve, vectors), work)

    def _for_entries(self, here: Local, budget: float) -> Preconditioner:
        if found := self._base.stiffened(here, self._stiffness, self._ties, budget):
            return found
        (n, rank), weights = here.point.shape, self.entry_weights()
        stiff = weights > _STIFF * self._mild
        count = int(np.count_nonzero(stiff)) // 2
        work = own_operations(n, rank) + n * n * rank**2 + stiff_operations(count, rank)
        work /= here.cost.operations(rank)
        # With more of them than unknowns, no rows are left that could turn together.
        if 0 < count < n * (rank - 1) and work <= budget:
            # The blocks keep a little of each, since the multipliers come off them.
            rest = EntryCurvature(np.where(stiff, 2 * self._mild, weights))
            if (blocks := rest.row_blocks(here.loadings)) is not None:
                roots = own_roots(here, blocks, rest.row_weights)
                cells = np.nonzero(np.triu(stiff))
                ends, ties = np.transpose(cells), self._ties[cells]
                solve = with_stiff_entries(
                    here.loadings, roots, ends, weights[cells], ties
                )
                return Preconditioner(solve, work)
        return super().preconditioner(here, budget)


def with_stiff_entries(
    point: Array, roots: Array, ends: Array, weights: Array, ties: Array
) -> Operator:
    """Invert some blocks plus the curvature of some entries.

    Args:
        point: The factor.
        roots: A batch ``M``, with ``M_i' M_i`` the inverse of the block of row ``i``.
        ends: The row and the column of each entry, from one triangle.
        weights: Their weights.
        ties: The same positive number for those that may move together.
    """
    sparse, splu = load("scipy.sparse"), load("scipy.sparse.linalg").splu
    (n, rank), count = point.shape, len(weights)
    # An entry changes with each of its rows along the other one.
    slopes = np.ascontiguousarray(roots.transpose(2, 0, 1))
    values = np.empty((count, 2, rank))
    for side in (0, 1):
        values[:, side] = (slopes[ends[:, side]] @ point[ends[:, 1 - side], :, None])[
            ..., 0
        ]
    columns = ends[:, :, None] * rank + np.arange(rank)
    arrays = values.ravel(), columns.ravel(), 2 * rank * np.arange(count + 1)
    jacobian = sparse.csr_array(arrays, shape=(count, n * rank))
    # Of a tie, the differences between one member and the next are held.
    order = np.argsort(ties, kind="stable")
    members, ties = sparse.eye_array(count, format="csr")[order], ties[order]
    follows = np.flatnonzero((ties[1:] == ties[:-1]) & (ties[1:] > 0))
    held = sparse.vstack(
        [members[np.flatnonzero(ties == 0)], members[follows + 1] - members[follows]]
    )
    jacobian = held @ jacobian
    transposed = jacobian.T
    capacitance = jacobian @ transposed
    rounding = sparse.diags_array(1e-15 * capacitance.diagonal())
    solve = splu(
        (capacitance + held @ sparse.diags_array(1 / weights) @ held.T + rounding).T,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        relax=1,
        options={"SymmetricMode": True},
    ).solve

    def precondition(vector: Array) -> Array:
        halfway = (slopes @ np.ascontiguousarray(vector)[:, :, None]).ravel()
        halfway -= transposed @ solve(jacobian @ halfway)
        return np.asfortranarray((halfway.reshape(n, 1, rank) @ slopes)[:, 0])

    return precondition


def with_directions(solve: Operator, vectors: Array) -> Operator:
    """Invert the inverse of ``solve`` plus ``sum(v v')``, for a stack of vectors.

    A matrix ``R`` of `Penalty.directions` gives the vector ``sqrt(2) * R @ Y``.
    """
    if not len(vectors):
        return solve
    flat = vectors.reshape(len(vectors), -1)
    images = np.array([solve(np.asfortranarray(each)).ravel() for each in vectors])
    inverse = factorise(np.eye(len(flat)) + flat @ images.T)

    def precondition(vector: Array) -> Array:
        solved = solve(vector)
        parts = inverse(flat @ solved.ravel())
        return np.asfortranarray(solved - (parts @ images).reshape(solved.shape))

    return precondition


def stiff_operations(count: int, rank: int) -> float:
    """Return what `with_stiff_entries` takes to build."""
    return 6 * OVERHEAD + count * (count**2 / 5 + 500 * count + 100 * rank**2)
