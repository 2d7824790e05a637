"""Simulated annealing by Langevin dynamics, for costs with countless local minima.

Uneven weights and gaps make such a cost: hops then gain little by little, whereas slow
cooling finds a deep basin. The rows move as damped particles on their spheres, with
random kicks. The temperature that melts them differs a hundredfold between problems, so
it is steered by how far they move.
"""

import math

import numpy as np

from ...linalg.arrays import Array, inner, times
from ...linalg.eigensolvers import eigh
from ...objectives.base import Cost
from ..monitor import Monitor

WINDOW = 40

# The mean squared move of a row within one window, at three shares of the way. The
# basin is decided between the first two.
_MOVES, _SHARES = (0.72, 0.15, 0.05), (0.0, 0.92, 1.0)
_FRICTION = 0.02
# The squared step times the highest curvature; at 4 the dynamics would be unstable.
_STEP = 1.8
_POWER_STEPS = 8


def anneal(
    cost: Cost, point: Array, steps: int, rng: np.random.Generator, monitor: Monitor
) -> Array:
    """Melt a factor, and cool it over about so many evaluations."""
    (n, rank), weights, geometry = point.shape, cost.row_weights, cost.geometry
    spectrum, axes = eigh(point.T @ (weights * point))
    point = times(point, axes)
    # The masses follow the curvature. The lesser columns mix freely, and share theirs.
    spectrum = np.maximum(spectrum, spectrum.mean() / 2)
    mobility: Array = np.asfortranarray(1 / (weights * spectrum))
    mobility *= _STEP / _highest_curvature(cost, point, mobility, rng)
    monitor.work += 2 * _POWER_STEPS
    # Uniform kicks of this width balance the friction, at a temperature of w_i.
    widths = np.sqrt(24 * _FRICTION * mobility * weights)
    temperature, velocity = 0.01 * float(spectrum[0]), np.zeros_like(point)
    here = cost.at(point)
    shares = np.linspace(0, 1, max(steps // WINDOW, 2))
    for wanted in np.exp(np.interp(shares, _SHARES, np.log(_MOVES))):
        before, kicks = point, temperature**0.5 * widths
        for _ in range(WINDOW):
            velocity *= 1 - _FRICTION
            velocity += kicks * (rng.random((rank, n)).T - 0.5)
            velocity -= mobility * (here := here.moved(point, math.inf)).gradient
            normals = geometry.normals(point)
            normal = mobility * normals
            along = geometry.multipliers(point, velocity)
            velocity -= along / (geometry.multipliers(point, normal) + 1e-300) * normal
            moved = geometry.nearest(point + velocity)
            if monitor.stopped() or not math.isfinite(moved.sum()):
                return point
            point, velocity = moved, moved - point
            monitor.work += 1
        # A turn of the whole factor is no move.
        overlap = np.linalg.svd(point.T @ before, compute_uv=False).sum()
        move = 2 - 4 * overlap / (inner(point, point) + inner(before, before))
        temperature *= float(np.clip((wanted / max(move, 1e-9)) ** 0.6, 0.3, 3))
    return point


def _highest_curvature(
    cost: Cost, point: Array, mobility: Array, rng: np.random.Generator
) -> float:
    """Estimate the largest eigenvalue of the Hessian over the masses, by powers."""
    hessian, roots = cost.at(point).hessian(), np.sqrt(mobility)
    vector, size = np.asfortranarray(rng.normal(size=point.shape)), 1.0
    for _ in range(_POWER_STEPS):
        vector *= roots / (np.linalg.norm(vector) or 1.0)
        vector = roots * hessian(
            vector - cost.geometry.multipliers(point, vector) * point
        )
        size = float(np.linalg.norm(vector))
    return max(size, 2.0)
