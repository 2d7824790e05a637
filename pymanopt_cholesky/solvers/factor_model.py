"""The nearest matrix ``L L' + diag(1 - |L_i|**2)``, for loadings in the unit ball."""

from collections.abc import Iterator

import numpy as np

from ..linalg.arrays import Array, principal_axes, row_norms
from ..objectives.entrywise import EntryDistance
from ..objectives.variants import Loadings
from ..problem.norms.weights import EntryNorm
from ..problem.options import Options
from ..problem.problem import Problem
from ..problem.solution import Solution
from .low_rank.descent import local_solver
from .low_rank.moves import hop
from .low_rank.search import Search
from .low_rank.start import components
from .monitor import Monitor


def solve_factor_model(
    problem: Problem, factors: int, options: Options, monitor: Monitor
) -> Solution:
    """Return a factor with unit rows whose columns after the first are the loadings."""
    monitor.measure_in(problem)
    rng = np.random.default_rng(options.seed)
    target, weights = problem.target.dense().matrix, problem.norm.entry_weights()
    cost = Loadings(EntryDistance(target, EntryNorm(weights * (1 - np.eye(problem.n)))))

    local_solve = local_solver(cost, monitor)

    def lifted(loadings: Array) -> Array:
        # Strictly inside the ball: a row on its surface could never leave it.
        loadings = loadings + 0.01 * rng.normal(size=loadings.shape) / np.sqrt(factors)
        loadings *= 0.98 / np.maximum(row_norms(loadings), 0.98)
        return np.hstack([np.sqrt(1 - row_norms(loadings) ** 2), loadings])

    def starts() -> Iterator[Array]:
        while True:
            yield lifted(hop(search.best.factor()[:, 1:], rng))
            # Minima differ mostly in what the weakest factor describes.
            loadings = principal_axes(search.best.factor()[:, 1:])
            anchor = rng.integers(problem.n)
            loadings[:, -1] = target[anchor] - loadings[:, :-1] @ loadings[anchor, :-1]
            yield lifted(loadings)

    first = local_solve(
        lifted(components(problem.target, problem.norm, factors, rng)[0]), None
    )
    exact = 1e8 * cost.negligible
    search = Search(first, monitor, cost.operations(factors + 1))
    return search.run(
        starts(), local_solve, lambda solution: solution.cost <= exact, options.hops
    )
