"""The state of a descent, and the functions through which an optimizer moves it."""

from typing import Any

import numpy as np
from pymanopt.optimizers import TrustRegions

from ...linalg.arrays import EPSILON, Array, Precision, inner
from ...manifolds.mixed_precision import MixedCholesky, MixedSpheres
from ...manifolds.pivoting import independence, pivoted
from ...manifolds.spheres import Spheres
from ...objectives.base import Cost, Expansion
from ...objectives.derivatives import Derivatives, pymanopt_problem
from ..monitor import Monitor
from .methods import OPTIMIZERS, EndOfCycleError

# An iteration's own work, counted in Hessian products.
_ITERATION_WORK = 5
_MAX_WORK = 200_000
# Iterations in one cycle of trust regions, and of the other methods.
_CYCLE_LENGTH = 100
_SLOW_CYCLE_LENGTH = 1000


class Cycles:
    """A point that successive runs of pymanopt's optimizers carry downhill.

    Args:
        cost: What to minimise.
        start: Where to begin.
        monitor: Told of each iteration; it may end a run.
        enough: A decrement that counts as none whatever the cost.
        allowance: What a preconditioner may take to build, to begin with.

    Attributes:
        here: The current point, with its derivatives.
        gradient_norm: The norm of the gradient there, on the product of spheres.
        stalled: Whether the last run gave up on the Cholesky manifold.
    """

    here: Derivatives
    gradient_norm: float

    def __init__(
        self,
        cost: Cost,
        start: Array,
        monitor: Monitor,
        enough: float,
        allowance: float,
    ) -> None:
        self._cost, self._monitor = cost, monitor
        self._enough = max(enough, cost.negligible)
        self._manifold: Spheres = Spheres(*start.shape)
        self._trial = cost.at(np.asfortranarray(start))
        self._allowance = allowance
        self._recipe = self._trial.recipe(allowance)
        self._precision: Precision = np.float64 if self.needs_double() else np.float32
        self._last_work = min(monitor.work + _MAX_WORK, monitor.work_limit)
        self._products = 0
        self._decrements: list[float] = []
        self.stalled = False
        self._move_to(self._trial)

    def needs_double(self) -> bool:
        """Say whether single precision would blur the Hessian."""
        here, sharp = self._trial, self._recipe.work > 0
        return self._cost.ill_conditioned or sharp or here.cost < 1e8 * here.noise

    def exhausted(self) -> bool:
        """Say whether this has had all the work that one descent may take."""
        return self._monitor.work > self._last_work

    def converged(self, tolerance: float) -> bool:
        """Say whether the decrement is small, or is only rounding error."""
        here, decrements = self.here.expansion, self._decrements
        if min(here.cost, decrements[-1]) <= max(tolerance * here.cost, self._enough):
            return True
        return (
            len(decrements) > 5
            and decrements[-1] < here.noise
            and min(decrements[-5:]) > min(decrements[:-5]) / 2
            and self._precision is np.float64
        )

    def run(
        self, method: str, precision: Precision, tolerance: float, pivoting: bool
    ) -> None:
        """Run one cycle, with tangent vectors in the given precision."""
        manifold = self._enter(precision, pivoting)
        self._tolerance = tolerance
        problem = pymanopt_problem(
            manifold,
            lambda point: self._expand(point).cost,
            self._accept,
            lambda _, vector: self.here.preconditioner(vector),
            lambda _, vector: self._hessian(vector),
        )
        trusted = method == "trust-regions"
        self._optimizer = OPTIMIZERS[method](
            lambda point: manifold.restrict(self._expand(point).gradient.copy("K")),
            verbosity=0,
            max_time=np.inf,
            max_iterations=_CYCLE_LENGTH if trusted else _SLOW_CYCLE_LENGTH,
            min_gradient_norm=np.finfo(np.float64).tiny,
            min_step_size=np.finfo(np.float64).tiny,
            max_cost_evaluations=np.inf,
        )
        self._tune()
        try:
            # A residual of pure rounding error can spoil a step: see `_expand`.
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                self._optimizer.run(
                    problem,
                    initial_point=self.here.expansion.point,
                    **(self._radii() if trusted else {}),
                )
            self.stalled = self._is_pivoted
        except EndOfCycleError:
            self.stalled = False

    def _enter(self, precision: Precision, pivoting: bool) -> Spheres:
        """Choose the manifold of the next cycle, and move the point onto it."""
        expansion = self.here.expansion
        manifold: MixedSpheres | MixedCholesky = MixedSpheres(*expansion.point.shape)
        if found := pivoted(expansion.point, MixedCholesky) if pivoting else None:
            manifold, expansion = found[0], self._cost.at(found[1])
        self._is_pivoted = found is not None
        manifold.precision = self._precision = precision
        self._manifold = manifold
        # Pivot again once the leading block has lost this much.
        self._least_independence = independence(manifold, expansion.point) / 4
        recipe = expansion.recipe(self._allowance)
        self.here = Derivatives(manifold, expansion, precision, recipe)
        return manifold

    def _radii(self) -> dict[str, Any]:
        # Radii are measured in the preconditioner's norm, whose square is a cost.
        size = float(np.sqrt(self.here.expansion.cost + self._decrements[-1]))
        return {
            "mininner": 0,
            "maxinner": min(2 * self._manifold.dim, 1000),
            "Delta0": max(float(np.sqrt(self._decrements[-1])), 0.01 * size),
            "Delta_bar": 10 * size,
        }

    def _tune(self) -> None:
        """Set how well the next Newton step is solved, and how far to trust costs."""
        if not isinstance(self._optimizer, TrustRegions):
            return
        here, decrement = self.here.expansion, self._decrements[-1]
        goal = max(self._tolerance * here.cost, self._enough)
        superlinear = (decrement / (here.cost + decrement)) ** 0.25
        sufficient = 0.5 * np.sqrt(goal / decrement)
        self._optimizer.theta = 0.0
        self._optimizer.kappa = float(min(0.2, max(superlinear, sufficient, 1e-3)))
        self._optimizer.rho_regularization = (
            10 * here.noise / (max(1.0, here.cost) * EPSILON)
        )

    def _expand(self, point: Array) -> Expansion:
        if point is self.here.expansion.point:
            return self.here.expansion
        if point is not self._trial.point:
            if self._monitor.stopped() or not np.isfinite(point.sum()):
                raise EndOfCycleError
            self._trial = self._cost.at(point)
        return self._trial

    def _hessian(self, direction: Array) -> Array:
        if self._monitor.stopped() or self.exhausted():
            raise EndOfCycleError
        self._products += 1
        self._monitor.work += 1
        return self.here.hessian(direction)

    def _accept(self, point: Array) -> Array:
        """Return the gradient: an optimizer asks for it once it has moved there."""
        if point is not self.here.expansion.point:
            self._move_to(self._expand(point))
            self._monitor.record(self._trial.cost, self.gradient_norm, "descent")
            if (
                self.converged(self._tolerance)
                or self._monitor.stopped()
                or independence(self._manifold, point) < self._least_independence
                or (self._precision is np.float32 and self.needs_double())
            ):
                raise EndOfCycleError
            self._tune()
        if not self.here.gradient.any():
            raise EndOfCycleError
        return self.here.gradient

    def _move_to(self, expansion: Expansion) -> None:
        # Build a sharper preconditioner once a single step has cost as much.
        self._allowance = max(self._allowance, self._products - 10)
        self._recipe, self._products = expansion.recipe(self._allowance), 0
        self._monitor.work += _ITERATION_WORK + self._recipe.work
        self.here = Derivatives(
            self._manifold, expansion, self._precision, self._recipe
        )
        gradient = expansion.gradient.astype(self._precision, copy=False)
        step = self.here.sphere_preconditioner(gradient)
        self._decrements.append(abs(inner(gradient, step)))
        self.gradient_norm = float(np.sqrt(inner(gradient, gradient)))
