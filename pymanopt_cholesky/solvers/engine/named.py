"""The steps that ``method`` names: pymanopt optimizers on the Cholesky manifold."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymanopt import optimizers

from ...linalg.arrays import EPSILON, Array, inner
from ...manifolds.pivoting import independence, pivoted
from ...manifolds.spheres import Spheres
from ...objectives.base import Local
from ...objectives.derivatives import Derivatives, pymanopt_problem
from ...optimizers.conjugate_gradient import GeodesicConjugateGradient
from ...optimizers.levenberg_marquardt import LevenbergMarquardt
from ...optimizers.line_search import GeodesicLineSearcher
from ...optimizers.newton import Newton
from .progress import Progress

OPTIMIZERS: dict[str, Callable[..., Any]] = {
    "trust-regions": optimizers.TrustRegions,
    "conjugate-gradient": optimizers.ConjugateGradient,
    "fletcher-reeves": partial(GeodesicConjugateGradient, "FletcherReeves"),
    "polak-ribiere": partial(GeodesicConjugateGradient, "PolakRibiere"),
    "newton": Newton,
    "levenberg-marquardt": LevenbergMarquardt,
    "steepest-descent": optimizers.SteepestDescent,
}


class NamedOptimizer:
    """Each advance is one run of an optimizer, in an order pivoted for its start."""

    allows_jumps = False

    def __init__(self, method: str) -> None:
        self._method = method
        self.restart()

    def restart(self) -> None:
        self._is_stuck = False

    def renew(self) -> None:
        """Do nothing, since each point has a preconditioner of its own."""

    def advance(self, progress: Progress) -> None:
        here, cost = progress.here, progress.here.cost
        manifold = Spheres(*here.point.shape)
        # After a stall, the triangle of zeros may be what hides the way down.
        if cost.is_invariant and not self._is_stuck and (found := pivoted(here.point)):
            manifold, here = found[0], cost.at(found[1])
        run = _Run(self._method, manifold, here, progress)
        self._is_stuck = not (run.is_over() or self._is_stuck)
        if run.current.local is here:
            progress.accept(progress.here, run.decrement)


class _Run:
    """Runs an optimizer, and hands each point that it reaches to the stopping rule."""

    def __init__(
        self, method: str, manifold: Spheres, start: Local, progress: Progress
    ) -> None:
        self._manifold, self._progress, self._trial = manifold, progress, start
        self._least_independence = independence(manifold, start.point) / 4
        self._products, self._noise = 0, start.measured_noise()
        settings: dict[str, Any] = {}
        if method != "trust-regions":
            settings["line_searcher"] = GeodesicLineSearcher(
                lambda point: manifold.projection(point, self._at(point).gradient)
            )
        self._optimizer = optimizer = OPTIMIZERS[method](
            **settings, verbosity=0, max_time=np.inf, min_gradient_norm=0.0
        )
        # pymanopt has no callback, but each optimizer asks this once in an iteration.
        optimizer._check_stopping_criterion = self._should_stop
        self._move_to(start)
        problem = pymanopt_problem(
            manifold,
            lambda point: self._at(point).value,
            self._gradient,
            lambda _, vector: self.current.preconditioner(vector),
            lambda _, vector: self._hessian(vector),
        )
        # Radii are measured in the preconditioner's norm, whose square is a cost.
        size = (start.scale + self.decrement) ** 0.5
        radii = {
            "mininner": 0,
            "maxinner": min(2 * manifold.dim, 1000),
            "Delta0": max(self.decrement**0.5, 0.01 * size),
            "Delta_bar": 10 * size,
        }
        # A residual of pure rounding error can spoil a step, which is then rejected.
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            optimizer.run(
                problem, initial_point=start.point, **({} if settings else radii)
            )

    def is_over(self) -> bool:
        """Say whether the descent has ended, or the pivots have worn out."""
        leading = independence(self._manifold, self.current.local.point)
        return self._progress.status is not None or leading < self._least_independence

    def _should_stop(self, step_size: float = 1.0, **_: object) -> bool:
        self._idle += 1
        is_hidden = self._visible < 1e-4 * self.decrement
        is_stuck = step_size == 0 or self._idle > 20 or is_hidden
        return is_stuck or self.is_over() or self._progress.monitor.stopped()

    def _at(self, point: Array) -> Local:
        if point is self.current.local.point:
            return self.current.local
        if point is not self._trial.point and np.isfinite(point.sum()):
            self._trial = self._trial.cost.at(point)
            self._progress.monitor.work += 1
        return self._trial

    def _hessian(self, direction: Array) -> Array:
        self._products += 1
        self._progress.monitor.work += 1
        # Without curvature, an inner iteration ends at once.
        is_late = self._progress.monitor.stopped()
        return 0 * direction if is_late else self.current.hessian(direction)

    def _gradient(self, point: Array) -> Array:
        """Return the gradient: an optimizer asks for it once it has moved there."""
        if point is not self.current.local.point and self._progress.status is None:
            self._progress.accept(self._at(point), self.decrement)
            self._move_to(self._progress.here)
        return self.current.gradient

    def _move_to(self, here: Local) -> None:
        # A sharper preconditioner is worth as much work as the last step took.
        self.current = Derivatives(self._manifold, here, self._products)
        solve, work = self.current.sphere_preconditioner
        self._progress.monitor.work += work
        self._products, self._idle = int(work), 0
        self.decrement = abs(inner(here.gradient, solve(here.gradient)))
        gradient = self.current.gradient
        self._visible = inner(gradient, self.current.preconditioner(gradient))
        optimizer = self._optimizer
        if isinstance(optimizer, optimizers.TrustRegions) and self.decrement:
            # Solve for the next step only as well as the descent can use.
            superlinear = (self.decrement / (here.scale + self.decrement)) ** 0.25
            sufficient = 0.5 * (self._progress.enough() / self.decrement) ** 0.5
            optimizer.theta = 0.0
            optimizer.kappa = min(0.2, max(superlinear, sufficient, 1e-3))
            noise = 10 * max(here.noise, self._noise * (here.scale < 1e6 * self._noise))
            optimizer.rho_regularization = noise / (max(1.0, abs(here.value)) * EPSILON)
