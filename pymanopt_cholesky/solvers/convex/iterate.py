"""The steps of the splitting at one state: the residual, its derivative, the bounds."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...certificates.tolerance import fits_exactly
from ...linalg.arrays import EPSILON, Array, Operator, Precision, rounding_of
from ...linalg.packed import gram, length, unpack
from ...problem.entries import Entries
from ...problem.problem import Problem
from ...problem.solution import Solution
from .proof import gap_tolerance, unit_factor
from .scaling import fitted_scales
from .spectrum import Spectrum


class Iterate:
    """The step on the spectrum, and that on the entries, at one state ``T = X - Z``.

    ``X`` is multiplied, and ``Z`` divided, by the outer product of the scales.

    Attributes:
        sibling: Builds another iterate of the same problem.
        matrix: ``X``.
        dual: ``Z``.
        residual: ``F = Y - X``, for the ``Y`` of the step on the entries.
        size: Its norm.
        rounding: The size that the error of the eigendecomposition explains.
        halves: The number of packed matrices in a state.
    """

    halves = 1

    def __init__(
        self,
        problem: Problem,
        entries: Entries,
        scales: Array,
        state: Array,
        precision: Precision,
        spectrum: Spectrum | None = None,
    ) -> None:
        self._problem, self._entries, self.scales = problem, entries, scales
        self.sibling = partial(type(self), problem, entries)
        self._outer = gram(scales[:, None])
        null = None if problem.face is None else problem.face / scales[:, None]
        self.spectrum = spectrum or Spectrum(state[: len(self._outer)], null, precision)
        self.precision: Precision = self.spectrum.vectors.dtype.type
        self.matrix, self.dual = self.spectrum.matrix, self.spectrum.dual
        self.residual, self._slopes = self._step(state)
        self.size = max(length(self.residual), 1e-150)
        reach = length(self.matrix) + length(self.dual)
        self.rounding = rounding_of(self.spectrum.vectors) * reach
        # Z is semidefinite on the face as computed, which rounding has tilted.
        tilt = 0.0 if null is None else 32 * EPSILON
        self._doubt = tilt * length(self.matrix) * length(self.dual)

    @staticmethod
    def first_scales(problem: Problem) -> Array:
        """Return the scales to begin with."""
        return fitted_scales(problem)

    def allowed_gap(self, solution: Solution) -> float:
        """Return the duality gap at which a solution counts as proven."""
        return gap_tolerance(self._problem, solution.cost, solution)

    def is_sharp(self, met: float) -> bool:
        """Say whether the residual is slight, and the held entries on their limits."""
        apart = (self._slopes == 0) * self.residual[: len(self._outer)] / self._outer
        apart[self._entries.diagonal] = 0.0
        slight = max(1e-7 * length(self.dual), 10 * self.rounding)
        return self.size <= slight and length(apart) <= met

    def solution(self) -> tuple[Solution, float]:
        """Return ``X`` at a unit diagonal, bounded by ``Z``, and its infeasibility."""
        entries, dual = self._entries, self.spectrum.dual * self._outer
        point, matrix = unit_factor(self.spectrum.root(1)), self.spectrum.matrix
        scalable = matrix[entries.diagonal].min() > 1e-30
        matrix = entries.rescaled(matrix) if scalable else gram(point)
        solution = Solution(
            point, self._cost(matrix), multipliers=-dual[entries.diagonal]
        )
        if self.precision is np.float64:
            entries.refute(dual, self._doubt)
            solution.bound = self._bound(dual) - self._doubt
        if (self._problem.parent or self._problem).unweighted is not None:
            solution.null = self._null(solution)
        return solution, entries.infeasibility(matrix)

    def _null(self, solution: Solution) -> Array | None:
        """Return the eigenvectors of ``Z`` that stand clear of its error."""
        if fits_exactly(self._problem, solution, solution.cost):
            return None
        spectrum = self.spectrum
        clear = spectrum.values < -1e3 * max(self.size, self.rounding)
        lengths = np.sqrt(spectrum.matrix[self._entries.diagonal])
        return np.asarray(lengths[:, None] * spectrum.vectors[:, clear])

    def restored(self, solution: Solution, infeasibility: float) -> Solution:
        """Set a solution on its limits, and mix in enough of a definite matrix."""
        project, margin = self._entries.project, self._entries.margin
        if margin <= 0:
            return replace(solution, cost=np.inf)
        matrix = project(gram(solution.factor()))
        matrix += (
            infeasibility / (infeasibility + margin) * (project(0 * matrix) - matrix)
        )
        whole = np.where(np.tri(self._problem.n), lower := unpack(matrix), lower.T)
        return replace(solution, point=None, whole=whole, cost=self._cost(matrix))

    def _step(self, state: Array) -> tuple[Array, Array]:
        return self._entries.step(self.matrix, self.dual, self._outer)

    def linearised(
        self, damping: float, precision: Precision
    ) -> tuple[Operator, Array]:
        """Return ``damping - F'``, and its diagonal; ``-F' = P + (1 - 2 P) J``."""
        derivative, diagonal = self.spectrum.derivative(precision)
        own = (self._slopes + damping).astype(precision)
        gain = (1 - 2 * self._slopes).astype(precision)
        return lambda x: own * x + gain * derivative(x), own + gain * diagonal

    def _cost(self, matrix: Array) -> float:
        return self._entries.cost(matrix)

    def _bound(self, dual: Array) -> float:
        return self._entries.bound(dual)
