"""Bounds on the gap ``f(X) - min f`` that form nothing of size ``(n, n)``."""

from collections.abc import Iterator

from ..linalg.arrays import inner
from ..objectives.distance import distance_cost
from ..problem.problem import Problem
from ..problem.solution import Solution
from .margin import safe_shift


class MatrixFreeBounds:
    """The bounds for one factor, with the methods and attributes of `DenseBounds`."""

    caveat = "; the bound is a rough one, which needs no n x n matrix"

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._target, self._rank = problem.target, problem.rank
        self._norm = norm = problem.norm.product_form()
        distance = distance_cost(
            problem.target, norm, careful=problem.target.is_provable
        )
        self._here = distance.at(solution.factor())
        self._weights = norm.row_weights[:, 0]
        self.cost = self._here.value
        self.multipliers = self._here.multipliers[:, 0]

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Say whether the weights are by variable, and nothing else constrains."""
        norm = problem.norm
        return norm.is_product and norm.is_separable and not problem.constraints

    def quick(self, allowed: float) -> bool:
        """Say whether the gap is at most ``allowed``, if the target can tell."""
        norm, point, weights = self._norm, self._here.point, self._weights
        if point.shape[1] != self._rank:
            return False
        factor = norm.weigh(point, 0.5)
        gradient, own = (
            norm.weigh(self._here.gradient, -0.5),
            self.multipliers / weights,
        )
        size = 2 * self.cost**0.5 + inner(own, own) ** 0.5
        shift = safe_shift(factor, gradient, size, allowed)
        return shift is not None and self._target.is_below(
            factor, shift - own, weights, 1e-6 * shift
        )

    def gaps(self, tuning: int) -> Iterator[float]:
        """Yield a bound that keeps only the rank and the trace of ``X``."""
        size, trace = self._norm.of_target(self._target), self._weights.sum()
        least = size - self._target.most_explained(self._weights, self._rank)
        rounding = self._norm.rounding * (size + trace**2 / self._rank)
        yield self.cost - float(least - rounding) / 4
