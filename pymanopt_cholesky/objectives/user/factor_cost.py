"""A user's function of the factor. Nothing here has a size of n x n."""

import math
from functools import cached_property

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    Operator,
    lower_median,
    row_dots,
    row_norms,
    times,
    unit_rows,
)
from ...linalg.blocks import shared_block
from ...linalg.eigensolvers import eigh
from ..base import OVERHEAD, Local
from ..curvature import Curvature, Preconditioner
from .functions import UserFunctions
from .measured import PROBE, MeasuredCost, MeasuredLocal


class FactorCost(MeasuredCost):
    """The user's functions of ``Y``, whose value depends on ``Y Y'`` alone.

    Args:
        functions: The functions.
        start: A factor, at which that is tried.
        rng: Draws the directions of probes.

    Raises:
        ValueError: If turning the start changes the cost.
    """

    def __init__(
        self, functions: UserFunctions, start: Array, rng: np.random.Generator
    ) -> None:
        super().__init__(len(start), rng)
        self.functions = functions
        self._check_invariance(start)

    def operations(self, rank: int) -> float:
        return 2 * OVERHEAD + 2000 * len(self.row_weights) * rank

    def at(self, point: Array) -> Local:
        return _FactorLocal(self, point)

    def value_at(self, point: Array) -> float:
        return self.functions.value(point)

    def _check_invariance(self, start: Array) -> None:
        if (value := self.value_at(start)) == math.inf:
            return

        def change(point: Array) -> float:
            return abs(self.value_at(unit_rows(point)) - value)

        # The sign makes this a reflection at rank 1.
        turn = -np.linalg.qr(self.rng.normal(size=(start.shape[1],) * 2))[0]
        if (turned := change(start @ turn)) <= 1e3 * EPSILON * abs(value):
            return
        # Rounding explains what a move of its size gives, or a trace of a real move's.
        move = self.rng.normal(size=start.shape)
        noise = max(change(start + x * EPSILON * move) for x in (-8, 4, 16))
        real = change(start + 0.1 * move)
        if turned > 1e3 * noise + 1e-4 * (real if real < math.inf else 0.0):
            raise ValueError(
                'with argument="factor", cost must depend on Y @ Y.T alone, but '
                f"turning the columns of Y changed it by {turned:.3g}"
            )


class _FactorLocal(MeasuredLocal):
    cost: FactorCost

    def _evaluate(
        self, before: MeasuredLocal | None, with_value: bool
    ) -> tuple[float, Array]:
        value, partials = self.cost.functions.value_and_partials(self.point, with_value)
        return value, np.array(partials, order="F")

    def euclidean_hessian(self) -> Operator:
        exact = self.cost.functions.change_of_partials(self.point)
        if exact is None:
            return self._difference
        return lambda direction: np.array(exact(direction), order="F")

    def _difference(self, direction: Array) -> Array:
        """Return the change of the gradient along a tangent, from one more call."""
        step = PROBE * len(direction) ** 0.5 / (np.linalg.norm(direction) or 1.0)
        moved = unit_rows(self.point + step * direction)
        change = np.array(
            self.cost.functions.value_and_partials(moved, False)[1], order="F"
        )
        change -= self.euclidean_gradient
        change /= step
        return change

    def curvature(self) -> Curvature:
        return self._curvature

    @cached_property
    def _curvature(self) -> Curvature:
        """Turn every row at random, and see how much each row and each axis resists."""
        cost, point = self.cost, self.point
        move = self._random_move()
        move -= row_dots(move, point) * point
        # At rank 2, moves of equal length could be a mere turn of the whole factor.
        move *= cost.rng.uniform(0.85, 1.15, (len(move), 1)) / (
            row_norms(move) + 1e-300
        )
        change = self._difference(move) - self.multipliers * move
        if not np.isfinite(change).all():
            # The cost ends here. A step of about a radian is as good a guess as any.
            change = np.nan_to_num(self.gradient, nan=0.0, posinf=0.0, neginf=0.0)
        tangent = change - row_dots(change, point) * point
        if not (sizes := row_norms(tangent)).any():
            return _Separable(cost.row_weights, np.eye(point.shape[1]))
        typical = lower_median(sizes[sizes > 0])
        cost.scale = len(point) * typical / 100
        cost.negligible = (4 * EPSILON) ** 2 * float(sizes.sum())
        # A row can seem soft by chance, but hardly stiff.
        rows = np.hypot(sizes / typical, 1.0)
        # A fit to the matrix has about the curvature of the Gram matrix in each row.
        axes = eigh(point.T @ (rows * point))[1]
        columns = np.linalg.norm(change / rows @ axes, axis=0)
        columns /= np.maximum(np.linalg.norm(move @ axes, axis=0), PROBE)
        block = axes * (columns / columns.max()) @ axes.T
        fitted = times(move, block)
        fitted -= row_dots(fitted, point) * point
        size = np.linalg.norm(tangent / rows) / np.linalg.norm(fitted)
        return _Separable(size * rows, block)


class _Separable(Curvature):
    """The model ``V -> rows * (V @ block)``, on the tangents."""

    def __init__(self, rows: Array, block: Array) -> None:
        self._rows, self._block = rows, block

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        # The probe was one evaluation.
        return Preconditioner(shared_block(here.point, self._block, self._rows, 0.0), 1)

    def entry_weights(self) -> Array:
        raise NotImplementedError("limits on the entries need a cost of the matrix")
