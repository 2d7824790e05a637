"""Proofs that no matrix meets the limits, checked on the problem as it was posed.

A witness is a symmetric ``Z`` whose inner product with every matrix within the limits
on entries is less than with any matrix within those on eigenvalues (Farkas's lemma).
A solver only proposes one: nothing that it has assumed, such as a face, is trusted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import EPSILON, Array
from ..linalg.eigensolvers import eigvalsh
from ..linalg.packed import dot, gram, length, unpack
from .condition import ConditionLimit
from .constraints.base import VALID, Entrywise, InfeasibleError
from .problem import Problem


class FaceError(Exception):
    """The limits seem infeasible on the face, but that shows nothing without it."""


class _Block(NamedTuple):
    """Some variables whose entries are bounded.

    Attributes:
        variables: Marks them.
        deviations: Bounds on their deviations, which are also the units of `VALID`.
        limit: A limit on their condition number, if the deviations are all equal.
    """

    variables: Array
    deviations: Array
    limit: ConditionLimit | None


class Farkas:
    """The test of a solver's dual matrices, which are packed.

    Args:
        problem: The problem.
        constraints: Its bounds and ties, packed.
    """

    def __init__(self, problem: Problem, constraints: Entrywise) -> None:
        self._problem, self._constraints, n = problem, constraints, problem.n
        self._diagonal = np.arange(n) * (2 * n + 1 - np.arange(n)) // 2
        self._blocks, self._forms = list(_bounded(problem)), problem.constraints.forms

    def refute(self, dual: Array, doubt: float, multipliers: Array) -> None:
        """Raise `InfeasibleError` if ``Z``, or its bounded block, is a witness.

        The solver believes that ``<Z, X> / 2 >= -doubt`` within the limits on
        eigenvalues. That only saves the check where it would fail. The
        ``multipliers`` say how much of ``Z`` the linear limits account for.

        Raises:
            FaceError: If it would be one on the problem's face, and is none without.
        """
        forms = self._forms
        if self._problem.free_variances and multipliers.any():
            self._refute_unbounded(dual, multipliers)
        for block in self._blocks:
            reach, part, own = self._reach(block), dual, multipliers
            if not block.variables.all():
                part = dual * gram(1.0 * block.variables[:, None])
                own = own * [block.variables[x.variables].all() for x in forms.each]
            rest = part - forms.combination(own, part)
            most, best = self._most(rest, reach)
            most += forms.support(own)
            if most >= -2 * doubt - VALID * length(reach * part):
                continue
            if most < self._least(part, block):
                raise self._error(rest, best, block, own)
            if self._problem.face is not None:
                raise FaceError

    def _refute_unbounded(self, dual: Array, multipliers: Array) -> None:
        """Try a witness that is made of limits alone, and so needs no bound on ``X``.

        It has to be semidefinite, as far as rounding lets that be seen.
        """
        forms, limits, n = self._forms, self._constraints, self._problem.n
        linear = forms.combination(multipliers, dual)
        rest, (lower, upper) = limits.levelled(dual - linear), limits.intervals()
        best = np.where(rest > 0, upper, lower)
        is_open = np.isinf(best)
        best[is_open] = 0.0
        rest = dual - linear - is_open * rest
        most = forms.support(multipliers) + self._product(rest, best)
        if most < -VALID * length(witness := rest + linear):
            # Solvers end at the edge of the witnesses. Caps on variances lead inside.
            caps = 1.0 * np.array([x.core.ndim == 1 for x in forms.each])
            caps *= np.isfinite(forms.ends.highest) * (multipliers > 0)
            caps *= min(
                -most / 2 / (abs(forms.support(caps)) + 1e-100), multipliers.max()
            )
            witness += forms.combination(caps, dual)
            most += forms.support(caps)
            values = eigvalsh(unpack(witness))
            is_witness = values[0] >= -n * EPSILON * values[-1]
            if limit := self._problem.condition:
                # Its window may lie anywhere, so raising that must not lower <Z, X>.
                negative = -values[values < 0].sum()
                is_witness |= (values.sum() > (limit.ratio - 1) * negative) & (
                    most + VALID * length(witness) < -limit.offset * negative
                )
            if is_witness:
                block = _Block(np.ones(n, bool), np.ones(n), None)
                raise self._error(rest, best, block, multipliers)
            if self._problem.face is not None:
                raise FaceError

    def _error(
        self, rest: Array, best: Array, block: _Block, multipliers: Array
    ) -> InfeasibleError:
        least = 1e-4 * np.abs(multipliers).max(initial=0.0) / self._problem.n
        cells = self._blamed(rest * (np.abs(rest) >= least), best, block)
        return InfeasibleError(cells, self._forms.blamed(multipliers))

    def _product(self, dual: Array, matrix: Array) -> float:
        diagonal = self._diagonal
        return 2 * dot(dual, matrix) - dot(dual[diagonal], matrix[diagonal])

    def _reach(self, block: _Block) -> Array | float:
        """Bound the size of each entry."""
        return gram(block.deviations[:, None]) if self._problem.free_variances else 1.0

    def _most(self, dual: Array, reach: Array | float) -> tuple[float, Array]:
        """Return the greatest ``<Z, Y>`` within the entries' limits, and that Y."""
        limits, diagonal = self._constraints, self._diagonal
        best = limits.project(reach * np.sign(limits.pooled(dual)))
        if not self._problem.free_variances:
            best[diagonal] = 1.0
        return self._product(dual, best), best

    def _least(self, dual: Array, block: _Block) -> float:
        """Bound ``<Z, X>`` from below, if X's eigenvalues meet theirs to `VALID`."""
        scaled = unpack(dual * self._reach(block))
        values = eigvalsh(scaled[np.ix_(block.variables, block.variables)])
        least = len(values) * min(values[0], 0.0)
        if block.limit:
            limit = block.limit.scaled(block.deviations.max() ** -2)
            least = limit.least_product(values, len(values))
        return float(least - VALID * np.abs(values).sum())

    def _blamed(self, dual: Array, best: Array, block: _Block) -> Array:
        """Return the entries that a witness rests on, heaviest first."""
        limits, reach = self._constraints, self._reach(block)
        binds = limits.fixed() | (limits.limited() & (best != reach * np.sign(dual)))
        # Variances are to blame only for a condition number, or if nothing else is.
        sizes = unpack(np.abs(dual) * np.maximum(reach, np.abs(best)) * binds).T
        if not block.limit and np.triu(sizes, 1).any():
            sizes = np.triu(sizes, 1)
        if not (block.limit or np.any(limits.ties()) or self._forms):
            # A block of Z is semidefinite too: name the least that makes half the case.
            order = np.argsort(-(dual * reach)[self._diagonal], kind="stable")
            terms = unpack(dual * best)
            terms = (terms + np.tril(terms, -1).T)[np.ix_(order, order)]
            sums = terms.cumsum(axis=0).cumsum(axis=1).diagonal()
            spare = order[np.argmax(sums <= sums[-1] / 2) + 1 :]
            sizes[spare] = sizes[:, spare] = 0.0
        cells = np.argwhere(sizes > 1e-3 * sizes.max())
        return cells[
            np.argsort(-sizes[tuple(cells.T)].astype(np.float32), kind="stable")
        ]


def _bounded(problem: Problem) -> Iterator[_Block]:
    """Yield the blocks in which a witness can lie."""
    everything, limit = np.ones(problem.n, bool), problem.condition
    if not problem.constraints:
        return
    if not problem.free_variances:
        yield _Block(everything, 1.0 * everything, limit)
        return
    # A free variance can grow until its covariances fit, unless the condition holds it.
    upper = np.broadcast_to(problem.constraints.intervals()[1], (problem.n,) * 2)
    variances = upper.diagonal() + problem.shift + 1e-100
    if (held := np.isfinite(variances)).any():
        yield _Block(held, np.sqrt(np.where(held, variances, 0.0)), None)
    if limit and held.any():
        yield _Block(held, variances[held].max() ** 0.5 * held, limit)
        if not held.all():
            top = limit.ratio * variances.min() + limit.offset
            yield _Block(everything, top**0.5 * everything, limit)
    elif limit and limit.ratio == 1:
        # Any multiple of the identity does as well as another.
        yield _Block(everything, 1.0 * everything, limit)
