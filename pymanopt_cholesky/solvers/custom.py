"""The descent on a user's cost, whose scale and rounding error are unknown."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np
import pymanopt

from ..arrays import Array, inner
from ..manifold import CholeskyManifold, pivot_order
from ..objectives.chart import Charted
from ..objectives.custom import MatrixExpansion
from ..spheres import Spheres
from .methods import METHODS

# A leg is one run of an optimizer; each pivots, and measures the cost's scale, anew.
_MAX_LEGS = 100
_LEG_LENGTHS = {"trust-regions": 20, "newton": 20, "levenberg-marquardt": 20}
_FIRST_ORDER_LEG_LENGTH = 300
_MAX_IDLE_LEGS = 3
# The least diagonal entry of the leading block for which the Cholesky manifold is used.
_INDEPENDENT = 1e-3
_LANCZOS_STEPS = 30
_MAX_ENUMERATED = 12


class Ending(NamedTuple):
    """Where a descent ended, whether that is a minimum, and why it ended."""

    here: MatrixExpansion
    converged: bool
    message: str


def descend_custom(
    here: MatrixExpansion,
    method: str,
    tolerance: float,
    deadline: float,
    rng: np.random.Generator,
) -> Ending:
    """Run legs until the point is a minimum on the whole product of spheres."""
    spheres = Spheres(*here.point.shape)
    probe = rng.normal(size=here.point.shape)
    least_cost = least_norm = math.inf
    idle = 0
    for leg in itertools.count():
        norm = float(np.linalg.norm(here.gradient))
        direction = spheres.projection(here.point, probe)
        direction /= np.linalg.norm(direction)
        # The curvature along a random direction, unlike the cost and its gradient,
        # keeps its size at the minimum and ignores an added constant.
        scale = float(np.linalg.norm(here.hessian(np.float64)(direction))) + norm
        idle = 0 if here.cost < least_cost or norm < least_norm / 2 else idle + 1
        least_cost, least_norm = min(least_cost, here.cost), min(least_norm, norm)

        lower = None
        if not math.isfinite(scale):
            return Ending(here, False, "the derivatives of the cost are not finite")
        if norm <= tolerance * scale:
            lower = _leave_saddle(here, direction, scale)
            if lower is None:
                return Ending(here, True, "the gradient is within the tolerance")
        if (time_left := deadline - time.perf_counter()) <= 0:
            return Ending(here, False, "max_time was reached")
        if idle == _MAX_IDLE_LEGS or leg == _MAX_LEGS:
            break
        name = method
        if method == "auto":
            # Newton's line search copes with a noisier cost than trust regions do.
            name = "newton" if idle else "trust-regions"
        here = lower or _run_leg(here, name, scale, tolerance, time_left)
    return Ending(
        here,
        False,
        f"progress stalled with a relative gradient of {norm / scale:.1e}; check that "
        "the cost is smooth and bounded below, and that its derivatives match it",
    )


def _run_leg(
    here: MatrixExpansion, method: str, scale: float, tolerance: float, time_left: float
) -> MatrixExpansion:
    """Run one optimizer on the cost over ``scale``, in an order pivoted for here."""
    n, rank = here.point.shape
    manifold = Spheres(n, rank)
    cholesky = CholeskyManifold(n, rank, order=pivot_order(here.point))
    turned = cholesky.from_factor(here.point)
    # Where the factor loses rank, the triangle of zeros could hide the way down.
    if turned[cholesky.order].diagonal().min() > _INDEPENDENT:
        manifold, here = cholesky, here.at(turned)
    latest, chart = here, Charted(manifold, here)

    def cost(point: Array) -> float:
        nonlocal latest
        latest = (here if point is here.point else latest).at(point)
        return latest.cost / scale

    def chart_at(point: Array) -> Charted:
        nonlocal chart
        if point is not chart.expansion.point:
            chart = Charted(manifold, latest.at(point))
        return chart

    function = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(cost),
        riemannian_gradient=function(lambda point: chart_at(point).gradient / scale),
        riemannian_hessian=function(
            lambda point, vector: chart_at(point).hessian(vector) / scale
        ),
        preconditioner=lambda point, vector: chart_at(point).preconditioner(vector),
    )
    optimizer = METHODS[method](
        problem.riemannian_gradient,
        verbosity=0,
        max_time=time_left,
        max_iterations=_LEG_LENGTHS.get(method, _FIRST_ORDER_LEG_LENGTH),
        # The gradient on the spheres can exceed the one that the optimizer sees.
        min_gradient_norm=min(tolerance, np.linalg.norm(chart.gradient) / scale) / 10,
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
    if curvatures[0] < -1e-5 * scale:
        downhill = np.einsum("a,aij->ij", mixtures[:, 0], basis)
        for length in 0.25 ** np.arange(6):
            trial = here.at(spheres.exp(here.point, length * downhill))
            if trial.cost < here.cost + curvatures[0] * length**2 / 8:
                return trial
    return None


def best_signs(here: MatrixExpansion, deadline: float) -> Ending:
    """Minimise at rank 1, where a factor is a column of signs."""
    n = len(here.point)
    is_small = n <= _MAX_ENUMERATED
    while True:
        best = here
        if is_small:
            signs = itertools.product([1.0], *[(1.0, -1.0)] * (n - 1))
            points = (np.array(column)[:, None] for column in signs)
        else:
            rows = np.arange(n)[:, None]
            points = (np.where(rows == i, -best.point, best.point) for i in range(n))
        for point in points:
            if time.perf_counter() >= deadline:
                return Ending(best, False, "max_time was reached")
            best = min(best, here.at(point), key=lambda local: local.cost)
        if is_small:
            return Ending(best, True, "every matrix of rank 1 was tried")
        if best is here:
            return Ending(best, True, "no single change of sign lowers the cost")
        here = best
