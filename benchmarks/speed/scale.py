"""Time and memory as n grows, for dense targets and for ones that are never formed."""

import itertools
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from pymanopt_cholesky import Result, correlation_of, nearest_correlation
from pymanopt_cholesky.linalg.arrays import Array

from .common import duration, peak, print_table, reference, timed, verdict

_RANK = 10


def returns(n: int, days: int = 250) -> Array:
    """Simulate a market with one strong factor, 14 weak ones, and noise."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(days, 15))
    loadings = rng.normal(size=(15, n)) * (0.7 * 0.85 ** np.arange(15))[:, None]
    loadings[0] = rng.uniform(0.5, 1.5, n)
    return factors @ loadings + rng.normal(size=(days, n))


def _matrix_free(observations: Array, search: bool = False) -> Result:
    return nearest_correlation(correlation_of(observations), _RANK, search=search)


def growth(quick: bool, picture: Path | None = None) -> None:
    """Time one descent at rank 10 against n, and measure the peaks of memory."""
    sizes = (
        [30, 100, 300, 3000]
        if quick
        else [30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000]
    )
    largest, dense_limit = sizes[-1], 300 if quick else 3000
    curves: dict[str, dict[int, float]] = {
        "Dense": {},
        "Matrix-free": {},
        "Matrix-free, search": {},
    }
    for n in sizes:
        data = returns(n)
        if n <= dense_limit:
            solve = partial(
                nearest_correlation, np.corrcoef(data.T), _RANK, search=False
            )
            curves["Dense"][n] = timed(solve)[0]
        curves["Matrix-free"][n] = timed(
            partial(_matrix_free, data), 0.1 if quick else 2
        )[0]
        curves["Matrix-free, search"][n] = timed(
            partial(_matrix_free, data, True), 0.1
        )[0]
    rows = [
        [
            f"{n:,}",
            *(duration(each[n]) if n in each else "" for each in curves.values()),
        ]
        for n in sizes
    ]
    print_table(["n", *curves], rows)
    for name in ("Matrix-free", "Matrix-free, search"):
        ratio = curves[name][largest] / curves[name][largest // 10]
        verdict(
            f"{name}: 10 times n takes at most 15 times as long",
            f"{ratio:.1f}",
            ratio <= 15,
        )
    size = (data.nbytes + peak(lambda: _matrix_free(data, True).report())[0]) / 2**30
    what = f"n = {largest:,} fits in 2 GiB, with data, search and certificate"
    verdict(what, f"{size:.2f} GiB of arrays", size <= 2)

    target = np.corrcoef(returns(dense_limit).T)

    def everything() -> object:
        result = nearest_correlation(target, _RANK)
        return result.matrix, result.certificate

    arrays = peak(everything)[0] / target.nbytes
    measured = f"{arrays:.1f} at n = {dense_limit}, with matrix and certificate"
    verdict("A dense run holds at most four n x n arrays", measured, arrays <= 4)
    if picture:
        _draw(curves, picture)


def spare_rank(quick: bool) -> None:
    """Time one descent at rank 10 on 250 observations of only 5 factors."""
    rows, means = [], []
    for n in (300,) if quick else (1000, 10_000, 100_000):
        times, steps = [], []
        for seed in range(1 if quick else 2 if n > 10_000 else 4):
            rng = np.random.default_rng(seed)
            data = rng.normal(size=(250, 5)) @ rng.normal(size=(5, n))
            data += rng.normal(size=data.shape)
            seconds, result = timed(partial(_matrix_free, data), 0.1)
            times.append(seconds)
            steps.append(
                f"{len(result.history)}{'' if result.converged else ' (unconverged)'}"
            )
        means.append(geometric_mean(times))
        rows.append([f"{n:,}", duration(means[-1]), ", ".join(steps)])
    print_table(["n", "Time", "Steps, for each seed"], rows)
    for small, large in itertools.pairwise(means):
        verdict(
            "10 times n takes at most 15 times as long",
            f"{large / small:.1f}",
            large <= 15 * small,
        )


def clustered(quick: bool) -> None:
    """Solve the matrix whose spectrum is one large cluster."""
    if not quick and (target := reference("bccd16")) is not None:
        seconds, result = timed(
            partial(nearest_correlation, target, _RANK, search=False)
        )
        measured = f"distance {result.distance:.7f} in {duration(seconds)}"
        verdict("bccd16 converges at rank 10", measured, result.converged)


def _draw(curves: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    names = [
        "dense, one descent",
        "correlation_of, one descent",
        "correlation_of, with search",
    ]
    for name, times in zip(names, curves.values(), strict=True):
        axes.loglog(list(times), list(times.values()), "o-", label=name)
    axes.set(
        xlabel="variables", ylabel="seconds", title="Rank 10, from 250 observations"
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)
