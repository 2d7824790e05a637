"""The long part of a descent: `LimitedMemoryBFGS`, at one evaluation for each step.

It works in single precision until that blurs the gradient. The factor turns freely on
the way, so this runs on the product of spheres.
"""

import math

import numpy as np

from ...linalg.arrays import Array, Precision, inner, unit_rows
from ...manifolds.mixed_precision import MixedSpheres
from ...objectives.base import OVERHEAD, Cost, Expansion
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .driver import Driver
from .methods import EndOfCycleError
from .renewal import Renewal
from .rows import jump_rows
from .secant_search import Position, secant_search

_MAX_WORK = 200_000
_MEMORY = 5
# Single precision sees a decrement clearly that is so many times its blur.
_CLEAR = 20
# A decrement that may be rounding error has so many iterations to halve.
_PATIENCE = 10
# Rows may jump when the decrement is below the first share of the cost, and again each
# time it has fallen by a step, down to the last share.
_FIRST_JUMP, _JUMP_STEP, _LAST_JUMP = 1e-4, 1e-2, 1e-9
# A look for jumps waits until the descent has taken so many times its work.
_JUMP_PAYBACK = 5
# Below this share, a descent seldom gains more than its decrement times so many for
# each evaluation that it has taken.
_SETTLING, _HOPE = 3e-6, 10
# A start may be the end of another descent, and miss the tolerance by this factor.
_DOUBT = 100
# Below this share the way is straight enough for Newton's method, which takes over when
# this has spent the work of so many of its steps there.
_NEAR, _NEWTON_STEPS = 1e-9, 5


def quasi_newton(
    cost: Cost,
    start: Array,
    monitor: Monitor,
    tolerance: float,
    enough: float = 0.0,
    rival: float = math.inf,
) -> Solution:
    """Descend until the decrement is ``tolerance`` times the cost, or ``enough``.

    The status is ``STALLED`` where rounding or the work ends it first, and where Newton
    steps would end it sooner. A run that will not get below the cost ``rival`` counts
    as converged once that is clear.
    """
    run = _Run(cost, start, monitor, tolerance, enough, rival)
    while run.is_fresh:
        run.is_fresh = False
        run.run(run.position.point, _MEMORY, _MAX_WORK)
    return run.solution()


