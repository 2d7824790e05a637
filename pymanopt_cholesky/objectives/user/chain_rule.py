"""A user's function of the matrix, for optimizers other than the engine.

The engine's `CustomCost` takes shortcuts that depend on the way so far, and sees only
unit rows. Here the value and the derivatives are those of ``f(Y Y')`` at any ``Y``, and
`CustomCost` supplies only the curvature.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.arrays import Array, Operator, correlation_from, diagonal_of, row_dots
from ..base import OVERHEAD, Cost, Local
from ..curvature import Curvature, PlainCurvature, Preconditioner
from .custom import CustomCost, CustomLocal
from .functions import UserFunctions
from .measured import PROBE

# The length of a central difference of the gradient, which is then good to about 1e-9.
_STEP = 1e-6


class ChainRule(Cost):
    """The function ``f(Y Y')``."""

    is_quadratic = False

    def __init__(self, functions: UserFunctions, n: int) -> None:
        self.functions, self.row_weights = functions, np.ones((n, 1))
        self._last: _Known | None = None

    def at(self, point: Array) -> Local:
        return _ChainRuleLocal(self, point)

    def operations(self, rank: int) -> float:
        return OVERHEAD + len(self.row_weights) ** 2 * (500 + 10 * rank)

    def curvature(self, point: Array, matrix: Array, slopes: Array) -> Curvature:
        """Fit a model to the change in the slopes since it was last fitted."""
        last, rng = self._last, np.random.default_rng(0)
        cost = last.cost if last else CustomCost(self.functions, point, rng)
        # Over a shorter step the change is mostly rounding, and a probe does better.
        is_far = last and np.abs(matrix - last.matrix).max() > PROBE
        self._last = _Known(cost, point, matrix, slopes, last if is_far else None)
        return _Normalised(self._last)


class _ChainRuleLocal(Local):
    """Each part waits until it is needed, since a line search asks only for values."""

    cost: ChainRule
    noise = 0.0

    def __init__(self, cost: ChainRule, point: Array) -> None:
        n = len(cost.row_weights)
        if point.ndim != 2 or len(point) != n:
            raise ValueError(f"point must have {n} rows, found shape {point.shape}")
        self.cost, self.point, self._matrix = cost, point, _product(point)

    @cached_property
    def value(self) -> float:  # type: ignore[override]
        is_finite = np.isfinite(self._matrix).all()
        return self.cost.functions.value(self._matrix) if is_finite else math.inf

    @cached_property
    def _slopes(self) -> Array:
        is_defined = self.value < math.inf
        return self._slopes_at(self._matrix) if is_defined else np.nan * self._matrix

    def _slopes_at(self, matrix: Array) -> Array:
        return _folded(self.cost.functions.value_and_partials(matrix, False)[1])

    @cached_property
    def euclidean_gradient(self) -> Array:  # type: ignore[override]
        return np.asarray(self._slopes @ self.point)

    @cached_property
    def multipliers(self) -> Array:  # type: ignore[override]
        return row_dots(self.euclidean_gradient, self.point)

    @cached_property
    def gradient(self) -> Array:
        return np.asarray(self.euclidean_gradient - self.multipliers * self.point)

    def euclidean_hessian(self) -> Operator:
        return self._hessian

    @cached_property
    def _hessian(self) -> Operator:
        # The operator holds no reference to this object, which can then go at once.
        point, slopes, functions = self.point, self._slopes, self.cost.functions
        if not np.isfinite(slopes).all():
            return lambda direction: np.nan * direction
        exact = functions.change_of_partials(self._matrix)

        def change_of_partials(direction: Array) -> Array:
            if exact is not None:
                velocity = direction @ point.T
                return exact(velocity + velocity.T)
            step = _STEP / (np.linalg.norm(direction) or 1.0)
            ahead, behind = (_product(point + x * direction) for x in (step, -step))
            change = functions.value_and_partials(ahead, False)[1].copy()
            change -= functions.value_and_partials(behind, False)[1]
            return np.asarray(change / (2 * step))

        return lambda x: slopes @ x + _folded(change_of_partials(x)) @ point

    def curvature(self) -> Curvature:
        if not np.isfinite(self._slopes).all():
            return PlainCurvature(len(self.point), 1.0)
        return self.cost.curvature(self.point, self._matrix, self._slopes)


class _Known(CustomLocal):
    """A point of a `CustomCost` at which the slopes are known already."""

    def __init__(
        self,
        cost: CustomCost,
        point: Array,
        matrix: Array,
        slopes: Array,
        before: CustomLocal | None,
    ) -> None:
        self.matrix, self.slopes = matrix, slopes - np.diag(slopes.diagonal())
        super().__init__(cost, point, before)

    def _evaluate(self, before: Any, with_value: bool) -> tuple[float, Array]:
        self._other = (before.point, before.matrix, before.slopes) if before else None
        return 0.0, self._pulled(self.slopes)


class _Normalised(Curvature):
    """The model at such a point, over its own scale.

    pymanopt measures its trust region in the preconditioner's norm, but takes the
    radius from the size of the manifold. So that norm must not grow with the cost.
    """

    def __init__(self, here: _Known) -> None:
        self._here, self._model = here, here.curvature()

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        known, n = self._here, len(here.point)
        if not 0 < (unit := 100 * known.cost.scale / n) < math.inf:
            return PlainCurvature(n, 1.0).preconditioner(known, budget)
        solve, work = self._model.preconditioner(known, budget)
        return Preconditioner(lambda vector: unit * solve(vector), work)

    def entry_weights(self) -> Array:
        return self._model.entry_weights()


def _product(point: Array) -> Array:
    """Return ``Y Y'``, as a valid correlation matrix if it is one to rounding."""
    if np.abs(row_dots(point, point) - 1).max() < 1e-14:
        return correlation_from(point)
    point = np.ascontiguousarray(point)
    return np.asarray(point @ point.T)


def _folded(partials: Array) -> Array:
    """Add the derivatives by mirrored entries."""
    folded: Array = partials + partials.T
    # On the manifold the diagonal is constant, so a cost need have no slope there.
    diagonal_of(folded)[~np.isfinite(folded.diagonal())] = 0.0
    return folded
