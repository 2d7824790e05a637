"""Facial reduction: the null vectors that fixed entries or linear limits force."""

from collections.abc import Iterator

import numpy as np

from ...linalg.arrays import Array, diagonal_of, is_definite
from ...linalg.eigensolvers import eigh
from .base import MET
from .forms import Form, Forms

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
    return _span(rows)


def linear_null_vectors(forms: Forms, known: Array | None) -> Array | None:
    """Add to some null vectors those of limits that say ``<S, X> <= 0``, for S >= 0.

    A portfolio without variance is one, and so is the least average correlation that a
    sector can have. Every feasible matrix then has ``X @ S = 0``.
    """
    rows = [] if known is None else list(known.T)
    for form, rounding in zip(forms.each, forms.rounding, strict=True):
        for sign, end in ((1, form.highest), (-1, -form.lowest)):
            for diagonal in _diagonals(form, sign, end, rounding, forms):
                diagonal_of(block := sign * form.block())[:] = diagonal
                if not is_definite(block + (rounding + MET / 4) * np.eye(len(block))):
                    continue
                values, vectors = eigh(block)
                if values[0] > -1e-14 * len(block):
                    for vector in (vectors * np.sqrt(values.clip(0))).T[values > 1e-8]:
                        rows.append(np.bincount(form.variables, vector, forms.n))
    null = _span(rows)
    # A face with nothing in it means that there is no matrix, which needs a witness.
    return known if null is not None and null.shape[1] == forms.n else null


def _diagonals(
    form: Form, sign: int, end: float, rounding: float, forms: Forms
) -> Iterator[Array]:
    """Yield diagonals with which one side of a limit would say ``<S, X> <= 0``."""
    own, count = sign * form.diagonal(), len(form.variables)
    left = end if forms.free_variances else end + own.sum()
    if -MET / 4 * forms.scale < left <= rounding:
        yield own
    # Beside a diagonal of this trace, a semidefinite matrix has room for a norm of 1.
    elif not forms.free_variances and end < -1:
        yield np.full(count, -end / count)


def _span(rows: list[Array]) -> Array | None:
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
