"""The nearest matrix ``L L' + diag(1 - |L_i|**2)``, for loadings in the unit ball."""

from collections.abc import Iterator

import numpy as np

from ..linalg.arrays import Array
from ..linalg.eigen import principal_axes
from ..objectives.entrywise import EntryDistance
from ..objectives.variants import Loadings
from ..problem.norms.weights import EntryNorm
from ..problem.options import Options
from ..problem.problem import Problem
from ..problem.solution import Solution
from .engine.moves import hop
from .engine.progress import Goal
from .engine.search import Search, local_solver
from .engine.start import leading_axes, lifted
from .low_rank.start import components
from .monitor import Monitor

# Where no trial finds another minimum, the search makes so many.
_TRIALS = 12


def solve_factor_model(
    problem: Problem, factors: int, options: Options, monitor: Monitor
) -> Solution:
    """Return a factor with unit rows whose columns after the first are the loadings."""
    monitor.measure_in(problem)
    rng = np.random.default_rng(options.seed)
    target, weights = problem.target.dense().matrix, problem.norm.entry_weights()
    cost = Loadings(EntryDistance(target, EntryNorm(weights * (1 - np.eye(problem.n)))))
    solve = local_solver(cost, monitor, "auto", Goal())

    def inside(loadings: Array) -> Array:
        # Strictly inside the ball: a row on its surface could never leave it.
        noise = 0.01 * rng.normal(size=loadings.shape) / np.sqrt(factors)
        return lifted(loadings + noise, 0.98)

    def starts() -> Iterator[Array]:
        while True:
            yield inside(hop(search.best.factor()[:, 1:], rng))
            # Minima differ mostly in what the weakest factor describes.
            loadings = principal_axes(search.best.factor()[:, 1:])
            anchor = rng.integers(problem.n)
            loadings[:, -1] = target[anchor] - loadings[:, :-1] @ loadings[anchor, :-1]
            yield inside(loadings)

    if options.initial is None:
        loadings = components(problem.target, problem.norm, factors, rng)[0]
    else:
        loadings = leading_axes(options.initial, factors)
    first, exact = solve(inside(loadings), np.inf), 1e8 * cost.negligible
    search = Search(cost, first, monitor, options.hops, _TRIALS)
    return search.run(starts(), solve, lambda solution: solution.cost <= exact)
