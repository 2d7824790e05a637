"""The nearest point of a box that meets some linear limits.

For given multipliers the nearest point is a clipped one, so the dual cost is piecewise
quadratic. Semismooth Newton steps with an exact line search reach its minimum.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .active_set import Ends, MaskedSolver, gram_solver, newton_step
from .arrays import EPSILON, Array
from .eigensolvers import eigh

# Of a Gram matrix with a unit diagonal, smaller eigenvalues are those of dependence.
_DEPENDENT = 1e-12


class Nearest(NamedTuple):
    """The end of a projection.

    Attributes:
        shift: What to add to the point before it is clipped to the box.
        multipliers: Those of the linear limits.
        free: Marks the coordinates that the box does not hold.
        witness: Multipliers that prove the polyhedron empty, if any were found.
    """

    shift: Array
    multipliers: Array
    free: Array
    witness: Array | None = None


@dataclass(frozen=True)
class Polyhedron:
    """The points from ``lower`` to ``upper`` whose ``matrix @ x`` is within ``ends``.

    Attributes:
        matrix: A row for each limit, dense or sparse.
        ends: The ends of the limits.
        lower: The least value of each coordinate.
        upper: The greatest.
        slack: For each limit, a violation that proves nothing.
    """

    matrix: Any
    ends: Ends
    lower: Array
    upper: Array
    slack: Array

    @cached_property
    def sizes(self) -> Any:
        """The absolute values of the matrix."""
        return abs(self.matrix)

    def within(self, lower: Array, upper: Array) -> "Polyhedron":
        """Return the same limits in another box."""
        other = replace(self, lower=lower, upper=upper)
        vars(other)["sizes"] = self.sizes
        return other

    def clip(self, point: Array) -> Array:
        """Return the nearest point of the box."""
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def gram(self, gains: Array) -> Array:
        """Return ``matrix @ diag(gains) @ matrix.T``."""
        return as_dense((self.matrix * gains) @ self.matrix.T)

    def nearest(self, point: Array, gains: Array) -> Nearest:
        """Minimise ``sum((x - point)**2 / gains) / 2``.

        If the limits disagree by no more than their slack, they are met to about that.
        """
        matrix, ends = self.matrix, self.ends
        multipliers, shift = np.zeros(len(self.slack)), np.zeros(len(point))
        step, worst = multipliers, np.inf
        factorised: Array = np.zeros(0, bool)
        for _ in range(50 + 10 * len(multipliers)):
            clipped = self.clip(moved := point + shift)
            values, free = matrix @ clipped, (self.lower < moved) & (moved < self.upper)
            errors = np.abs(ends.residuals(values, multipliers))
            if not errors.any():
                break
            sizes = self.sizes @ (np.abs(clipped) + free * np.abs(point))
            if np.all(errors <= (noise := 4 * EPSILON * sizes)):
                break
            worst, before = (errors / (self.slack + 10 * noise)).max(), worst
            if worst > before / 2:
                if (witness := self._witness(step)) is not None:
                    return Nearest(shift, multipliers, free, witness)
                if worst <= 2:
                    break
            if not np.array_equal(free, factorised):
                gram, factorised = self.gram(free * gains), free
                solve = self._solver(gram, gains)
            step = newton_step(ends, values, multipliers, gram.dot, solve, noise)
            if (slope := ends.slope(values, multipliers, step)) >= 0:
                break
            # Where the cost ends in a flat piece, rounding must not lead us along it.
            slope = min(slope + noise @ np.abs(step) / 2, slope / 2)
            pull = step @ matrix
            share = self._line_search(moved, pull, gains * pull, slope)
            multipliers = multipliers + share * step
            shift -= share * gains * pull
        return Nearest(shift, multipliers, free)

    def _solver(self, gram: Array, gains: Array) -> MaskedSolver:
        is_full = gram.diagonal().all()
        return gram_solver(gram, gram[0] if is_full else self.sizes**2 @ gains)

    def _line_search(
        self, point: Array, pull: Array, move: Array, first: float
    ) -> float:
        """Return the share of a step, up to 1, at which the dual cost stops falling."""
        start = self.clip(point)

        def slope(share: float) -> float:
            return float(first + pull @ (start - self.clip(point - share * move)))

        if slope(1.0) <= 0:
            return 1.0
        with np.errstate(all="ignore"):
            kinks = np.append((point - self.lower) / move, (point - self.upper) / move)
        if not (kinks := kinks[(kinks > 0) & (kinks < 1)]).size:
            return 1.0
        kinks = np.concatenate([[0.0], np.sort(kinks), [1.0]])
        place = bisect_left(kinks, 0.0, 1, len(kinks) - 1, key=slope)
        low, high = kinks[place - 1 : place + 1]
        return float(low + (high - low) * slope(low) / (slope(low) - slope(high)))

    def _witness(self, step: Array) -> Array | None:
        """Check whether a step of the multipliers satisfies Farkas's lemma."""
        sizes = np.abs(step)
        witness = step * (sizes > 1e-13 * sizes.max()) * np.isfinite(self.ends.at(step))
        pull = witness @ self.matrix
        corner = np.where(pull > 0, self.lower, self.upper)
        # Without a bound, limits have to cancel each other, as far as rounding allows.
        cancels = np.abs(pull) <= 1e-12 * (np.abs(witness) @ self.sizes)
        least = pull @ np.where(cancels & np.isinf(corner), 0.0, corner)
        most = self.ends.support(witness) + np.abs(witness) @ self.slack
        return witness if least > most else None

    def normals(self, nearest: Nearest, gains: Array) -> Array:
        """Return ``T`` such that ``T @ matrix`` is an orthonormal basis of the normals.

        They are those of the active limits, on the free coordinates and under the inner
        product with the weights ``gains``.
        """
        gram = self.gram(nearest.free * gains)
        held = self.ends.held(nearest.multipliers) & (gram.diagonal() > 0)
        if not held.any():
            return np.zeros((0, len(held)))
        roots = np.sqrt(gram.diagonal()[held])
        values, vectors = eigh(gram[held][:, held] / np.outer(roots, roots))
        kept = values > _DEPENDENT
        mixes = np.zeros((np.count_nonzero(kept), len(held)))
        mixes[:, held] = (vectors[:, kept] / np.sqrt(values[kept])).T / roots
        return mixes


def as_dense(matrix: Any) -> Array:
    """Return a dense or sparse matrix as a dense one."""
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())
