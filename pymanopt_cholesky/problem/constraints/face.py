"""Facial reduction: the null vectors that fixed entries force on every matrix."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from ...linalg.arrays import Array
from .base import MET


def null_vectors(held: Array, values: Array, doubt: float = MET / 4) -> Array | None:
    """Return orthonormal ``N`` with ``X @ N = 0`` if ``X[held] == values[held]``.

    An entry held at 1 or -1, or a singular block of fixed entries, leaves no feasible
    matrix positive definite. The entries' own multipliers are then unbounded, and those
    of ``X @ N = 0`` stand in for them.
    """
    pairs = np.argwhere(np.triu(held & (abs(values) == 1), 1))
    projector = np.zeros(held.shape)
    for block in [*pairs, *_cliques(held, held & (values != 0))]:
        cells = np.ix_(block, block)
        eigenvalues, vectors = np.linalg.eigh(values[cells])
        # A block that is valid only to the tolerance on limits is singular too.
        zero = (eigenvalues > -doubt) & (eigenvalues < 1e-14 * len(block))
        projector[cells] += vectors[:, zero] @ vectors[:, zero].T
    return scipy.linalg.orth(projector, 1e-8) if projector.any() else None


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
