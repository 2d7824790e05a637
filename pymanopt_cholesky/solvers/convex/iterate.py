"""The steps of the splitting at one state: the residual, its derivative, the bounds."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...certificates.tolerance import fits_exactly
from ...linalg.arrays import EPSILON, Array, Operator, Precision, rounding_of
from ...linalg.packed import gram, length, unpack
from ...problem.condition import SLACK
from ...problem.constraints.base import Projection
from ...problem.entries import Entries
from ...problem.problem import Problem
from ...problem.solution import Solution
from .proof import gap_tolerance, unit_factor
from .scaling import balanced, fitted_scales
from .spectrum import Spectrum
from .window import WindowSpectrum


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
        self.spectrum = spectrum or self._split(state[: len(self._outer)], precision)
        self.precision: Precision = self.spectrum.vectors.dtype.type
        self.matrix, self.dual = self.spectrum.matrix, self.spectrum.dual
        self.residual, self._held = self._step(state)
        self._slopes = np.asarray(self._held.shares)
        self.size = max(length(self.residual), 1e-150)
        reach = length(self.matrix) + length(self.dual)
        self.rounding = rounding_of(self.spectrum.vectors) * reach
        # Z is semidefinite on the face as computed, which rounding has tilted.
        tilt = 0.0 if problem.face is None and not problem.condition else 32 * EPSILON
        self._doubt = tilt * length(self.matrix) * length(self.dual)

    def _split(self, state: Array, precision: Precision) -> Spectrum:
        problem, scales = self._problem, self.scales
        if limit := problem.solved_condition:
            return WindowSpectrum(state, limit.scaled(scales[0] ** 2), precision)
        null = None if problem.face is None else problem.face / scales[:, None]
        return Spectrum(state, null, precision)

    def balanced(self, least: float) -> Array:
        """Return better scales. Unequal ones would not keep the condition number."""
        if self._problem.condition:
            return self.scales
        return balanced(self.scales, self.spectrum, least)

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
        solution, matrix = self._candidate()
        solution.multipliers = -dual[entries.diagonal]
        if self.precision is np.float64:
            reach = entries.reach(solution.cost)
            doubt = self._doubt - self._least_product(reach) / 2
            entries.refute(dual, doubt, lambda: self._within() / self._outer)
            solution.bound = self._bound(dual, reach) - doubt
            if self._problem.free_variances:
                solution.bound = min(solution.bound, 2 * solution.cost)
        if (self._problem.parent or self._problem).has_choice:
            solution.null = self._null(solution)
        return solution, max(entries.infeasibility(matrix), self._distortion())

    def _candidate(self) -> tuple[Solution, Array]:
        """Return ``X`` with its scales taken out, as a solution and packed."""
        root, matrix = self.spectrum.root(1), self.spectrum.matrix
        if self._problem.free_variances:
            root, matrix = root / self.scales[:, None], matrix / self._outer
            return Solution(None, self._cost(matrix), whole=root @ root.T), matrix
        point, variances = unit_factor(root), matrix[self._entries.diagonal, None]
        scalable = variances.min() > 1e-30
        matrix = matrix * gram(variances**-0.5) if scalable else gram(point)
        return Solution(point, self._cost(matrix)), matrix

    def _least_product(self, reach: float) -> float:
        """Bound ``<Z, X>`` from below, for all matrices that the spectrum allows."""
        if (limit := self._problem.condition) is None:
            return 0.0
        sizes = self.spectrum.sizes[1] * self.scales[0] ** 2
        return limit.least_product(sizes, self._problem.n * reach)

    def _distortion(self) -> float:
        """Count as infeasibility what a unit diagonal adds to the condition number."""
        if self._problem.condition is None or self._problem.free_variances:
            return 0.0
        diagonal = self.spectrum.matrix[self._entries.diagonal]
        spread = float(np.ptp(diagonal / self.scales**2))
        off = abs(diagonal[0] / self.scales[0] ** 2 - 1) * bool(self._problem.shift)
        return float(max(spread, off) / SLACK * self._problem.met)

    def _null(self, solution: Solution) -> Array | None:
        """Return the eigenvectors of ``Z`` that stand clear of its error."""
        if fits_exactly(self._problem, solution, solution.cost):
            return None
        spectrum = self.spectrum
        clear = np.abs(spectrum.sizes[1]) > 1e3 * max(self.size, self.rounding)
        lengths = self._entries.deviations(spectrum.matrix, self.scales)
        return np.asarray(lengths[:, None] * spectrum.vectors[:, clear])

    def restored(self, solution: Solution) -> Solution:
        """Set a solution on its limits, and mix in enough of a definite matrix."""
        project, margin = self._entries.project, self._entries.margin
        if margin <= 0 or self._problem.condition:
            return replace(solution, cost=np.inf)
        matrix = project(outside := gram(solution.factor()))
        moved = length(matrix - outside) * 2**0.5
        matrix += moved / (moved + margin) * (project(0 * matrix) - matrix)
        whole = np.where(np.tri(self._problem.n), lower := unpack(matrix), lower.T)
        return replace(solution, point=None, whole=whole, cost=self._cost(matrix))

    def _step(self, state: Array) -> tuple[Array, Projection]:
        found = self._entries.step(self.matrix, self.dual, self._outer)
        return found.step, found

    def _within(self) -> Array:
        """Return ``Y``."""
        return np.asarray(self.matrix + self.residual)

    def linearised(
        self, damping: float, precision: Precision
    ) -> tuple[Operator, Array]:
        """Return ``damping - F'``, and its diagonal; ``-F' = P + (1 - 2 P) J``."""
        derivative, diagonal = self.spectrum.derivative(precision)
        slopes: Array = self._slopes.astype(precision)
        entrywise = self._entries.derivative(self._held, slopes)

        def operator(change: Array) -> Array:
            image = derivative(change)
            return np.asarray(entrywise(change - 2 * image) + image + damping * change)

        return operator, slopes + damping + (1 - 2 * slopes) * diagonal

    def _cost(self, matrix: Array) -> float:
        return self._entries.cost(matrix)

    def _bound(self, dual: Array, reach: float) -> float:
        return self._entries.bound(dual, reach, self._held.multipliers)
