"""Facial reduction: the null vectors that fixed entries force on every matrix."""

from collections.abc import Iterator

import numpy as np

from ...linalg.arrays import Array
from ...linalg.eigensolvers import eigh
from .base import MET

# A direction is known to rounding over its weight. Below this it is no part of a face.
_WEAK = 1e-4


def null_vectors(held: Array, values: Array) -> Array | None:
    """Return orthonormal ``N`` with ``X @ N = 0`` if ``X[held] == values[held]``.

    An entry held at 1 or -1, or a singular block of fixed entries, leaves no feasible
    matrix positive definite. The entries' own multipliers are then unbounded, and those
    of ``X @ N = 0`` stand in for them.
    """
    pairs = np.argwhere(np.triu(held & (abs(values) == 1), 1))
    n, rows = len(held), []
    for block in [*pairs, *_cliques(held, held & (values != 0))]:
        eigenvalues, vectors = eigh(values[np.ix_(block, block)])
        # A block that is valid only to the tolerance on limits is singular too.
        zero = (eigenvalues > -MET / 4) & (eigenvalues < 1e-14 * len(block))
        # Rounding turns a null vector towards the next eigenvector.
        weight = np.abs(eigenvalues[~zero]).min(initial=1.0) ** 0.5
        for vector in vectors.T[zero]:
            rows.append(np.bincount(block, weight * vector, n))
        if len(rows) > 4 * n:
            rows = list(np.linalg.qr(np.array(rows), mode="r"))
    if not rows:
        return None
    # The null vectors of overlapping blocks are often nearly dependent. An
    # eigendecomposition of their projectors' sum would lose twice the digits to that.
    _, sizes, axes = np.linalg.svd(np.array(rows), full_matrices=False)
    return axes[sizes > _WEAK].T if sizes[0] > _WEAK else None


def _cliques(edges: Array, wanted: Array) -> Iterator[list[int]]:
    """Yield maximal cliques of a graph with loops, to cover the wanted edges.

    Each variable starts three at most: that covers blocks, but not a random graph.
    """
    wanted = wanted & ~np.eye(len(edges), dtype=bool)
    for first in np.repeat(np.flatnonzero(wanted.any(axis=1)), 3):
        clique, member = [], int(first)
        joinable, votes = edges[first] & wanted[first].any(), np.ones(len(edges), int)
        while joinable[member]:
            clique.append(member)
            joinable &= edges[member]
            joinable[member] = False
            votes += wanted[member]
            member = int(np.argmax(joinable * votes))
        if clique:
            wanted[np.ix_(clique, clique)] = False
            yield clique