class _Run(Driver):
    """The state of one descent.

    Attributes:
        position: The current point.
        is_fresh: Whether the optimizer should begin anew there.
    """

    def __init__(
        self,
        cost: Cost,
        start: Array,
        monitor: Monitor,
        tolerance: float,
        enough: float,
        rival: float,
    ) -> None:
        self.manifold = MixedSpheres(*start.shape)
        self._cost, self._monitor, self._tolerance = cost, monitor, tolerance
        self._enough = max(enough, cost.negligible)
        self._last_work = min(monitor.work + _MAX_WORK, monitor.work_limit)
        self._near_from, self._rival, self._stuck = monitor.work, rival, False
        self._first_record, self._converged = len(monitor.history), False
        self._first_work, self._failed = monitor.work, False
        self._renewal, self.is_fresh = Renewal(monitor), True
        # Where the interpreter takes the time, single precision saves none.
        small = cost.operations(start.shape[1]) < 1.3 * OVERHEAD
        self._vectors: Precision = np.float64 if small else cost.precision
        self._single = self._vectors is np.float32
        self._anchor: Expansion | None = None
        self._clear = math.inf
        here = self._at(np.asfortranarray(start, self._vectors))
        self.position, self._value = Position.at(here), here.cost
        self._jump_wait = _JUMP_PAYBACK * cost.row_work(start.shape[1])
        self._jump_level, self._jumps_from = _FIRST_JUMP, monitor.work + self._jump_wait
        if self._single and self._is_blurred(here.cost):
            self._refine(start)

    def cost(self, point: Array) -> float:
        here = self.position.evaluated
        self._slope = inner(here.gradient, here.gradient) ** 0.5
        if self._single and not self._slope:
            self._begin_at(self._refine(point))
        self._monitor.record(self._value, self._slope, "descent")
        self._converged = here.cost <= self._enough or not self._slope
        if self._converged or self._monitor.stopped():
            raise EndOfCycleError
        self._renewal.consider(here, self._goal(here), self._vectors)
        return self._value

    def riemannian_gradient(self, point: Array) -> Array:
        return self.position.gradient.astype(self._vectors, copy=False)

    def preconditioner(self, point: Array, vector: Array) -> Array:
        return self._renewal.solve(vector)

    def move(self, direction: Array, slope: float) -> Array | None:
        self._judge(-slope)
        start = self.position
        found = secant_search(self._at, self.manifold, start, direction, slope)
        if found is None:
            if start.gain:
                self._begin_at(start.evaluated)
            # The optimizer clears its memory and tries once more.
            if self._single and self._failed:
                self._begin_at(self._refine(start.point))
            self._failed = True
            return None
        (self.position, rise), self._failed = found, False
        here = self.position.evaluated
        measured = not self._single or -rise > here.noise
        self._value = min(self._value, here.cost if measured else self._value + rise)
        if self._single and self._is_blurred(-slope):
            self._refine(self.position.point)
        elif not self._single and self._renewal.mean > self._clear and self._stuck:
            self._coarsen(self.position.point)
        return self.position.point

    def solution(self) -> Solution:
        """Return the current point, with its cost in double precision."""
        if self._single or self._anchor not in (None, self.position.evaluated):
            self._anchor = None
            self._refine(self.position.point)
        (here, point, _, gain), status = self.position, Status.CONVERGED
        if not self._converged:
            status = self._monitor.interruption or Status.STALLED
        elif gain < _NEAR * here.cost:
            # So small a gain is predicted to more digits than the cost has.
            return Solution(point, here.cost - gain, self._slope)
        return Solution(here.point, here.cost, self._slope, status)

    def _at(self, point: Array) -> Expansion:
        self._monitor.work += 1
        if self._anchor is not None:
            return self._cost.near(self._anchor, point)
        return self._cost.at(point)

    def _goal(self, here: Expansion) -> float:
        return max(self._tolerance * here.cost, self._enough)

    def _judge(self, decrement: float) -> None:
        """Raise if rows have jumped, or if the run is over."""
        here, monitor = self.position.evaluated, self._monitor
        self._stuck = self._renewal.note(decrement) > _PATIENCE
        if (
            decrement <= self._jump_level * here.cost
            and monitor.work >= self._jumps_from
        ):
            if (moved := jump_rows(self._cost, here, monitor)) is not None:
                self._begin_at(self._at(moved))
            level = _JUMP_STEP * decrement / here.cost
            self._jump_level = level if level > _LAST_JUMP else -1.0
            self._jumps_from = monitor.work + self._jump_wait
        if self._single and self._is_blurred(decrement):
            return
        spent = monitor.work - self._first_work
        hope = _HOPE * (spent + _HOPE)
        hopeless = min(_SETTLING * here.cost, (here.cost - self._rival) / hope)
        doubt = _DOUBT if spent <= 1 else 1
        self._converged = decrement <= max(doubt * self._goal(here), hopeless)
        if decrement > _NEAR * here.cost:
            self._near_from = monitor.work
        newton = self._near_from + _NEWTON_STEPS * self._renewal.newton_work
        if (
            self._converged
            or (
                self._stuck
                and decrement < (self._anchor or here).noise
                and not self._single
            )
            or monitor.work > min(self._last_work, newton)
        ):
            raise EndOfCycleError

    def _begin_at(self, here: Expansion) -> None:
        self.position, self._value = Position.at(here), min(self._value, here.cost)
        self.is_fresh = True
        self._renewal.forget()
        raise EndOfCycleError

    def _is_blurred(self, decrement: float) -> bool:
        here, blur = self.position.evaluated, self._cost.blur
        # On a long way down the decrement dips now and then, so its mean must be low.
        low = self._renewal.mean < 2 * blur if self._stuck else decrement < blur
        return low or here.cost < here.noise

    def _coarsen(self, point: Array) -> None:
        self._single, self._vectors, self._anchor = True, np.float32, None
        self._first_record = len(self._monitor.history)
        self.position = Position.at(self._at(point.astype(np.float32)))
        self._renewal.forget()

    def _refine(self, point: Array) -> Expansion:
        """Go over to double precision, and correct the costs estimated so far."""
        here = self._at(unit_rows(np.asfortranarray(point, np.float64)))
        self.position, self._single, self._value = Position.at(here), False, here.cost
        self._monitor.correct(self._first_record, here.cost)
        # If a long way down opens up again, single precision comes back.
        self._clear = _CLEAR * max(self._cost.blur, self._renewal.mean / 4)
        # The step has to be known to a few digits only, unless the fit is very close.
        if self._cost.ill_conditioned or here.cost < 1e7 * here.noise:
            self._vectors = np.float64
            self._renewal.forget()
        else:
            self._anchor = here
        return here
