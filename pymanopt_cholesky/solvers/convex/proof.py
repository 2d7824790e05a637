"""When a convex solver may stop, and the factor that it then hands over."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, unit_rows_or_ones
from ...certificates.verdict import allowed_gap
from ...model.box import MET
from ...model.posed import Posed


class Tolerance(NamedTuple):
    """What each independent part may leave open, if the whole is to be proven."""

    whole: Posed
    parts: int = 1

    def gap(self, cost: float) -> float:
        """Return the duality gap allowed to a part of this cost; half is kept spare."""
        return allowed_gap(self.whole, self.parts * max(cost, 0.0)) / self.parts / 2

    def infeasibility(self) -> float:
        """Return the Frobenius norm allowed to a part's misses of its limits."""
        return float(MET / self.parts**0.5)


def unit_factor(root: Array) -> Array:
    """Give unit rows to the factor of a positive part, which may have zero rows."""
    root = root.astype(float, copy=False) if root.size else np.ones((len(root), 1))
    return unit_rows_or_ones(root, 1e-100)
