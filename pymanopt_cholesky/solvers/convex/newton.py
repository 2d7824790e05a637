"""Damped Newton steps on the fixed point of the splitting."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...linalg.arrays import Array, Precision
from ...linalg.krylov import gmres
from ...linalg.packed import gram, length
from .iterate import Iterate
from .scaling import common_factor

_MAX_CORRECTIONS = 3


class FixedPointNewton:
    """The damping follows how well the linear model has predicted the residual.

    To save memory only one iterate, ``here``, is alive at a time.
    """

    def __init__(self, start: Iterate, stopped: Callable[[], bool]) -> None:
        self.here, self._stopped, self.is_slow = start, stopped, False
        self._damping, self._accuracy, self._reach = 0.1, 0.2, 1.0

    def advance(self, *, fine: bool) -> float:
        """Try a step, and return the factor on the scales that it asks for."""
        matrix, dual, size = self.here.matrix, self.here.dual, self.here.size
        damping, rounding = self._damping, self.here.rounding
        step, expected = self._solve(self.here.residual, self._accuracy)
        expected += damping * step
        self._reach = length(step) / size
        fine |= length(expected) < 250 * rounding
        precision = np.float64 if fine else self.here.precision
        error, corrections = np.inf, 0
        while True:
            step += self.here.matrix - self.here.dual
            self._move(self.here.scales, step, precision)
            error, before = length(self.here.residual - expected) / size, error
            if not 1 < error < before / 2 or corrections == _MAX_CORRECTIONS:
                break
            # A long step leaves a curved valley. Going back into it beats a short step.
            step = self._solve(self.here.residual - expected, max(0.3 / error, 1e-3))[0]
            expected += damping * step
            corrections += 1
        # A correction may lead back to the start, with a small error and no gain.
        if error > (0.5 if self.here.size > 0.9 * size else 1):
            damping = max(damping, 0.3 * length(expected) / size / (self._reach or 1))
            damping *= min(4, 2 * max(error, 1))
        elif corrections:
            damping *= 2.0 ** (corrections - 2)
        elif error < 0.3:
            damping /= 4 if error > 0.06 else 16
        self._damping = min(max(damping, 1e-12), 10.0)
        self._accuracy = min(max(0.3 * error, 3e-3), 0.2)
        self.is_slow = self.here.size > size / 2
        if self.here.size > max(2 * size, 10 * rounding):
            self._move(self.here.scales, matrix - dual, precision)
            return 1.0
        changes = length(self.here.matrix - matrix), length(self.here.dual - dual)
        return common_factor(*changes, self.here.spectrum.usual_ratio())

    def rescale(self, factors: Array | float) -> None:
        """Multiply the scales. One factor for all needs no eigendecomposition."""
        scales, spectrum = self.here.scales * factors, None
        if isinstance(factors, float):
            spectrum = self.here.spectrum.tilted(factors**2)
        state = gram(np.full(len(scales), factors)[:, None])
        state = np.resize(state, len(self.here.matrix))
        state = state * self.here.matrix - self.here.dual / state
        self._move(scales, state, self.here.precision, spectrum)

    def _move(self, *settings: Any) -> None:
        build = self.here.sibling
        del self.here
        self.here = build(*settings)

    def _solve(self, right: Array, accuracy: float) -> tuple[Array, Array]:
        """Solve ``(damping - F') step = right``; also return what that leaves."""
        # The error of a product grows with the step, and must stay below the residual.
        precision: Precision = np.float32 if self._reach < 3000 else np.float64
        linear, jacobi = self.here.linearised(self._damping, precision)
        jacobi, size = 1 / np.maximum(jacobi, 1e-4), length(right) or 1.0
        right = (right / size).astype(precision, copy=False)
        step, left = gmres(lambda x: linear(jacobi * x), right, accuracy, self._stopped)
        return size * (jacobi * step).astype(float), size * left.astype(float)
