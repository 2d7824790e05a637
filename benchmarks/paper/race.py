"""One run of each method, recorded as its best cost against time."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymanopt

from pymanopt_cholesky import (
    CholeskyManifold,
    ConvergenceWarning,
    GeodesicConjugateGradient,
    GeodesicLineSearcher,
    Newton,
    nearest_correlation,
    weighted_distance,
)
from pymanopt_cholesky.arrays import Array, unit_rows

from . import rivals


def _as_published(
    optimizer: Callable[..., Any],
    target: Array,
    weights: Array | None,
    start: Array,
    report: rivals.Report,
) -> None:
    """Run an optimizer as the paper does: natural order, no preconditioner."""
    manifold = CholeskyManifold(*start.shape)
    objective = weighted_distance(manifold, target, weights=weights)

    @pymanopt.function.numpy(manifold)
    def gradient(point: Array) -> Array:
        report(point)
        return objective.riemannian_gradient(point)

    problem = pymanopt.Problem(
        manifold,
        objective.cost,
        riemannian_gradient=gradient,
        riemannian_hessian=objective.riemannian_hessian,
    )
    optimizer(
        line_searcher=GeodesicLineSearcher(objective.riemannian_gradient),
        verbosity=0,
        max_iterations=10**6,
        min_gradient_norm=1e-8,
    ).run(problem, initial_point=manifold.from_factor(start))


PAPER_METHODS: dict[str, rivals.Method] = {
    "Newton": partial(_as_published, Newton),
    "Fletcher-Reeves": partial(
        _as_published, partial(GeodesicConjugateGradient, "FletcherReeves")
    ),
    "Majorization": rivals.majorization,
    "Parametrisation": rivals.parametrisation,
    "Projections": rivals.alternating_projections,
    "Lagrange": rivals.lagrange_multipliers,
    "SLSQP": rivals.constrained_solver,
}
DEFAULT = "Our default"
NAMES = (DEFAULT, *PAPER_METHODS)


@dataclass(frozen=True)
class Trace:
    """The least cost found by each of some increasing times, from time 0 on."""

    times: Array
    costs: Array

    def cost_at(self, seconds: float) -> float:
        return float(self.costs[np.searchsorted(self.times, seconds, "right") - 1])

    def time_to(self, cost: float) -> float:
        return float(self.times[self.costs <= cost].min(initial=math.inf))


class _LimitError(Exception):
    """Leaves a method that has had its time or its steps."""


def race(
    name: str,
    target: Array,
    weights: Array | None,
    start: Array,
    *,
    seconds: float = math.inf,
    steps: float = math.inf,
) -> Trace:
    """Run one method from the start, until it converges or reaches a limit."""
    times: list[float] = [0.0]
    found: list[Array | float] = [start]
    began = time.perf_counter()

    def note(factor_or_cost: Array | float) -> bool:
        times.append(time.perf_counter() - began)
        found.append(factor_or_cost)
        return times[-1] >= seconds or len(times) > steps

    def report(factor: Array) -> None:
        if note(factor.copy()):
            raise _LimitError

    if name == DEFAULT:
        # The front door shows its costs on the way, and its factor only at the end.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            result = nearest_correlation(
                target,
                rank=start.shape[1],
                weights=weights,
                initial=start,
                callback=lambda iteration: note(iteration.cost),
            )
        note(result.factor)
    else:
        with contextlib.suppress(_LimitError):
            PAPER_METHODS[name](target, weights, start, report)

    # Rescaling to a unit diagonal and scoring happen off the clock.
    costs = [
        item
        if isinstance(item, float)
        else rivals.cost_and_gradient(target, weights, unit_rows(item))[0]
        for item in found
    ]
    return Trace(np.array(times), np.fmin.accumulate(costs))
