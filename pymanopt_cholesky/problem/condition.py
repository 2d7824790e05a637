"""A limit on the condition number, as a convex set of eigenvalues."""

from dataclasses import dataclass, replace

from ..linalg.arrays import EPSILON, Array

# The limit holds to 1e-10 of itself. The solver may use this much of that.
SLACK = 2e-11


@dataclass(frozen=True)
class ConditionLimit:
    """The eigenvalues lie in ``[t, ratio * t + offset]``, for some ``t >= 0``.

    Attributes:
        ratio: The greatest condition number.
        offset: ``ratio - 1`` times the floor that was taken off the eigenvalues.
    """

    ratio: float
    offset: float = 0.0

    @classmethod
    def above(cls, ratio: float | None, shift: float) -> "ConditionLimit | None":
        """Return the limit on ``X``, if ``X + shift I`` has one of ``ratio``."""
        return None if ratio is None else cls(ratio, (ratio - 1) * shift)

    def admits(self, values: Array) -> bool:
        """Say whether ascending eigenvalues lie in the set."""
        return bool(values[-1] <= (self.ratio * values[0] + self.offset) * (1 + SLACK))

    def scaled(self, factor: float) -> "ConditionLimit":
        """Return the limit on a multiple of the matrix."""
        return replace(self, offset=factor * self.offset)

    def narrowed(self, error: float) -> "ConditionLimit":
        """Leave room for rounding, and for so much error in the least eigenvalue."""
        if self.ratio == 1:
            return self
        spare = SLACK / self.ratio
        ratio = 1 / (1 / self.ratio + max(64 * EPSILON - spare, 0.0))
        offset = self.offset * (ratio - 1) / (self.ratio - 1)
        return ConditionLimit(ratio, offset - ratio * max(error - spare, 0.0))

    def least_product(self, values: Array, trace: float) -> float:
        """Bound ``<Z, X>`` from below, for the eigenvalues of Z and the trace of X."""
        positive, negative = values[values > 0].sum(), -values[values < 0].sum()
        # A greater t than this would exceed the mean, or raise the top for nothing.
        most = trace / max(len(values), self.ratio)
        slope = positive * (1 - 8 * EPSILON) - self.ratio * negative
        return float(most * min(slope, 0.0) - min(self.offset, trace) * negative)
