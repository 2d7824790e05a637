"""Product norms without bounds: Qi and Sun's semismooth Newton method on the dual.

See SIAM J. Matrix Anal. Appl. 28 (2006). With ``A(y) = R C R + inv(R) diag(y) inv(R)``,
the dual cost ``|A(y)_+|**2 / 2 - sum(y)`` is least where ``X = inv(R) A(y)_+ inv(R)``
has a unit diagonal. Each iteration but the last takes one eigendecomposition.
The multipliers of any linear limits follow ``y`` in every step.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ... import thresholds
from ...linalg.arrays import (
    EPSILON,
    HUGE,
    Array,
    Operator,
    Precision,
    diagonal_of,
    inner,
    is_definite,
    rounding_of,
    row_dots,
    row_norms,
)
from ...linalg.blocks import factorise
from ...linalg.krylov import conjugate_gradients
from ...linalg.packed import call, dot, eigensystem, gram, length, product, unpack
from ...problem.infeasibility import Farkas
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .dual_limits import DualLimits
from .proof import feasibility_tolerance, gap_tolerance, unit_factor
from .thin import repair_thin

# Newton's method has long been done by then, unless the dual has no minimum.
_MAX_ITERATIONS, _LIMITED_ITERATIONS = 200, 25


def dual_newton(problem: Problem, monitor: Monitor, guess: Array | None) -> Solution:
    """Solve until the duality gap closes, from a guess at the multipliers or none."""
    here = _Point(problem, guess, _first_precision(problem))
    thin = problem.norm.is_equal and problem.n > thresholds.SMALL_DUAL
    thin, before = thin and not problem.constraints, np.inf
    for _ in range(_LIMITED_ITERATIONS if problem.constraints else _MAX_ITERATIONS):
        monitor.record(cost := here.estimate(), here.infeasibility, "dual")
        distance = problem.n * min(2 * (cost / problem.norm.total) ** 0.5, 1)
        if monitor.stopped():
            break
        if here.infeasibility > before / 2:
            here.refute()
        rate, before = min(here.infeasibility / before, 1.0), here.infeasibility or 1.0
        # Eigenvalues will move by about the mean infeasibility: none may cross zero.
        if (
            thin
            and here.infeasibility < np.abs(here.values).min() * problem.n**0.5 / 3
            and here.infeasibility < distance / 4
            and here.first <= thresholds.THIN_SHARE * problem.n
        ):
            target, thin = problem.target.dense().matrix, False
            if solution := repair_thin(target, here.values, here.vectors, monitor):
                return solution
        step = here.newton_step()
        gain, enough = here.gain(step), 4 * gap_tolerance(problem, cost)
        if here.precision is np.float64 and gain <= enough:
            solution = here.solution(step)
            allowed = gap_tolerance(problem, solution.cost, solution)
            if solution.cost - solution.bound <= allowed and _meets(problem, solution):
                monitor.record(solution.cost, solution.gradient_norm, "dual")
                return solution
        # Single precision serves until the next point could be the last.
        rough = here.infeasibility > distance / 100 or gain * rate**4 > enough
        rough &= here.infeasibility > 300 * here.rounding
        here = here.moved(step, here.precision if rough else np.float64, monitor)
    status = monitor.interruption or Status.GAP_NOT_CLOSED
    return replace(here.solution(0 * here.multipliers), status=status)


def _meets(problem: Problem, solution: Solution) -> bool:
    infeasibility = problem.constraints.infeasibility(solution.factor())
    return infeasibility <= feasibility_tolerance(problem)


def _first_multipliers(problem: Problem) -> Array:
    """Return those that the linear limits would have without the cone."""
    target, weights = problem.target.dense().matrix, problem.norm.rough_weights()
    slopes = np.broadcast_to(1 / weights, target.shape)
    return problem.constraints.projection(
        0 * target, target, 1 + 0 * target, slopes
    ).multipliers


def _first_precision(problem: Problem) -> Precision:
    """Start in single precision, if that sees the most negative eigenvalue clearly."""
    if not problem.norm.is_equal or problem.n <= thresholds.SMALL_DUAL:
        return np.float64
    matrix = problem.target.dense().matrix
    if (size := length(matrix.ravel("K"))) ** 2 > HUGE:
        return np.float64
    shifted = matrix.astype(np.float32)
    diagonal_of(shifted)[:] += 100 * rounding_of(shifted) * size
    return np.float64 if is_definite(shifted) else np.float32


class _Point:
    """The dual cost and its derivatives at some multipliers; by default, good ones."""

    def __init__(
        self, problem: Problem, guess: Array | None, precision: Precision
    ) -> None:
        norm = problem.norm.product_form()
        self._problem, self.precision = problem, precision
        self._coupled, weights = not norm.is_separable, norm.row_weights[:, 0]
        self._forms = forms = problem.constraints.forms
        self.multipliers = np.zeros(problem.n + len(forms)) if guess is None else guess
        self._multipliers = self.multipliers[: problem.n]
        self._linear = self.multipliers[problem.n :]
        if forms and guess is None and not self._coupled:
            self._linear[:] = _first_multipliers(problem)
        matrix = norm.congruent(problem.target.dense().matrix, 0.5)
        if forms and self._linear.any():
            matrix = matrix - norm.congruent(self._combined(self._linear), -0.5)
        matrix = np.array(matrix, precision)
        if self._coupled:
            matrix = matrix + norm.congruent(np.diag(self._multipliers), -0.5)
        else:
            diagonal_of(matrix)[:] += self._multipliers / weights
        values, vectors = eigensystem(matrix.T if matrix.flags.c_contiguous else matrix)
        if guess is None and not self._coupled:
            # Minimise along the one line on which the eigenvectors stay as they are.
            spare = weights.sum() - values[::-1].cumsum()
            shift = (spare / np.arange(1, problem.n + 1)).min()
            values, self._multipliers[:] = values + shift, shift * weights
        self.values, self.vectors = values, norm.weigh(vectors, -0.5)
        self.first, positive = (
            int(values.searchsorted(0, "right")),
            np.maximum(values, 0),
        )
        cheap = (
            np.float32
            if norm.is_equal and problem.n > thresholds.SMALL_DUAL
            else np.float64
        )
        self._rough: Array = self.vectors.astype(cheap, "F", copy=False)
        self._squares = squares = self.vectors**2
        self._gradient = call("gemv", squares, 1.0, squares, positive).astype(float) - 1
        self.infeasibility, self._lengths = length(self._gradient), squares.sum(axis=1)
        size = dot(positive, positive)
        self._cost = size / 2 - float(self._multipliers.sum())
        self._limits = DualLimits(forms, self._linear, self._root()) if forms else None
        if self._limits:
            self._cost += forms.ends.support(self._linear)
            self.infeasibility += self._limits.infeasibility
        epsilon = rounding_of(vectors)
        self._noise = 100 * epsilon * (size + abs(self._cost))
        self.rounding = epsilon * max(-values[0], values[-1]) * length(self._lengths)

    def _combined(self, multipliers: Array) -> Array:
        """Return the sum of the linear limits' matrices, times multipliers."""
        target = self._problem.target.dense().matrix
        return np.broadcast_to(
            self._forms.combination(multipliers, target), target.shape
        )

    def estimate(self) -> float:
        """Return the cost of ``X``; for equal weights, before it is rescaled."""
        if self._limits or not self._problem.norm.is_equal:
            point = unit_factor(self._root())
            return self._problem.cost_of(point @ point.T)
        negative, own = self.values[: self.first], self._gradient - self._multipliers
        return abs(dot(negative, negative) - dot(own, own)) / 4

    def gain(self, step: Array, there: "_Point | None" = None) -> float:
        """Return what a step takes off the dual cost, at the slope here or there."""
        there, n = there or self, self._problem.n
        gain = -dot(there._gradient, step[:n])
        if self._limits and there._limits:
            gain += self._limits.gain(step[n:], there._limits)
        return gain

    def refute(self) -> None:
        """Raise `InfeasibleError` if the negative part is a witness."""
        if self._limits:
            norm, limits = self._problem.norm.product_form(), self._problem.constraints
            dual = gram(norm.weigh(self._negative_root(), 0.5))
            Farkas(self._problem, limits.entrywise).refute(dual, 0.0, self._linear)

    def _negative_root(self) -> Array:
        norm, k = self._problem.norm.product_form(), self.first
        return norm.weigh(self.vectors[:, :k] * np.sqrt(-self.values[:k]), 0.5)

    def solution(self, step: Array) -> Solution:
        """Bound the cost, and take a last step to first order."""
        problem, root = self._problem, self._root()
        bound = max(self._bound(), 0.0) if self.precision is np.float64 else 0.0
        sizes, vectors = np.abs(self.values) + EPSILON * self.values[-1], self._rough
        step, linear = step[: problem.n], step[problem.n :]
        pushed = step[:, None] * root
        if self._limits:
            pushed -= self._combined(linear) @ root
        mixed = product(vectors, pushed, transposed=True)
        mixed /= sizes[:, None] + sizes[self.first :][::-1]
        point = unit_factor(root := root + product(vectors, mixed))
        if self._limits and step.any():
            met = feasibility_tolerance(problem) / 2
            point = self._limits.restored(point, linear, vectors.dtype.type, met)
        cost = problem.cost_of(point @ point.T)
        infeasibility = length(row_dots(root, root)[:, 0] - 1)
        multipliers = self._multipliers + step
        return Solution(
            point, cost, infeasibility, multipliers=multipliers, bound=bound
        )

    def _bound(self) -> float:
        """Return the least ``f(X) - <Z, X> / 2``, for ``Z`` from the negative part.

        That is a bound for any semidefinite ``Z``, so it takes no harm from the error
        that heavy variables leave in the eigenvalues.
        """
        norm, target = self._problem.norm.product_form(), self._problem.target
        root = self._negative_root()
        # Z is the square of this, and R (X - C) R is the change that it asks for.
        weighed, change = norm.weigh(root, 0.5), root @ root.T
        pull = inner(target.times(weighed), weighed)
        if self._limits:
            change -= norm.congruent(linear := self._combined(self._linear), -0.5)
            pull += self._forms.support(self._linear)
            pull -= inner(linear, target.dense().matrix)
        if self._coupled:
            change += norm.congruent(np.diag(self._multipliers), -0.5)
            pull -= dot(self._multipliers, 1 - target.diagonal())
        else:
            diagonal_of(change)[:] = 0.0
        squared = inner(change, change)
        rounding = 2 * EPSILON * float(row_norms(weighed).sum() ** 2 + squared)
        return -pull / 2 - squared / 4 - rounding

    def moved(self, step: Array, precision: Precision, monitor: Monitor) -> "_Point":
        """Backtrack along a step; where costs are noise, the slope decides."""
        for halvings in range(40):
            share = 0.5**halvings
            there = _Point(self._problem, self.multipliers + share * step, precision)
            gain, error = share * self.gain(step), share * self.rounding * length(step)
            if gain < self._noise:
                good = -share * self.gain(step, there) <= gain / 2 + error
            else:
                good = there._cost <= self._cost - 1e-4 * gain
            if good or monitor.stopped():
                break
        return there

    def _root(self) -> Array:
        root = self.vectors[:, self.first :] * np.sqrt(self.values[self.first :])
        return np.asfortranarray(root[:, ::-1])

    def newton_step(self) -> Array:
        """Solve with the generalised Hessian; unless small, by conjugate gradients."""
        k, own, equal = self.first, self._lengths, self._problem.norm.is_equal
        low, high, values = (
            self._rough[:, :k],
            self._rough[:, k:],
            self.values[k:, None],
        )
        ratios = (2 * values / (values - self.values[:k])).astype(low.dtype, "F")
        # This keeps the Hessian definite where the positive part has a zero row.
        damping = 1e-6 * min(self.infeasibility + EPSILON, 1.0) * own.min() * own

        def with_limits(limits: DualLimits, solve: Operator) -> Array:
            gains = np.ones((len(own), len(values)), low.dtype, "F")
            gains[:k] = ratios.T
            return limits.newton_step(
                self._gradient, self._rough, gains, damping, solve
            )

        if len(own) <= thresholds.SMALL_DUAL:
            pairs = (high[:, :, None] * low[:, None] * np.sqrt(ratios)).reshape(
                len(own), -1
            )
            whole = high.dot(high.T) ** 2 + pairs.dot(pairs.T)
            diagonal_of(whole)[:] += damping
            solve = factorise(whole)
            return (
                with_limits(self._limits, solve)
                if self._limits
                else solve(-self._gradient)
            )
        # The projectors on the two parts add up to the identity: form the cheaper.
        flipped = equal and 2 * k < len(own)
        block = unpack(gram(low if flipped else high))
        diagonal_of(block)[:] -= flipped
        block *= block
        diagonal_of(block)[:] += damping
        extra = row_dots(product(self._squares[:, k:], ratios), low**2)[:, 0]
        # Only a metric couples the variables enough to pay for a factorisation.
        jacobi = partial(np.multiply, 1 / (block.diagonal() + extra))
        solve = factorise(block + np.diag(extra)) if self._coupled else jacobi
        if self._limits:
            return with_limits(self._limits, solve)

        def hessian(vector: Array) -> Array:
            vector = vector.astype(low.dtype)
            mixed = ratios * product(high, vector[:, None] * low, transposed=True)
            image = call("symv", block, 1.0, block, vector, lower=True)
            return np.asarray(image + row_dots(product(high, mixed), low)[:, 0], float)

        least = 1e-3 if self.precision is np.float32 else 1e-5
        accuracy = min(max(self.infeasibility / 100, least), 1e-2)
        return conjugate_gradients(hessian, solve, -self._gradient, accuracy, 200)
