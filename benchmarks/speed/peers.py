"""The solvers that we race, each written to be as fast as it fairly can be."""

import time
from contextlib import suppress

import autograd.numpy as anp
import numpy as np
import pymanopt
import scipy.optimize
from pymanopt.manifolds import Oblique
from pymanopt.optimizers import TrustRegions
from scipy.sparse.linalg import LinearOperator, cg

from pymanopt_cholesky.linalg.arrays import Array
from pymanopt_cholesky.manifolds.spheres import Spheres
from pymanopt_cholesky.objectives.derivatives import Derivatives, pymanopt_problem
from pymanopt_cholesky.objectives.distance import distance_cost
from pymanopt_cholesky.problem.norms.weights import EntryNorm, VariableNorm
from pymanopt_cholesky.problem.targets.base import DenseTarget

# A distance below this counts as an exact fit.
EXACT = 1e-7
MAX_STEPS = 5000


class _Finish:
    """Ends a run at the first cost that is good enough: no peer pays to know that."""

    def __init__(self, distance: float) -> None:
        self._goal, self._least = distance**2 / 4, np.inf
        self.seen: list[tuple[float, float]] = []

    def see(self, cost: float) -> None:
        self._least = min(self._least, cost)
        self.seen.append((time.perf_counter(), cost))
        if cost <= self._goal:
            raise StopIteration

    @property
    def distance(self) -> float:
        return float(2 * np.sqrt(self._least))


def lbfgs(
    target: Array, weights: Array | None, start: Array, goal: float, memory: int
) -> float:
    """Run SciPy's L-BFGS-B on normalised rows until the distance is ``goal``."""
    return _lbfgs(target, weights, start, _Finish(goal), memory).distance


def lbfgs_trace(
    target: Array, weights: Array, start: Array, memory: int
) -> list[tuple[float, float]]:
    """Run it to its own minimum, and return the time and distance of each trial."""
    began, finish = time.perf_counter(), _Finish(EXACT)
    _lbfgs(target, weights, start, finish, memory)
    return [(when - began, 2 * cost**0.5) for when, cost in finish.seen]


def _lbfgs(
    target: Array, weights: Array | None, start: Array, finish: _Finish, memory: int
) -> _Finish:
    size = np.vdot(target, target)

    def cost_and_gradient(unknowns: Array) -> tuple[float, Array]:
        rows = unknowns.reshape(start.shape)
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
        factor = rows / lengths
        if weights is None:
            image, gram = target @ factor, factor.T @ factor
            cost = (np.vdot(gram, gram) - 2 * np.vdot(image, factor) + size) / 4
            gradient = factor @ gram - image
        else:
            residual = factor @ factor.T.copy()
            residual -= target
            force = weights * residual
            cost, gradient = np.vdot(force, residual) / 4, force @ factor
        finish.see(cost)
        gradient -= np.einsum("ij,ij->i", gradient, factor)[:, None] * factor
        gradient /= lengths
        return cost, gradient.ravel()

    options = {"maxcor": memory, "ftol": 0, "gtol": 0, "maxiter": MAX_STEPS}
    with suppress(StopIteration):
        scipy.optimize.minimize(
            cost_and_gradient,
            start.ravel(),
            jac=True,
            method="L-BFGS-B",
            options=options,
        )
    return finish


def oblique(target: Array, weights: Array | None, start: Array, goal: float) -> float:
    """Run pymanopt's trust regions on ``Oblique``, with autograd, until ``goal``."""
    manifold, finish = Oblique(*start.T.shape), _Finish(goal)

    @pymanopt.function.autograd(manifold)
    def cost(columns: Array) -> float:
        squares = (columns.T @ columns - target) ** 2
        value = anp.sum(squares if weights is None else weights * squares) / 4
        if isinstance(value, float):
            finish.see(value)
        return value

    with suppress(StopIteration):
        TrustRegions(verbosity=0, max_time=60).run(
            pymanopt.Problem(manifold, cost), initial_point=start.T.copy()
        )
    return finish.distance


def oblique_tuned(
    target: Array, weights: Array | None, start: Array, goal: float, scaled: bool
) -> float:
    """Do the same with our own derivatives, and our preconditioner if ``scaled``."""
    manifold, finish = Oblique(*start.T.shape), _Finish(goal)
    norm = VariableNorm(len(target)) if weights is None else EntryNorm(weights)
    cost, spheres = distance_cost(DenseTarget(target), norm), Spheres(*start.shape)
    recent: list[tuple[Array, Derivatives]] = []

    def at(columns: Array) -> Derivatives:
        # A rejected step returns to the point before it.
        for known, derivatives in recent:
            if known is columns:
                return derivatives
        recent.append((columns, Derivatives(spheres, cost.at(columns.T))))
        finish.see(recent[-1][1].local.value)
        return recent[-1][1]

    def gradient(columns: Array) -> Array:
        recent[:] = [(columns, at(columns))]
        return at(columns).gradient.T

    problem = pymanopt_problem(
        manifold,
        lambda columns: at(columns).local.value,
        gradient,
        lambda columns, step: at(columns).preconditioner(step.T).T if scaled else step,
        lambda columns, step: at(columns).hessian(step.T).T,
    )
    with suppress(StopIteration):
        TrustRegions(verbosity=0, max_time=60, min_gradient_norm=0).run(
            problem, initial_point=np.ascontiguousarray(start.T)
        )
    return finish.distance


def plain_dual_newton(target: Array, tolerance: float = 1e-7) -> Array:
    """Run Qi and Sun's method, with a diagonal preconditioner."""
    n = len(target)

    def dual(shift: Array) -> tuple[float, Array, Array, Array]:
        values, vectors = np.linalg.eigh(target + np.diag(shift))
        positive = np.maximum(values, 0)
        return (
            positive @ positive / 2 - shift.sum(),
            vectors**2 @ positive - 1,
            values,
            vectors,
        )

    shift = np.zeros(n)
    cost, gradient, values, vectors = dual(shift)
    while (residual := np.linalg.norm(gradient)) > tolerance:
        step = _newton_step(values, vectors, gradient, min(1e-2, residual))
        while (trial := dual(shift + step))[0] > cost + 1e-12 * abs(cost):
            step /= 2
        shift = shift + step
        cost, gradient, values, vectors = trial
    root = vectors[:, values > 0] * np.sqrt(values[values > 0])
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def _newton_step(
    values: Array, vectors: Array, gradient: Array, accuracy: float
) -> Array:
    # Work with the smaller of the two invariant subspaces.
    flipped = np.sum(values > 0) > len(values) / 2
    few = values <= 0 if flipped else values > 0
    small, shape = vectors[:, few], (len(values),) * 2
    ratios = np.ones((few.sum(), len(values)))
    ratios[:, ~few] = 2 * values[few, None] / (values[few, None] - values[~few])

    def hessian(vector: Array) -> Array:
        mixed = ratios * ((small.T * vector) @ vectors)
        product = np.einsum("ij,ij->i", small, vectors @ mixed.T)
        return vector - product if flipped else product

    diagonal = np.einsum("ij,ij->i", small**2, vectors**2 @ ratios.T)
    diagonal = np.maximum(1 - diagonal if flipped else diagonal, 1e-8)
    jacobi = LinearOperator(shape, lambda vector: vector / diagonal, dtype=float)
    operator = LinearOperator(shape, hessian, dtype=float)
    return cg(operator, -gradient, rtol=accuracy, maxiter=200, M=jacobi)[0]
