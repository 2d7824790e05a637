"""One run of each method, recorded as its best cost against time."""

import bisect
import contextlib
import itertools
import math
import time
import warnings
from collections.abc import Callable, Sequence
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
from pymanopt_cholesky.linalg.arrays import Array, unit_rows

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
    allowances: Sequence[float] = (math.inf,),
    steps: float = math.inf,
) -> Trace:
    """Run one method from the start, until it converges or its steps or time are up.

    The trace is complete for the paper's methods. For our default, it is exact at the
    ``allowances``, which are in seconds.
    """
    times, seconds = [0.0], max(allowances)
    found = {0: start}
    began = time.perf_counter()

    def tick() -> bool:
        times.append(time.perf_counter() - began)
        return times[-1] >= seconds or len(times) > steps

    def report(factor: Array) -> None:
        found[len(times)] = factor.copy()
        if tick():
            raise _LimitError

    if name == DEFAULT:
        factor = _default(target, weights, start, lambda _: tick())
        last = len(times) - 1
        found[last] = factor
        # The front door shows no factors on the way, and we do not take its word for
        # their costs. It is deterministic, so a replay can stop at any one of them.
        for step in {bisect.bisect(times, limit) - 1 for limit in allowances} - {
            0,
            last,
        }:
            found[step] = _default(target, weights, start, step.__le__)
    else:
        with contextlib.suppress(_LimitError):
            PAPER_METHODS[name](target, weights, start, report)

    # Rescaling to a unit diagonal and scoring happen off the clock.
    scored = sorted(found)
    costs = [
        rivals.cost_and_gradient(target, weights, unit_rows(found[step]))[0]
        for step in scored
    ]
    return Trace(np.array(times)[scored], np.fmin.accumulate(costs))


def _default(
    target: Array, weights: Array | None, start: Array, stop: Callable[[int], bool]
) -> Array:
    """Return the factor of `nearest_correlation`; ``stop`` sees each step's number."""
    numbers = itertools.count(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return nearest_correlation(
            target,
            rank=start.shape[1],
            weights=weights,
            initial=start,
            callback=lambda _: stop(next(numbers)),
        ).factor
