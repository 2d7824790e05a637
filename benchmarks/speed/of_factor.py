"""`minimize` on costs of the factor, beside L-BFGS-B on normalised rows."""

import warnings
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
import scipy.optimize

from pymanopt_cholesky import ConvergenceWarning, Iteration, Minimum, minimize
from pymanopt_cholesky.linalg.arrays import Array, row_dots, row_norms, unit_rows

from .. import factor_costs
from ..costs import OwnCost
from .common import duration, peak, print_table, raced, ratio, timed, verdict

_COSTS = (
    factor_costs.max_cut,
    factor_costs.max_cut_with_hubs,
    factor_costs.completion,
    factor_costs.compression,
    factor_costs.likelihood,
)
# Each is timed until this share of the way down to its own minimum is left.
_ACCURACY = 1e-8


def _ours(own: OwnCost, start: Array, enough: float = -np.inf) -> float:
    def has_arrived(iteration: Iteration) -> bool:
        return iteration.cost <= enough

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return _minimize(own, len(start), initial=start, callback=has_arrived).cost


def _minimize(own: OwnCost, n: int, **options: Any) -> Minimum:
    options |= {"gradient": own.gradient, "argument": "factor", "search": False}
    return minimize(own.cost, n, own.rank, **options)


def _lbfgs(own: OwnCost, start: Array, enough: float = -np.inf) -> float:
    def both(unknowns: Array) -> tuple[float, Array]:
        rows = unknowns.reshape(start.shape)
        factor = rows / (lengths := row_norms(rows))
        slopes = own.gradient(factor)
        slopes -= row_dots(slopes, factor) * factor
        return own.cost(factor), (slopes / lengths).ravel()

    def stop(intermediate_result: Any) -> None:
        if intermediate_result.fun <= enough:
            raise StopIteration

    options = {"ftol": 1e-14, "gtol": 0, "maxiter": 5000}
    return scipy.optimize.minimize(
        both, start.ravel(), jac=True, method="L-BFGS-B", callback=stop, options=options
    ).fun


def race(quick: bool) -> None:
    """Time one descent of a cost of the factor beside L-BFGS-B, to equal accuracy."""
    rows, ratios = [], []
    for make in _COSTS[2:4] if quick else _COSTS:
        for n in (30,) if quick else (200, 2000):
            own = make(n, 0)
            start = unit_rows(np.random.default_rng(1).normal(size=(n, own.rank)))
            first, ends = own.cost(start), [run(own, start) for run in (_ours, _lbfgs)]
            runs = [
                partial(run, own, start, end + _ACCURACY * (first - end))
                for run, end in zip((_ours, _lbfgs), ends, strict=True)
            ]
            (ours, _), (theirs, _) = raced(runs, 0 if quick else 1)
            ratios.append(theirs / ours)
            excess = (ends[0] - ends[1]) / (first - ends[1])
            times = duration(ours), duration(theirs), ratio(ratios[-1])
            level = "level" if abs(excess) < _ACCURACY else f"{excess:+.0e}"
            rows.append([make.__name__, n, *times, level])
    print_table(["Cost", "n", "Ours", "L-BFGS-B", "Ratio", "Our minimum"], rows)
    mean = geometric_mean(ratios)
    verdict("As fast in geometric mean", ratio(mean), mean >= 1)


def memory(quick: bool) -> None:
    """Take 200 steps on the cut of a large graph, and find the most memory held."""
    n = 300 if quick else 100_000
    run = partial(_minimize, factor_costs.max_cut(n, 0), n, max_iterations=200)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        seconds, (size, _) = timed(partial(peak, run), 0)
    measured = f"{size / 2**20:.0f} MiB, in {duration(seconds)}"
    verdict(f"Under 1 GiB at n = {n:,}", measured, size < 2**30)
