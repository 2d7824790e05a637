"""All valid completions of a matrix, and the extremes of one entry among them.

No rank is ever decided. The programs are solved for ``X + shift I``, with a shift just
above the rounding of the data, which leaves them an interior however singular ``X`` has
to be. Their answers are then checked on the matrix as it was given.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import thresholds
from ...linalg.arrays import EPSILON, Array, inner
from ...linalg.barrier import best_share
from ...linalg.eigensolvers import eigvalsh
from ...problem.constraints.base import VALID
from .frame import Frame
from .interior_point import step_to_boundary

# The duality gap that is aimed at.
_ACCURACY = 2e-8
# The squared Newton decrement at which a point is central, and the share of the way to
# the boundary that is then taken.
_CENTRAL, _SHARE = 0.01, 0.99
_MAX_STEPS = 200


def least_shift(n: int) -> float:
    """Return a shift that covers the rounding of a correlation matrix's entries."""
    return float(8 * EPSILON * n**0.5)


class _Centre(NamedTuple):
    """The completion of greatest determinant, at some shift.

    Attributes:
        frame: The frame in which it is the identity.
        normal: A definite matrix there that is orthogonal to all moves.
        deficit: No smaller shift than this leaves any completion.
    """

    frame: Frame
    normal: Array
    deficit: float


class Spectrahedron:
    """The valid matrices that have some known entries.

    Args:
        matrix: A matrix with a unit diagonal, and any numbers in its gaps.
        known: Marks its known entries, with the diagonal.

    Attributes:
        exists: True if one was found, False if it is proven that there is none, and
            otherwise ``None``.
    """

    def __init__(self, matrix: Array, known: Array) -> None:
        unknowns = int(min(np.triu(known).sum(), np.triu(~known).sum()))
        if unknowns > thresholds.MAX_PROGRAM:
            raise ValueError(
                f"these ranges have no closed form, and take a program in {unknowns:,} "
                f"unknowns; the limit is {thresholds.MAX_PROGRAM:,}. The ranges within "
                "a block of fewer variables are quicker, and enclose them"
            )
        self._known, self._given = known, matrix * known
        self.exists: bool | None = None
        for centre in _central_path(self._given, known):
            frame, normal, deficit = self._centre = centre
            if deficit > VALID:
                witness = frame.pulled_back(normal) * known
                if self._bound(witness, VALID) < 0:
                    self.exists = False
                    return
        self.exists = _is_valid(self._centre.frame.matrix) or None

    def extreme(self, row: int, column: int, sign: int) -> tuple[float, float]:
        """Return an end of a gap's range, and a bound that it cannot pass.

        A valid matrix reaches that end, unless it is NaN. The sign picks the end.
        """
        frame, normal, deficit = self._centre
        cost, identity = np.zeros(self._known.shape), np.eye(len(normal))
        cost[row, column] = cost[column, row] = -sign / 2
        point, dual = frame.minimise(frame.slope(cost), _ACCURACY)

        # In the gaps the dual must equal the cost. A second pass gives the last digits.
        for _ in range(2):
            dual += frame.slope(~self._known * (cost - frame.pulled_back(dual)))
        # The normal has no eigenvalue below 0.9, so this makes it semidefinite again.
        dual -= 2 * min(eigvalsh(dual)[0], 0.0) * normal
        dual = np.where(self._known, frame.pulled_back(dual), cost)
        bound = min(self._bound(dual, 2 * deficit), 1.0)

        move = frame.move(point - identity)
        farthest = frame.moved(min(step_to_boundary(move), 1.0) * move)
        if not _is_valid(farthest):
            return np.nan, sign * bound
        # A singular range widens as the root of the shift, at the rate of this trace.
        end = sign * farthest[row, column] - 2 * frame.shift * dual.trace()
        return sign * max(end, sign * frame.matrix[row, column]), sign * bound

    def _bound(self, dual: Array, shift: float) -> float:
        """Bound minus the gaps' part of ``<Z, X>``, if ``X + shift I`` is valid.

        This holds for any symmetric ``Z``, however it was found.
        """
        least, n = float(eigvalsh(dual)[0]), len(dual)
        spare = shift * (dual.trace() - n * least) - n * least
        rounding = 4 * EPSILON * n * np.linalg.norm(dual)
        return float(inner(dual, self._given) + spare + rounding)


def _is_valid(matrix: Array) -> bool:
    return bool(eigvalsh(matrix)[0] >= -VALID - least_shift(len(matrix)))


def _central_path(matrix: Array, known: Array) -> Iterator[_Centre]:
    """Lower the shift until it just covers rounding, and what the data lack."""
    identity, least = np.eye(len(matrix)), least_shift(len(matrix))
    shift = 1 - min(float(eigvalsh(matrix)[0]), 0.0)
    for _ in range(_MAX_STEPS):
        try:
            frame = Frame(matrix, known, shift)
        except np.linalg.LinAlgError:
            return
        newton = frame.move(identity)
        if inner(newton, newton) > _CENTRAL:
            matrix = frame.moved(best_share(eigvalsh(newton)) * newton)
            continue
        normal, rise = identity - newton, frame.dual_root.T @ frame.dual_root
        deficit = max(shift - normal.trace() / inner(normal, rise), 0.0)
        yield _Centre(frame, normal, deficit)
        goal = least + min(2 * deficit, VALID)
        if shift <= goal:
            return
        tangent = frame.move(rise)
        whitener = np.linalg.inv(np.linalg.cholesky(identity + newton))
        rate = eigvalsh(whitener @ (rise - tangent) @ whitener.T)[-1]
        fall = min(shift - goal + least / 4, _SHARE / rate)
        matrix, shift = frame.moved(newton + fall * tangent), shift - fall
