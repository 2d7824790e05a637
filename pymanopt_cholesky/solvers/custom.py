"""The descent on a user's cost, whose scale and rounding error are unknown."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .. import thresholds
from ..linalg.arrays import Array, inner
from ..manifolds.cholesky import CholeskyManifold
from ..manifolds.pivoting import pivoted
from ..manifolds.spheres import Spheres
from ..objectives.custom import MatrixExpansion
from ..objectives.derivatives import Derivatives, pymanopt_problem
from ..problem.status import Status
from .backtracking import backtrack
from .low_rank.methods import OPTIMIZERS
from .monitor import Monitor

# A cycle is one run of an optimizer; each pivots, and measures the cost's scale, anew.
_MAX_CYCLES = 100
_CYCLE_LENGTHS = {"trust-regions": 20, "newton": 20, "levenberg-marquardt": 20}
_FIRST_ORDER_CYCLE_LENGTH = 300
_MAX_STALLS = 3
_LANCZOS_STEPS = 30


class Ending(NamedTuple):
    """Where a descent ended, why, and its gradient beside the cost's curvature."""

    here: MatrixExpansion
    status: Status
    slope: float = 0.0


def descend_custom(
    here: MatrixExpansion,
    method: str,
    tolerance: float,
    monitor: Monitor,
    rng: np.random.Generator,
) -> Ending:
    """Run cycles until the point is a minimum on the whole product of spheres."""
    spheres = Spheres(*here.point.shape)
    probe = rng.normal(size=here.point.shape)
    least_cost = least_norm = math.inf
    stalls = 0
    for cycle in itertools.count():
        norm = float(np.linalg.norm(here.gradient))
        direction = spheres.projection(here.point, probe)
        direction /= np.linalg.norm(direction)
        # The curvature along a random direction, unlike the cost and its gradient,
        # keeps its size at the minimum and ignores an added constant.
        scale = float(np.linalg.norm(here.hessian(np.float64)(direction))) + norm
        stalls = 0 if here.cost < least_cost or norm < least_norm / 2 else stalls + 1
        least_cost, least_norm = min(least_cost, here.cost), min(least_norm, norm)

        lower = None
        if not math.isfinite(scale):
            return Ending(here, Status.NOT_FINITE)
        if norm <= tolerance * scale:
            lower = _leave_saddle(here, direction, scale)
            if lower is None:
                return Ending(here, Status.CONVERGED)
        if (time_left := monitor.time_left()) <= 0:
            return Ending(here, Status.TIME_LIMIT)
        if stalls == _MAX_STALLS or cycle == _MAX_CYCLES:
            break
        name = method
        if method == "auto":
            # Newton's line search copes with a noisier cost than trust regions do.
            name = "newton" if stalls else "trust-regions"
        here = lower or _run_cycle(here, name, scale, tolerance, time_left)
    return Ending(here, Status.STALLED, norm / scale)


def _run_cycle(
    here: MatrixExpansion, method: str, scale: float, tolerance: float, time_left: float
) -> MatrixExpansion:
    """Run one optimizer on the cost over ``scale``, in an order pivoted for here."""
    manifold = Spheres(*here.point.shape)
    if found := pivoted(here.point, CholeskyManifold):
        manifold, here = found[0], here.at(found[1])
    latest, derivatives = here, Derivatives(manifold, here)

    def cost(point: Array) -> float:
        nonlocal latest
        latest = (here if point is here.point else latest).at(point)
        return latest.cost / scale

    def derivatives_at(point: Array) -> Derivatives:
        nonlocal derivatives
        if point is not derivatives.expansion.point:
            derivatives = Derivatives(manifold, latest.at(point))
        return derivatives

    problem = pymanopt_problem(
        manifold,
        cost,
        lambda point: derivatives_at(point).gradient / scale,
        lambda point, vector: derivatives_at(point).preconditioner(vector),
        lambda point, vector: derivatives_at(point).hessian(vector) / scale,
    )
    optimizer = OPTIMIZERS[method](
        problem.riemannian_gradient,
        verbosity=0,
        max_time=time_left,
        max_iterations=_CYCLE_LENGTHS.get(method, _FIRST_ORDER_CYCLE_LENGTH),
        # The gradient on the spheres can exceed the one that the optimizer sees.
        min_gradient_norm=min(tolerance, np.linalg.norm(derivatives.gradient) / scale)
        / 10,
        min_step_size=np.finfo(np.float64).tiny,
    )
    settings = {"mininner": 0} if method == "trust-regions" else {}
    return latest.at(optimizer.run(problem, initial_point=here.point, **settings).point)


def _leave_saddle(
    here: MatrixExpansion, direction: Array, scale: float
) -> MatrixExpansion | None:
    """Return a lower point along negative curvature, if a few Lanczos steps see any."""
    spheres, hessian = Spheres(*here.point.shape), here.hessian(np.float64)
    basis, images = [direction], [hessian(direction)]
    for _ in range(min(_LANCZOS_STEPS, spheres.dim) - 1):
        vector = images[-1]
        for known in basis * 2:  # Twice is enough to stay orthogonal.
            vector = vector - inner(known, vector) * known
        vector = spheres.projection(here.point, vector)
        if not (norm := np.linalg.norm(vector)) > 1e-8 * scale:
            break
        basis.append(vector / norm)
        images.append(hessian(basis[-1]))
    curvatures, mixtures = np.linalg.eigh(np.einsum("aij,bij->ab", basis, images))
    if not curvatures[0] < -1e-5 * scale:
        return None
    downhill = np.einsum("a,aij->ij", mixtures[:, 0], basis)
    trial, lower = backtrack(
        lambda length: here.at(spheres.exp(here.point, length * downhill)),
        lambda length, trial: trial.cost < here.cost + curvatures[0] * length**2 / 8,
        0.25,
        6,
    )
    return trial if lower else None


def best_signs(here: MatrixExpansion, monitor: Monitor) -> Ending:
    """Minimise at rank 1, where a factor is a column of signs."""
    n = len(here.point)
    is_small = n <= thresholds.EXACT_CUSTOM_SIGNS
    while True:
        best = here
        if is_small:
            signs = itertools.product([1.0], *[(1.0, -1.0)] * (n - 1))
            points = (np.array(column)[:, None] for column in signs)
        else:
            rows = np.arange(n)[:, None]
            points = (np.where(rows == i, -best.point, best.point) for i in range(n))
        for point in points:
            if monitor.stopped():
                return Ending(best, Status.TIME_LIMIT)
            best = min(best, here.at(point), key=lambda local: local.cost)
        if is_small or best is here:
            return Ending(best, Status.CONVERGED)
        here = best
