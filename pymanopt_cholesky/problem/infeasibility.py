"""Proofs that no matrix meets the limits, checked on the problem as it was posed.

A witness is a symmetric ``Z`` whose inner product with every matrix within the limits
on entries is less than with any matrix within those on eigenvalues (Farkas's lemma).
A solver only proposes one: nothing that it has assumed, such as a face, is trusted.
"""

from collections.abc import Iterator

import numpy as np

from ..linalg.arrays import Array
from ..linalg.eigensolvers import eigvalsh
from ..linalg.packed import dot, length, pack, unpack
from .constraints.base import VALID, Constraints, InfeasibleError
from .problem import Problem


class FaceError(Exception):
    """The limits seem infeasible on the face, but that shows nothing without it."""


class Farkas:
    """The test of a solver's dual matrices, which are packed.

    Args:
        problem: The problem.
        constraints: Its constraints, packed.
    """

    def __init__(self, problem: Problem, constraints: Constraints) -> None:
        self._problem, self._constraints, n = problem, constraints, problem.n
        self._diagonal = np.arange(n) * (2 * n + 1 - np.arange(n)) // 2
        self._cases = list(_bounded(problem))

    def refute(self, dual: Array, doubt: float) -> None:
        """Raise `InfeasibleError` if ``Z``, or its bounded block, is a witness.

        The solver believes that ``<Z, X> / 2 >= -doubt`` within the limits on
        eigenvalues. That only saves the check where it would fail.

        Raises:
            FaceError: If it would be one on the problem's face, and is none without.
        """
        for variables, reach in self._cases:
            part = (
                dual
                if variables.all()
                else dual * pack(1.0 * np.outer(*2 * [variables]))
            )
            most, best = self._most(part, reach)
            if most >= -2 * doubt - VALID * reach * length(part):
                continue
            if most < self._least(part, variables, reach):
                raise InfeasibleError(self._blamed(part, best, reach))
            if self._problem.face is not None:
                raise FaceError

    def _most(self, dual: Array, reach: float) -> tuple[float, Array]:
        """Return the greatest ``<Z, Y>`` within the entries' limits, and that Y."""
        limits, diagonal = self._constraints, self._diagonal
        best = limits.project(reach * np.sign(limits.pooled(dual)))
        if not self._problem.free_variances:
            best[diagonal] = 1.0
        return 2 * dot(dual, best) - dot(dual[diagonal], best[diagonal]), best

    def _least(self, dual: Array, variables: Array, reach: float) -> float:
        """Bound ``<Z, X>`` from below, if X's eigenvalues meet theirs to `VALID`."""
        values = eigvalsh(unpack(dual)[np.ix_(variables, variables)])
        trace, limit = len(values) * reach, self._problem.condition
        least = (
            limit.least_product(values, trace) if limit else trace * min(values[0], 0)
        )
        return float(least - VALID * reach * np.abs(values).sum())

    def _blamed(self, dual: Array, best: Array, reach: float) -> Array:
        """Return the entries that a witness rests on, heaviest first."""
        limits = self._constraints
        binds = limits.fixed() | (limits.limited() & (best != reach * np.sign(dual)))
        sizes = unpack(np.abs(dual) * binds).T
        if not (self._problem.condition or np.any(self._constraints.ties())):
            # A block of Z is semidefinite too: name the least that makes half the case.
            order = np.argsort(-dual[self._diagonal], kind="stable")
            terms = unpack(dual * best)
            terms = (terms + np.tril(terms, -1).T)[np.ix_(order, order)]
            sums = terms.cumsum(axis=0).cumsum(axis=1).diagonal()
            spare = order[np.argmax(sums <= sums[-1] / 2) + 1 :]
            sizes[spare] = sizes[:, spare] = 0.0
        cells = np.argwhere(sizes > 1e-3 * sizes.max())
        return cells[
            np.argsort(-sizes[tuple(cells.T)].astype(np.float32), kind="stable")
        ]


def _bounded(problem: Problem) -> Iterator[tuple[Array, float]]:
    """Yield sets of variables whose entries are bounded, and that bound."""
    everything, limit = np.ones(problem.n, bool), problem.condition
    if not problem.constraints:
        return
    if not problem.free_variances:
        yield everything, 1.0
        return
    # A free variance can grow until its covariances fit, unless the condition holds it.
    variances = np.diagonal(problem.constraints.intervals()[1])
    if (held := np.isfinite(variances)).any():
        yield held, float(variances[held].max())
    if limit and held.any() and not held.all():
        yield everything, limit.ratio * float(variances.min()) + limit.offset
    elif limit and limit.ratio == 1 and not held.any():
        yield everything, 1.0  # Any multiple of the identity does as well as another.
