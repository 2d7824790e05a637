"""Bounds on the gap ``f(X) - min f``, for targets that are held whole.

Write ``S`` for the weighted residual less ``diag(multipliers)``. For every correlation
matrix ``X'``, whatever the multipliers,

    f(X') = f(X) + <S, X' - X> / 2 + |X' - X|**2 / 4.

Each bound here minimises the right side, or something below it, over a larger set.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg
import scipy.optimize

from ..arrays import (
    EPSILON,
    Array,
    diagonal_of,
    inner,
    is_definite,
    row_blocks,
    row_dots,
)
from ..model.answer import Answer
from ..model.box import Box
from ..model.norms import ProductNorm
from ..model.posed import Posed
from .margin import ceiling


class DenseGaps:
    """The bounds for one answer, under a limit on the rank.

    Attributes:
        cost: The cost of the answer, from its residual.
        multipliers: The Lagrange multipliers of the unit diagonal.
    """

    def __init__(self, posed: Posed, answer: Answer, rank: int) -> None:
        self._posed, self._answer, self._rank = posed, answer, rank
        self._minorant = posed.norm.minorant()
        self._slackness = 0.0
        residual = answer.matrix()
        if posed.box is not None and answer.forces is not None:
            support = posed.box.support(answer.forces)
            self._slackness = (support - inner(answer.forces, residual)) / 2
        residual -= posed.target.dense().matrix
        slack = posed.norm.apply(residual)
        self.cost = inner(slack, residual) / 4
        del residual
        if answer.forces is not None:
            slack += answer.forces
        if answer.multipliers is not None:
            self.multipliers = answer.multipliers
        elif answer.point is None:
            self.multipliers = row_dots(slack, answer.matrix())[:, 0]
        else:
            self.multipliers = row_dots(slack @ answer.point, answer.point)[:, 0]
        diagonal_of(slack)[:] -= self.multipliers
        self._slack = slack

    def quick(self, allowed: float) -> bool | None:
        """Say by one Cholesky factorisation whether the gap is at most ``allowed``.

        Returns:
            ``None`` if this test does not apply, and only `bounds` can tell.
        """
        norm, point = self._minorant, self._answer.point
        if norm is None or point is None or point.shape[1] != self._rank:
            return None
        if self._rank >= len(point) or self._slackness >= allowed:
            return None
        level = ceiling(
            norm.weigh(point, 0.5),
            norm.weigh(self._slack @ point, -0.5),
            allowed - self._slackness,
        )
        if level is None:
            return None
        shifted = self._scaled_slack(norm)
        diagonal_of(shifted)[:] += level
        if is_definite(shifted):
            return True
        return False if norm is self._posed.norm and self._posed.box is None else None

    def bounds(self, tuning: int) -> Iterator[float]:
        """Yield bounds on the gap, the cheapest first.

        Args:
            tuning: How many eigendecompositions may go into better multipliers.
        """
        norm = self._minorant
        if norm is not None:
            yield self._truncation(norm)
        weights = None
        if norm is not self._posed.norm or self._posed.box is not None:
            weights = self._posed.norm.entry_weights()
        if weights is not None:
            # Subtracting X removes the eigenvalues of S that rounding made positive.
            yield self._convex(
                weights, max(np.abs(self._slack).max(), self._posed.norm.typical)
            )
            if self._rank >= self._posed.n:
                yield self._convex(weights, 0.0)
        if norm is not None and tuning:
            yield self._tuned(norm, tuning)

    def _scaled_slack(self, norm: ProductNorm) -> Array:
        scaled = norm.congruent(self._slack, -0.5)
        scaled = scaled.copy() if np.may_share_memory(scaled, self._slack) else scaled
        face = None if self._posed.box is None else self._posed.box.face
        if face is None:
            return scaled
        return _without(scaled, np.linalg.qr(norm.weigh(face, -0.5))[0])

    def _centre(self, norm: ProductNorm) -> tuple[Array, float]:
        """Return ``M = R X R - inv(R) S inv(R)``, and the last term's squared norm."""
        centre = self._scaled_slack(norm)
        size = inner(centre, centre)
        factor = norm.weigh(self._answer.factor(), 0.5)
        for rows in row_blocks(*centre.shape):
            centre[rows] = factor[rows] @ factor.T - centre[rows]
        return centre, size

    def _gap(self, eigenvalues: Array, size: float) -> float:
        """Return ``(size - |M - M_d|**2) / 4``, enlarged by its rounding error."""
        rest = eigenvalues.copy()
        rest[-self._rank :] = np.minimum(rest[-self._rank :], 0)
        dropped = inner(rest, rest)
        rounding = 8 * EPSILON * (size + np.abs(eigenvalues).max() * np.sqrt(dropped))
        return float(size - dropped + rounding) / 4 + self._slackness

    def _truncation(self, norm: ProductNorm) -> float:
        """Drop the unit diagonal: what is left is solved by truncating ``M``."""
        centre, size = self._centre(norm)
        centre = centre.T if centre.flags.c_contiguous else centre
        eigenvalues = scipy.linalg.eigvalsh(
            centre, overwrite_a=True, check_finite=False, driver="ev"
        )
        return self._gap(eigenvalues, size)

    def _tuned(self, norm: ProductNorm, evaluations: int) -> float:
        """Minimise the truncation bound, which is convex in the multipliers."""
        centre, _ = self._centre(norm)
        scaled = centre + self._scaled_slack(norm)
        inverse_root = norm.weigh(np.eye(len(centre)), -0.5)
        units = 1 / row_dots(inverse_root, inverse_root)[:, 0]
        gaps: list[float] = []

        def gap(change: Array) -> tuple[float, Array]:
            if len(gaps) >= evaluations:
                raise StopIteration
            moved = centre + norm.congruent(np.diag(units * change), -0.5)
            eigenvalues, vectors = np.linalg.eigh(moved)
            moved -= scaled
            gaps.append(self._gap(eigenvalues, inner(moved, moved)))
            kept = np.maximum(eigenvalues[-self._rank :], 0)
            diagonal = norm.weigh(vectors[:, -self._rank :], -0.5) ** 2 @ kept
            return gaps[-1], units * (diagonal - 1) / 2

        with suppress(StopIteration):
            scipy.optimize.minimize(
                gap, np.zeros(len(centre)), jac=True, method="L-BFGS-B", tol=0
            )
        return min(gaps)

    def _convex(self, weights: Array, pull: float) -> float:
        """Drop the rank, and price ``X >= 0`` by the positive part of ``S - pull X``.

        What is left falls apart into one problem for each entry, so zero weights,
        fixed entries and bounds are all treated exactly.
        """
        posed, matrix, slack = self._posed, self._answer.matrix(), self._slack
        box, target = posed.box or Box.free(posed.n), posed.target.dense().matrix
        inside = slack if box.face is None else _without(slack, box.face)
        eigenvalues, vectors = np.linalg.eigh(inside - pull * matrix)
        root = vectors[:, eigenvalues > 0] * np.sqrt(eigenvalues[eigenvalues > 0])
        price = root @ root.T + (slack - inside)
        unweighted = np.where(price > 0, np.inf, -np.inf)
        with np.errstate(over="ignore"):
            best = target + np.divide(price, weights, out=unweighted, where=weights > 0)
        best = box.finite().clip(best)
        slopes = weights * (matrix + best - 2 * target) / 4 - price / 2
        alignment = (
            inner(price, matrix)
            if self._answer.point is None
            else (
                np.sum((root.T @ self._answer.point) ** 2)
                + inner(slack - inside, matrix)
            )
        )
        return inner(matrix - best, slopes) + float(alignment) / 2


def _without(matrix: Array, basis: Array) -> Array:
    """Project both sides of a symmetric matrix off some orthonormal columns."""
    half = matrix - basis @ (basis.T @ matrix)
    projected: Array = half - (half @ basis) @ basis.T
    return projected
