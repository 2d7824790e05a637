"""Bounds on the gap ``f(X) - min f``, for targets that are held whole.

Write ``S`` for the weighted residual less ``diag(multipliers)``. For every correlation
matrix ``X'``, whatever the multipliers,

    f(X') = f(X) + <S, X' - X> / 2 + |X' - X|**2 / 4.

Each bound here minimises the right side, or something below it, over a larger set.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..imports import load
from ..linalg.arrays import (
    EPSILON,
    Array,
    diagonal_of,
    inner,
    is_definite,
    row_blocks,
    row_dots,
)
from ..linalg.eigensolvers import eigvalsh, largest_eigenpairs
from ..linalg.packed import eigensystem, pack
from ..problem.constraints.base import NO_MULTIPLIERS
from ..problem.entries import Entries
from ..problem.norms.base import ProductNorm
from ..problem.problem import Problem
from ..problem.solution import Solution
from .margin import safe_shift
from .minorant import minorant_at


class DenseBounds:
    """The bounds for one solution.

    Attributes:
        cost: The cost of the solution, from its residual.
        multipliers: The Lagrange multipliers of the unit diagonal.
        caveat: What to add, for users, when no bound gives a proof.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem, self._solution, self._rank = problem, solution, problem.rank
        self._minorant, self._face = (
            minorant_at(problem, solution),
            problem.constraints.face,
        )
        # For these, truncation is the paper's test, and no other bound is better.
        self._plain = problem.norm.is_product and not problem.constraints
        weak = "; with very uneven entry weights or many gaps, expect a weak bound"
        self.caveat = "" if problem.norm.is_product else weak
        self._slackness, self._linear = 0.0, NO_MULTIPLIERS
        if (dual := solution.constraint_multipliers) is not None:
            limits, matrix = problem.constraints, solution.matrix()
            self._linear = limits.multipliers(dual, matrix)
            self._slackness = (limits.support(dual, matrix) - inner(dual, matrix)) / 2
            del matrix
            self._slackness += 2 * EPSILON * float(np.abs(dual).sum())
        self.cost, weighted = self._weighted_residual()
        # Kept for one use: holding it longer would take one more (n, n) array.
        self._spare: Array | None = weighted
        self._image = None if solution.point is None else weighted @ solution.point
        if solution.multipliers is not None:
            self.multipliers = solution.multipliers
        elif self._image is None:
            self.multipliers = row_dots(weighted, solution.matrix())[:, 0]
        else:
            self.multipliers = row_dots(self._image, solution.factor())[:, 0]
        if solution.multipliers is None and self._face is not None:
            self.multipliers += _off_face(
                self._face, solution.matrix(), weighted - np.diag(self.multipliers)
            )

    def quick(self, allowed: float) -> bool | None:
        """Say by one Cholesky factorisation whether the gap is at most ``allowed``.

        Returns:
            ``None`` if this test does not apply, and only `gaps` can tell.
        """
        norm, point = self._minorant, self._solution.point
        if norm is None or point is None or self._image is None:
            return None
        fits = self._face is None and point.shape[1] == self._rank < len(point)
        if not fits or self._slackness >= allowed:
            return None
        shifted = norm.congruent(self._slack(self.multipliers), -0.5)
        shift = safe_shift(
            norm.weigh(point, 0.5),
            norm.weigh(self._image - self.multipliers[:, None] * point, -0.5),
            inner(shifted, shifted) ** 0.5,
            allowed - self._slackness,
        )
        if shift is None:
            return None
        diagonal_of(shifted)[:] += shift
        if is_definite(shifted):
            return True
        return False if self._plain else None

    def gaps(self, tuning: int) -> Iterator[float]:
        """Yield bounds on the gap, the cheapest first.

        Args:
            tuning: How many eigendecompositions may go into better multipliers.
        """
        norm = self._minorant
        if norm is not None:
            yield (first := self._truncation(norm))
        if self._problem.norm.is_separable and not self._plain:
            yield self._convex(denoise=True)
            if self._problem.is_convex:
                yield self._convex(denoise=False)
        # Tuning refines a bound; it does not rescue one.
        if norm is not None and tuning and (self._plain or first < self.cost):
            yield self._tuned(norm, tuning)

    def _weighted_residual(self) -> tuple[float, Array]:
        """Return the cost, and the weighted residual plus any constraints' duals."""
        residual = self._solution.matrix()
        residual -= self._problem.target.dense().matrix
        norm = self._problem.norm
        weighted = norm.apply(residual)
        squared = inner(weighted, residual) if norm.is_separable else None
        cost = (norm.squared(residual) if squared is None else squared) / 4
        if self._solution.constraint_multipliers is not None:
            weighted += self._solution.constraint_multipliers
        return cost, weighted

    def _slack(self, multipliers: Array) -> Array:
        """Return ``S`` as a new array."""
        slack = self._weighted_residual()[1] if self._spare is None else self._spare
        self._spare = None
        diagonal_of(slack)[:] -= multipliers
        return slack

    def _centre(self, norm: ProductNorm, multipliers: Array) -> tuple[Array, float]:
        """Return ``M = R X R - inv(R) S inv(R)``, and ``|M - R X R|**2``."""
        centre = norm.congruent(self._slack(multipliers), -0.5)
        factor, size = norm.weigh(self._solution.factor(), 0.5), 0.0
        if self._face is not None:
            # No feasible matrix feels the part of S off the face, but this one may.
            inside = _without(centre, np.linalg.qr(norm.weigh(self._face, -0.5))[0])
            centre, size = inside, 2 * inner((centre - inside) @ factor, factor)
        size += inner(centre, centre)
        for rows in row_blocks(*centre.shape):
            centre[rows] = factor[rows] @ factor.T - centre[rows]
        return centre.T if centre.flags.c_contiguous else centre, size

    def _truncation(self, norm: ProductNorm) -> float:
        """Drop the unit diagonal: what is left is solved by truncating ``M``."""
        centre, size = self._centre(norm, self.multipliers)
        rest = eigvalsh(centre, lambda: self._centre(norm, self.multipliers)[0])
        # M carries the rounding of R X R, whose norm is at most its trace.
        error = 4 * EPSILON * (inner(rest, rest) ** 0.5 + norm.total**0.5)
        rest[-self._rank :] = np.minimum(rest[-self._rank :], 0)
        dropped = max(inner(rest, rest) ** 0.5 - error, 0.0) ** 2
        return float(size + norm.rounding * abs(size) - dropped) / 4 + self._slackness

    def _tuned(self, norm: ProductNorm, evaluations: int) -> float:
        """Minimise the truncation bound, which is convex in the multipliers."""
        minimize = load("scipy.optimize").minimize
        n, units = self._problem.n, norm.row_weights[:, 0]
        gaps = [np.inf]

        def gap(change: Array) -> tuple[float, Array]:
            multipliers = self.multipliers + units * change
            centre, size = self._centre(norm, multipliers)
            total = inner(centre, centre)
            kept, vectors = largest_eigenpairs(
                centre, self._rank, lambda: self._centre(norm, multipliers)[0]
            )
            kept = np.maximum(kept, 0)
            # Even at n = 3, LAPACK's eigenvalues can be off by a dozen roundings.
            rounding = norm.rounding * (abs(size) + total)
            gaps.append((size - total + kept @ kept + rounding) / 4 + self._slackness)
            if len(gaps) > evaluations:
                raise StopIteration
            return gaps[-1], units * (norm.weigh(vectors, -0.5) ** 2 @ kept - 1) / 2

        with suppress(StopIteration):
            minimize(gap, np.zeros(n), jac=True, method="L-BFGS-B", tol=0)
        return float(min(gaps))

    def _convex(self, *, denoise: bool) -> float:
        """Drop the rank, and take the positive part of ``S`` as the dual of ``X >= 0``.

        What is left falls apart into one problem for each entry, so zero weights,
        fixed entries and bounds are all treated exactly.
        """
        problem, slack = self._problem, self._slack(self.multipliers)
        inside = slack if self._face is None else _without(slack, self._face)
        # Subtracting X removes the eigenvalues of S that only rounding made positive.
        pull = max(np.abs(inside).max(), problem.norm.typical) if denoise else 0.0
        eigenvalues, vectors = eigensystem(inside - pull * self._solution.matrix())
        root = vectors[:, eigenvalues > 0] * np.sqrt(eigenvalues[eigenvalues > 0])
        dual = root @ root.T + (slack - inside)
        return self.cost - Entries(problem).bound(pack(dual), 1.0, self._linear)


def _off_face(null: Array, matrix: Array, slack: Array) -> Array:
    """Return what the multipliers lack, if ``S X`` has to vanish only on the face."""
    projector = np.eye(len(null)) - null @ null.T
    values, vectors = eigensystem(projector * matrix)
    vectors, values = vectors[:, values > 1e-10], values[values > 1e-10]
    lacking = row_dots(projector @ slack, matrix)[:, 0]
    return np.asarray(vectors @ (lacking @ vectors / values))


def _without(matrix: Array, basis: Array) -> Array:
    """Project both sides of a symmetric matrix off some orthonormal columns."""
    half = matrix - basis @ (basis.T @ matrix)
    projected: Array = half - (half @ basis) @ basis.T
    return projected
