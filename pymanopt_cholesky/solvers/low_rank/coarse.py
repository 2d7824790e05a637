"""The cheap part of a descent: conjugate gradients in single precision.

Far from a minimum the way down is a curved valley. pymanopt's ``ConjugateGradient``
follows it with about half the passes over the target that trust regions need, and each
pass costs half as much in single precision. The factor turns freely on the way, so this
runs on the product of spheres.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from pymanopt.optimizers import ConjugateGradient

from ...linalg.arrays import Array, inner, unit_rows
from ...manifolds.mixed_precision import MixedSpheres
from ...objectives.base import Cost
from ...objectives.derivatives import pymanopt_problem
from ..monitor import Monitor
from .methods import EndOfCycleError

_MAX_ITERATIONS = 1500
_MAX_TRIALS = 8
# A decrement below the first share of the cost's rounding error is itself rounding
# error. Below the second it may be, and it has so many iterations to halve.
_ROUNDING = 1e-6
_MAYBE_ROUNDING = 1e-4
_PATIENCE = 8
# Below this decrement, as a share of the cost, the multipliers have settled.
_NEAR = 1e-5
# How far the secant rule may shorten or lengthen a trial step without a new trial.
_SHORTEST, _LONGEST = 0.3, 2.5


def coarse_descent(
    cost: Cost, start: Array, monitor: Monitor, tolerance: float
) -> Array:
    """Descend until the decrement is ``tolerance`` times the cost, or is rounding."""
    run = _SecantSearch(cost, start, monitor, tolerance)
    if run.too_close():
        return start
    problem = pymanopt_problem(
        MixedSpheres(*start.shape),
        lambda _: run.value,
        lambda _: run.gradient,
        lambda _, gradient: run.precondition(gradient),
    )
    optimizer = ConjugateGradient(
        "PolakRibiere",
        line_searcher=run,
        max_time=np.inf,
        max_iterations=_MAX_ITERATIONS,
        min_gradient_norm=0.0,
        verbosity=0,
    )
    with suppress(EndOfCycleError):
        optimizer.run(problem, initial_point=run.point)
    return unit_rows(run.point.astype(np.float64))


class _SecantSearch:
    """The current point, and a line searcher that moves it with one evaluation.

    One trial step shows the curvature along the line. The minimum on the line follows
    by the secant rule, and its gradient by interpolation, as in linear conjugate
    gradients. The next trial is a true evaluation again, so errors do not pile up.
    """

    def __init__(
        self, cost: Cost, start: Array, monitor: Monitor, tolerance: float
    ) -> None:
        self._cost, self._monitor, self._tolerance = cost, monitor, tolerance
        self._latest = cost.at(start.astype(np.float32, order="F"))
        self.point, self.value = self._latest.point, self._latest.cost
        self.gradient, self._reported = self._latest.gradient, self.value
        self._monitor.work += 3
        self._step = 0.5
        self._iterations = self._refresh = self._record_at = 0
        self._record = np.inf

    def __deepcopy__(self, memo: Any) -> "_SecantSearch":
        # The optimizer copies its line searcher, but this one holds the run's state.
        return self

    def too_close(self) -> bool:
        """Say whether the fit is so close that the cost is lost in rounding."""
        return self.value < self._latest.noise

    def precondition(self, gradient: Array) -> Array:
        """Apply the preconditioner; the optimizer does so once at each new point."""
        if self._iterations >= self._refresh:
            self._refresh = self._iterations + min(1 + self._iterations // 3, 20)
            near = not self._latest.setup_work and self._record < _NEAR * self.value
            self._solve = self._latest.preconditioner(np.float32, near)
            self._monitor.work += 1
        self._iterations += 1
        step = self._solve(gradient)
        self._monitor.record(
            self._reported, np.sqrt(inner(gradient, gradient)), "descent"
        )
        decrement, noise = inner(gradient, step), self._latest.noise
        if decrement < self._record / 2:
            self._record, self._record_at = decrement, self._iterations
        stuck = self._iterations - self._record_at > _PATIENCE
        goal = max(
            self._tolerance * self.value,
            noise * (_MAYBE_ROUNDING if stuck else _ROUNDING),
        )
        if not decrement > goal or self.too_close() or self._monitor.stopped():
            raise EndOfCycleError
        return step

    def search(
        self,
        objective: Any,
        manifold: MixedSpheres,
        point: Array,
        direction: Array,
        cost: float,
        slope: float,
    ) -> tuple[float, Array]:
        """Move along ``direction``; the signature is pymanopt's."""
        step, slope = self._step, float(slope)
        for attempt in range(_MAX_TRIALS):
            trial = self._cost.at(manifold.retraction(point, step * direction))
            self._monitor.work += 1
            if not trial.cost < self._latest.cost + trial.noise:
                step /= 4
                continue
            end_slope = inner(trial.gradient, direction)
            ratio = slope / (slope - end_slope) if end_slope > slope else np.inf
            if _SHORTEST < ratio < _LONGEST or attempt >= 2:
                break
            step *= min(ratio, 4.0)
        else:
            raise EndOfCycleError
        self._latest = trial
        # Small gains drown in the cost's rounding error, but the slopes show them.
        measured, gain = cost - trial.cost, -step * (slope + end_slope) / 2
        quadratic = abs(measured - gain) < trial.noise - 0.05 * step * slope
        self.value = trial.cost if abs(measured) > trial.noise else cost - gain
        # What is reported was measured, whereas the line's minimum is only predicted.
        self._reported = min(self._reported, self.value)
        if quadratic and _SHORTEST < ratio < _LONGEST:
            self.value += (ratio - 1) * step * end_slope / 2
            self.point = manifold.retraction(point, ratio * step * direction)
            self.gradient = (1 - ratio) * self.gradient + ratio * trial.gradient
        else:
            self.point, self.gradient = trial.point, trial.gradient
        self._step = (self._step * step * min(ratio, _LONGEST)) ** 0.5
        return np.inf, self.point
