"""The correlation matrices over which a cost is minimised."""

import math
from dataclasses import dataclass

import numpy as np

from .constraints.base import UNCONSTRAINED, Constraints


@dataclass(frozen=True)
class Region:
    """The matrices ``floor * I + (1 - floor) * X``, for some correlation matrices X.

    Attributes:
        n: The number of variables.
        rank: The highest rank of ``X``, from 1 to ``n``.
        constraints: The limits on the entries of ``X``.
        floor: The least eigenvalue.
        factors: If ``X`` is to be ``L L' + diag(1 - |L_i|**2)``, the columns of ``L``.
    """

    n: int
    rank: int
    constraints: Constraints = UNCONSTRAINED
    floor: float = 0.0
    factors: int | None = None

    @property
    def is_convex(self) -> bool:
        """Whether ``X`` may have any rank and any structure."""
        return self.rank == self.n and self.factors is None

    def relaxed(self) -> "Region":
        """Return the convex region that is left without a rank limit or factors."""
        return Region(self.n, self.n, self.constraints, self.floor)

    def extreme_rank(self) -> int:
        """Return ``n``, or a rank that no extreme point reaches (Pataki, 1998)."""
        entries = np.count_nonzero(self.constraints.entrywise.limited()) // 2
        count = self.n + int(entries) + len(self.constraints.forms.each)
        return min(math.isqrt(2 * count) + 1, self.n)
