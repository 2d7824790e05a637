"""`minimize` beside L-BFGS-B, with the same cost, gradient and start."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import autograd
import numpy as np
import scipy.optimize

from pymanopt_cholesky import Minimum, minimize, pca_start
from pymanopt_cholesky.linalg.arrays import Array, unit_rows

from .. import costs
from .common import print_table, raced, ratio, reference, verdict

_SIZES = (20, 60, 150, 300)
_COSTS = (costs.gaussian, costs.student, costs.robust, costs.relative, costs.swaptions)


class Case(NamedTuple):
    """One problem of the race."""

    own: costs.OwnCost
    start: Array

    def solve(self, by_hand: bool, search: bool = False) -> Minimum:
        gradient, shape = self.own.gradient if by_hand else None, self.start.shape
        return minimize(
            self.own.cost, *shape, gradient=gradient, initial=self.start, search=search
        )

    def lbfgs(self, by_hand: bool) -> float:
        """Run L-BFGS-B on rows that are normalised inside the cost, to its own stop."""
        cost, gradient, _ = self.own
        traced = autograd.value_and_grad(cost)

        def both(unknowns: Array) -> tuple[float, Array]:
            rows = unknowns.reshape(self.start.shape)
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            factor = rows / lengths
            matrix = factor @ factor.T
            if by_hand:
                value, slopes = cost(matrix), 2 * (gradient(matrix) @ factor)
            else:
                value, partials = traced(matrix)
                slopes = (partials + partials.T) @ factor
            slopes -= factor * (slopes * factor).sum(axis=1, keepdims=True)
            return value, (slopes / lengths).ravel()

        options = {"ftol": 1e-13, "gtol": 0, "maxiter": 5000}
        return scipy.optimize.minimize(
            both, self.start.ravel(), jac=True, method="L-BFGS-B", options=options
        ).fun


def _rows(sizes: tuple[int, ...]) -> Iterator[tuple[str, list[Case]]]:
    """Yield the cases of each cost, base and kind of start, one for each size."""
    index = np.arange(max(sizes))
    bases = {"rates": 0.2 + 0.8 * np.exp(-0.06 * np.abs(index[:, None] - index))}
    if (stocks := reference("sp452")) is not None:
        bases["sp452"] = stocks
    for make in _COSTS:
        for name in ["rates"] if make is costs.swaptions else bases:
            blocks = [bases[name][:n, :n] for n in sizes]
            owns = [make(block, 0) for block in blocks]
            for kind, start in (("PCA", pca_start), ("random", _random_start)):
                pairs = zip(owns, blocks, strict=True)
                cases = [Case(own, start(block, own.rank)) for own, block in pairs]
                yield f"{make.__name__}, {name}, {kind}", cases


def _random_start(base: Array, rank: int) -> Array:
    """Draw rows; at full rank near the identity, where a likelihood is defined."""
    noise, n = np.random.default_rng(0).normal(size=(len(base), rank)), len(base)
    return unit_rows(noise if rank < n else np.eye(n) + 0.1 * noise / n**0.5)


def _table(
    sizes: tuple[int, ...], measure: Callable[[Case], float], show: Callable[..., str]
) -> list[float]:
    rows = {name: list(map(measure, cases)) for name, cases in _rows(sizes)}
    header = ["Cost, base, start", *(f"n = {n}" for n in sizes)]
    print_table(header, ([name, *map(show, row)] for name, row in rows.items()))
    return [figure for row in rows.values() for figure in row]


def _race(quick: bool, by_hand: bool, sizes: tuple[int, ...]) -> None:
    converged = []

    def measure(case: Case) -> float:
        runs = [partial(run, by_hand) for run in (case.solve, case.lbfgs)]
        (ours, minimum), (theirs, _) = raced(runs, 0 if quick else 1)
        converged.append(minimum.converged)
        return theirs / ours

    ratios = _table((8,) if quick else sizes, measure, ratio)
    mean, lost = geometric_mean(ratios), sum(each < 1 for each in ratios)
    verdict("Always converges", f"on {sum(converged)}", all(converged))
    measured = f"{mean:.2f}, with a median of {np.median(ratios):.2f}"
    verdict("2.5 times faster in geometric mean", measured, mean >= 2.5)
    verdict("Slower on none", f"slower on {lost} of {len(ratios)}", not lost)


def race_with_gradient(quick: bool) -> None:
    """Time one descent of a user's cost beside L-BFGS-B, each to its own stop."""
    _race(quick, True, _SIZES)


def race_with_autograd(quick: bool) -> None:
    """Do the same with autograd's gradient on both sides."""
    _race(quick, False, _SIZES[:-1])


def race_search(quick: bool) -> None:
    """Give the share by which the default call ends above L-BFGS-B from one start."""

    def measure(case: Case) -> float:
        theirs = case.lbfgs(True)
        return (case.solve(True, search=not quick).cost - theirs) / abs(theirs)

    def show(excess: float) -> str:
        return "level" if abs(excess) < 1e-9 else f"{excess:+.1e}"

    excesses = _table((8,) if quick else _SIZES[:-1], measure, show)
    higher, lower = (sum(sign * x > 1e-9 for x in excesses) for sign in (1, -1))
    measured = f"higher on {higher} and lower on {lower} of {len(excesses)}"
    verdict("Ends no higher", measured, not higher)
