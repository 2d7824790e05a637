"""The nearest matrix ``L L' + diag(1 - |L_i|**2)``, for loadings in the unit ball."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array, principal_axes, row_norms
from ..model.answer import Answer
from ..model.norms import EntryNorm
from ..model.posed import Posed
from ..objectives.entrywise import EntryDistance
from ..objectives.variants import Loadings
from .descent import ROUGH, TIGHT, descend
from .monitor import Monitor
from .moves import hop
from .plan import Plan
from .search import search
from .start import components


def solve_factor_model(
    posed: Posed, factors: int, plan: Plan, monitor: Monitor
) -> Answer:
    """Return a factor with unit rows whose columns after the first are the loadings."""
    monitor.measure_in(posed)
    rng = np.random.default_rng(plan.seed)
    target, weights = posed.target.dense().matrix, posed.norm.entry_weights()
    assert weights is not None
    cost = Loadings(EntryDistance(target, EntryNorm(weights * (1 - np.eye(posed.n)))))

    def settle(start: Array, rough: bool) -> Answer:
        if rough:
            return descend(cost, start, monitor, tolerance=ROUGH, max_legs=2)
        return descend(cost, start, monitor, tolerance=TIGHT)

    def lifted(loadings: Array) -> Array:
        # Strictly inside the ball: a row on its surface could never leave it.
        loadings = loadings + 0.01 * rng.normal(size=loadings.shape) / np.sqrt(factors)
        loadings *= 0.98 / np.maximum(row_norms(loadings), 0.98)
        return np.hstack([np.sqrt(1 - row_norms(loadings) ** 2), loadings])

    def starts(best: Callable[[], Array]) -> Iterator[Array]:
        while True:
            yield lifted(hop(best()[:, 1:], rng))
            # Minima differ mostly in what the weakest factor describes.
            loadings = principal_axes(best()[:, 1:])
            anchor = rng.integers(posed.n)
            loadings[:, -1] = target[anchor] - loadings[:, :-1] @ loadings[anchor, :-1]
            yield lifted(loadings)

    first = settle(lifted(components(posed.target, posed.norm, factors, rng)[0]), False)
    exact = 1e8 * cost.negligible
    return search(
        first, starts, settle, lambda answer: answer.cost <= exact, monitor, plan.hops
    )
