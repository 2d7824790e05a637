"""One descent under a rank limit, beside L-BFGS-B and pymanopt's Oblique."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from pymanopt_cholesky import nearest_correlation, pca_start
from pymanopt_cholesky.linalg.arrays import Array
from pymanopt_cholesky.problem.norms.weights import VariableNorm
from pymanopt_cholesky.problem.targets.base import DenseTarget
from pymanopt_cholesky.solvers.low_rank.start import principal_start

from . import peers
from .common import (
    duration,
    print_table,
    raced,
    ratio,
    reference,
    standard,
    timed,
    uniform,
    verdict,
)

# A peer has finished when its distance is this close to ours.
_ACCURACY = 1 + 1e-9


class Case(NamedTuple):
    """One problem of the race."""

    name: str
    target: Array
    rank: int
    weights: Array | None = None


def cases(quick: bool) -> Iterator[Case]:
    n = 150 if quick else 500
    for rank in (5,) if quick else (5, 20, 100):
        yield Case(f"standard, rank {rank}", standard(n), rank)
    rank = 5 if quick else 50
    yield Case(
        f"standard, entry weights, rank {rank}", standard(n), rank, uniform(n, 0.1, 10)
    )
    for name in () if quick else ("sp452", "movielens500"):
        if (target := reference(name)) is not None:
            yield from (Case(f"{name}, rank {rank}", target, rank) for rank in (10, 30))


def race_lbfgs(quick: bool) -> None:
    """Time one descent, with checks and start, beside the best of six peer set-ups."""
    rows, ratios = [], []
    for case in cases(quick):
        name, target, rank, weights = case
        ours, result = timed(
            partial(nearest_correlation, target, rank, weights=weights, search=False)
        )
        goal = result.distance * _ACCURACY
        runs = []
        for rough in (True, False):
            starting, start = timed(partial(_start, target, rank, rough), 0.2)
            for memory in (3, 6, 12):
                run = partial(peers.lbfgs, target, weights, start, goal, memory)
                seconds, distance = timed(run, 0.3)
                runs.append((distance > goal, starting + seconds, distance))
        _, theirs, distance = min(runs)
        ratios.append(theirs / ours)
        remark = _remark(ratios[-1], distance, goal)
        rows.append(
            [name, f"{result.distance:.7f}", duration(ours), duration(theirs), remark]
        )
    print_table(["Problem", "Distance", "Ours", "L-BFGS-B", "Ratio"], rows)
    mean = geometric_mean(ratios)
    verdict("3 times faster in geometric mean", f"{mean:.1f}", mean >= 3)
    verdict("Slower on none", f"the least ratio is {min(ratios):.1f}", min(ratios) >= 1)


def race_oblique(quick: bool) -> None:
    """Time one descent beside ``Oblique`` with three kinds of help, from one start."""
    rows, columns = [], [[], [], []]
    ecb = None if quick else reference("ecb32")
    small = [] if ecb is None else [Case(f"ecb32, rank {d}", ecb, d) for d in (3, 5)]
    for name, target, rank, weights in [*cases(quick), *small]:
        starting, start = timed(partial(pca_start, target, rank), 0.2)
        options = {"weights": weights, "initial": start, "search": False}
        descend = partial(nearest_correlation, target, rank, **options)
        goal = descend().distance * _ACCURACY
        problem = target, weights, start, goal
        tuned = [partial(peers.oblique_tuned, *problem, each) for each in (True, False)]
        (ours, _), *others = raced([descend, *tuned], 0.01 if quick else 3)
        others.append(timed(partial(peers.oblique, *problem)))
        rows.append([name, duration(starting + ours)])
        for (theirs, reached), ratios in zip(others, columns, strict=True):
            ratios.append((starting + theirs) / (starting + ours))
            rows[-1].append(_remark(ratios[-1], reached, goal))
    rows.append(["Geometric mean", "", *(f"{geometric_mean(x):.1f}" for x in columns)])
    helps = ["Our derivatives and preconditioner", "Our derivatives", "Autograd"]
    print_table(["Problem", "Ours", *helps], rows)


def _start(target: Array, rank: int, rough: bool) -> Array:
    norm, rng = VariableNorm(len(target)), np.random.default_rng(0)
    return principal_start(DenseTarget(target), norm, rank, rng, rough=rough)


def _remark(gain: float, distance: float, goal: float) -> str:
    if distance > goal:
        return f"{gain:.1f} (it stopped at {distance:.7f})"
    return ratio(gain)
