"""The state of a descent, and the functions through which an optimizer moves it."""

from typing import Any

import numpy as np
import pymanopt
from pymanopt.optimizers import TrustRegions

from ..arrays import EPSILON, Array, inner
from ..manifold import CholeskyManifold, pivot_order
from ..objectives.base import AFFORDABLE, Cost, Expansion, Precision
from ..objectives.chart import Charted
from ..spheres import Spheres
from .lean import EndOfLegError, LeanCholesky, LeanSpheres
from .methods import METHODS
from .monitor import Monitor

# An iteration's own work, counted in Hessian products.
_ITERATION_WORK = 5
_MAX_WORK = 200_000
# Iterations in one leg of trust regions, and of the other methods.
_LEG_LENGTH = 100
_SLOW_LEG_LENGTH = 1000
# The least diagonal entry of the leading block for which the Cholesky manifold is used.
_INDEPENDENT = 1e-3


class Walk:
    """A point that successive runs of pymanopt's optimizers carry downhill.

    Args:
        cost: What to minimise.
        start: Where to begin.
        monitor: Told of each iteration; it may end a run.
        enough: A promised gain that counts as none whatever the cost.
        approached: Where in the history the estimates of an approach begin.

    Attributes:
        here: The current point, with its derivatives.
        gradient_norm: The norm of the gradient there, on the product of spheres.
        iterations: The steps taken.
        stalled: Whether the last run gave up on the Cholesky manifold.
    """

    here: Charted
    gradient_norm: float

    def __init__(
        self, cost: Cost, start: Array, monitor: Monitor, enough: float, approached: int
    ) -> None:
        self._cost, self._monitor = cost, monitor
        self._enough = max(enough, cost.negligible)
        self._manifold: Spheres = Spheres(*start.shape)
        self._trial = cost.at(np.asfortranarray(start))
        self._thorough = cost.stiff and 0 < self._trial.upgrade_price < AFFORDABLE
        self._precision: Precision = np.float64 if self.delicate() else np.float32
        self._last_work = monitor.work + _MAX_WORK
        self._products = 0
        self._promises: list[float] = []
        self.iterations = 0
        self.stalled = False
        self._move_to(self._trial)
        if len(monitor.history) > approached:
            monitor.correct(approached, self._trial.cost)
        else:
            monitor.record(self._trial.cost, self.gradient_norm, "descent")

    def delicate(self) -> bool:
        """Say whether single precision would blur the Hessian."""
        here = self._trial
        upgraded = self._thorough and here.upgrade_price > 0
        return self._cost.stiff or upgraded or here.cost < 1e8 * here.noise

    def exhausted(self) -> bool:
        """Say whether the walk has had all the work that one descent may take."""
        return self._monitor.work > self._last_work

    def arrived(self, tolerance: float) -> bool:
        """Say whether the promised gain is small, or is only rounding error."""
        here, promises = self.here.expansion, self._promises
        if min(here.cost, promises[-1]) <= max(tolerance * here.cost, self._enough):
            return True
        return (
            len(promises) > 5
            and promises[-1] < here.noise
            and min(promises[-5:]) > min(promises[:-5]) / 2
            and self._precision is np.float64
        )

    def run(
        self, method: str, precision: Precision, tolerance: float, pivoted: bool
    ) -> None:
        """Run one leg, with tangent vectors in the given precision."""
        manifold = self._enter(precision, pivoted)
        self._tolerance = tolerance
        function = pymanopt.function.numpy(manifold)
        problem = pymanopt.Problem(
            manifold,
            function(lambda point: self._expand(point).cost),
            riemannian_gradient=function(lambda point: self._accept(point)),
            riemannian_hessian=function(lambda _, vector: self._hessian(vector)),
            preconditioner=lambda _, vector: self.here.preconditioner(vector),
        )
        trusted = method == "trust-regions"
        self._optimizer = METHODS[method](
            lambda point: manifold.restrict(self._expand(point).gradient.copy("K")),
            verbosity=0,
            max_time=np.inf,
            max_iterations=_LEG_LENGTH if trusted else _SLOW_LEG_LENGTH,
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
            self.stalled = isinstance(manifold, CholeskyManifold)
        except EndOfLegError:
            self.stalled = False

    def _enter(self, precision: Precision, pivoted: bool) -> Spheres:
        """Choose the manifold of the next leg, and move the point onto it."""
        expansion = self.here.expansion
        n, rank = expansion.point.shape
        manifold: LeanSpheres | LeanCholesky = LeanSpheres(n, rank)
        if pivoted and rank <= n:
            cholesky = LeanCholesky(n, rank, order=pivot_order(expansion.point))
            turned = cholesky.from_factor(expansion.point)
            if _independence(cholesky, turned) > _INDEPENDENT:
                manifold, expansion = cholesky, self._cost.at(turned)
        manifold.precision = self._precision = precision
        self._manifold = manifold
        # Near a minimum, the multipliers that a free upgrade relies on have settled.
        self._thorough |= pivoted and not expansion.upgrade_price
        # Pivot again once the leading block has lost this much.
        self._least_independence = _independence(manifold, expansion.point) / 4
        self.here = Charted(manifold, expansion, precision, self._thorough)
        return manifold

    def _radii(self) -> dict[str, Any]:
        # Radii are measured in the preconditioner's norm, whose square is a cost.
        size = float(np.sqrt(self.here.expansion.cost + self._promises[-1]))
        return {
            "mininner": 0,
            "maxinner": min(2 * self._manifold.dim, 1000),
            "Delta0": max(float(np.sqrt(self._promises[-1])), 0.01 * size),
            "Delta_bar": 10 * size,
        }

    def _tune(self) -> None:
        """Set how well the next Newton step is solved, and how far to trust costs."""
        if not isinstance(self._optimizer, TrustRegions):
            return
        here, promise = self.here.expansion, self._promises[-1]
        goal = max(self._tolerance * here.cost, self._enough)
        superlinear = (promise / (here.cost + promise)) ** 0.25
        sufficient = 0.5 * np.sqrt(goal / promise)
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
                raise EndOfLegError
            self._trial = self._cost.at(point)
        return self._trial

    def _hessian(self, direction: Array) -> Array:
        if self._monitor.stopped() or self.exhausted():
            raise EndOfLegError
        self._products += 1
        self._monitor.work += 1
        return self.here.hessian(direction)

    def _accept(self, point: Array) -> Array:
        """Return the gradient: an optimizer asks for it once it has moved there."""
        if point is not self.here.expansion.point:
            self.iterations += 1
            self._move_to(self._expand(point))
            self._monitor.record(self._trial.cost, self.gradient_norm, "descent")
            if (
                self.arrived(self._tolerance)
                or self._monitor.stopped()
                or _independence(self._manifold, point) < self._least_independence
                or (self._precision is np.float32 and self.delicate())
            ):
                raise EndOfLegError
            self._tune()
        if not self.here.gradient.any():
            raise EndOfLegError
        return self.here.gradient

    def _move_to(self, expansion: Expansion) -> None:
        # Buy the better preconditioner once a single step has cost as much.
        self._thorough |= self._products - 10 > expansion.upgrade_price > 0
        self._products = 0
        self._monitor.work += _ITERATION_WORK
        self.here = Charted(self._manifold, expansion, self._precision, self._thorough)
        gradient = expansion.gradient.astype(self._precision, copy=False)
        step = self.here.sphere_preconditioner(gradient)
        self._promises.append(abs(inner(gradient, step)))
        self.gradient_norm = float(np.sqrt(inner(gradient, gradient)))


def _independence(manifold: Spheres, point: Array) -> float:
    """Return the least diagonal entry that the triangle of zeros leans on."""
    if not isinstance(manifold, CholeskyManifold):
        return 1.0
    columns = np.arange(manifold.rank - 1)
    return float(np.abs(point[manifold.order[columns], columns]).min())
