"""Likelihoods with zeros, ties or factors, beside SciPy on the free parameters."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from pymanopt_cholesky import Minimum, minimize
from pymanopt_cholesky.linalg.arrays import Array

from .. import costs
from .common import print_table, raced, ratio, reference, verdict

# Two costs within this share of their size count as equally accurate.
_SAME = 1e-11
# At this tolerance a descent is about as accurate as SciPy's; the default goes further.
_CALLS = {"one descent": {"search": False, "tolerance": 1e-7}, "default": {}}


class Case(NamedTuple):
    """A likelihood, its limits as `minimize` takes them, and the same for SciPy."""

    own: costs.OwnCost
    limits: dict[str, Any]
    start: Array
    matrix: Callable[[Array], Array]
    slopes: Callable[[Array, Array], Array]

    def solve(self, **options: Any) -> Minimum:
        cost, gradient, n = self.own
        return minimize(cost, n, gradient=gradient, **options, **self.limits)

    def scipy(self, method: str) -> float:
        def both(unknowns: Array) -> tuple[float, Array]:
            try:
                value = self.own.cost(matrix := self.matrix(unknowns))
            except np.linalg.LinAlgError:
                # L-BFGS-B stops at an infinite value, but steps back from a large one.
                return 1e3 * self.own.rank, np.zeros(len(unknowns))
            return value, self.slopes(unknowns, self.own.gradient(matrix))

        options = {"ftol": 1e-13, "gtol": 0} if method == "L-BFGS-B" else {"gtol": 1e-6}
        return scipy.optimize.minimize(
            both, self.start, jac=True, method=method, options=options
        ).fun


def _on_entries(own: costs.OwnCost, groups: Array, limits: dict[str, Any]) -> Case:
    """Give SciPy a parameter for each positive group; the other entries are 0."""
    groups = np.unique(groups * (1 - np.eye(own.rank, dtype=int)), return_inverse=True)
    index, identity = groups[1].reshape(own.rank, -1), np.eye(own.rank)
    return Case(
        own,
        limits,
        np.zeros(index.max()),
        lambda x: np.append(0.0, x)[index] + identity,
        lambda _, slopes: np.bincount(index.ravel(), slopes.ravel())[1:],
    )


def zeros(own: costs.OwnCost, is_zero: Array) -> Case:
    is_zero = is_zero & ~np.eye(own.rank, dtype=bool)
    cells = np.arange(1, is_zero.size + 1).reshape(is_zero.shape)
    known = np.where(is_zero, 0.0, np.nan)
    return _on_entries(own, np.minimum(cells, cells.T) * ~is_zero, {"known": known})


def ties(own: costs.OwnCost, groups: Array) -> Case:
    return _on_entries(own, groups, {"tied": groups})


def factors(own: costs.OwnCost, count: int) -> Case:
    def matrix(unknowns: Array) -> Array:
        loadings = unknowns.reshape(own.rank, count)
        product = loadings @ loadings.T
        if product.diagonal().max() > 1:
            raise np.linalg.LinAlgError
        np.fill_diagonal(product, 1.0)
        return product

    def slopes(unknowns: Array, partials: Array) -> Array:
        np.fill_diagonal(partials, 0.0)
        return 2 * (partials @ unknowns.reshape(own.rank, count)).ravel()

    start = 0.1 * np.random.default_rng(0).normal(size=own.rank * count)
    return Case(own, {"factors": count}, start, matrix, slopes)


def cases(n: int) -> Iterator[tuple[str, Case]]:
    """Yield each structure with data that have it, and with real data that do not."""
    rng, index = np.random.default_rng(n), np.arange(n)
    lags, sector = abs(index[:, None] - index), index * 4 // n
    pairs = 1 + 4 * np.minimum.outer(sector, sector) + np.maximum.outer(sector, sector)
    is_apart, is_random = (
        sector[:, None] != sector,
        np.triu(rng.random((n, n)) < 0.3, 1),
    )
    is_random |= is_random.T
    loadings = rng.normal(size=(n, 3)) + [1, 0, 0]
    loadings *= (
        rng.uniform(0.5, 0.9, (n, 1)) / np.linalg.norm(loadings, axis=1)[:, None]
    )
    model = loadings @ loadings.T * (lags > 0)
    sparse = model * ~is_random
    sparse *= min(1, -0.8 / np.linalg.eigvalsh(sparse)[0])
    structures = {
        "random zeros": (partial(zeros, is_zero=is_random), sparse),
        "banded zeros": (
            partial(zeros, is_zero=lags > 3),
            np.maximum(1 - lags / 4, 0) * 0.8,
        ),
        "block zeros": (partial(zeros, is_zero=is_apart), model * ~is_apart),
        "ties by lag": (partial(ties, groups=lags), 0.8**lags),
        "ties by sector": (partial(ties, groups=pairs), np.where(is_apart, 0.2, 0.6)),
        "1 factor": (partial(factors, count=1), model),
        "3 factors": (partial(factors, count=3), model),
    }
    stocks = reference("sp452")
    for name, (limit, truth) in structures.items():
        bases = {"planted": np.where(lags, truth, 1.0)}
        if stocks is not None:
            bases["sp452"] = stocks[:n, :n]
        for kind, base in bases.items():
            for make in (costs.gaussian, costs.student):
                yield f"{name}, {kind}, {make.__name__}", limit(make(base, 0))


def race(quick: bool) -> None:
    """Time likelihoods within limits beside the quicker of L-BFGS-B and BFGS."""
    rows: dict[str, list[str]] = defaultdict(list)
    ratios: dict[str, list[float]] = defaultdict(list)
    for n in (8,) if quick else (20, 80):
        for name, case in list(cases(n))[:: 6 if quick else 1]:
            methods = ["L-BFGS-B", "BFGS"] if len(case.start) < 300 else ["L-BFGS-B"]
            runs = [partial(case.solve, **options) for options in _CALLS.values()]
            runs += [partial(case.scipy, method) for method in methods]
            times = raced(runs, 0 if quick else 1.5)
            ours, peers = times[: len(_CALLS)], times[len(_CALLS) :]
            least = float(min(cost for _, cost in peers))
            same = _SAME * max(abs(least), n)
            theirs = min(time for time, cost in peers if cost <= least + same)
            for call, (time, minimum) in zip(_CALLS, ours, strict=True):
                ratios[f"n = {n}, {call}"].append(theirs / time)
                note = " (we end higher)" * (minimum.cost > least + same)
                note += " (SciPy ends higher)" * (minimum.cost < least - same)
                rows[name].append(ratio(theirs / time) + note)
    print_table(["Limits, data, cost", *ratios], ([x, *row] for x, row in rows.items()))
    for name, each in ratios.items():
        mean, lost = geometric_mean(each), sum(x < 1 for x in each)
        measured = (
            f"{mean:.2f} in geometric mean, {np.median(each):.2f} in the median, "
            f"slower on {lost} of {len(each)}"
        )
        verdict(f"As fast as SciPy at {name}", measured, mean >= 1)
