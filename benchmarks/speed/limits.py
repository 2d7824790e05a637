"""What limits do to the time, and what gaps do to the bound under a rank limit."""

import warnings
from functools import partial

import numpy as np

from pymanopt_cholesky import (
    ConvergenceWarning,
    nearest_correlation,
    nearest_covariance,
    random_rate_correlation,
)
from pymanopt_cholesky.linalg.arrays import Array

from .. import workloads
from .common import (
    duration,
    print_table,
    raced,
    reference,
    standard,
    timed,
    uniform,
    verdict,
)


def bounds_with_gaps(quick: bool) -> None:
    """Give the share of the lower bound that ten missing entries leave."""
    n, rows, ranks = 60 if quick else 500, [], (3,) if quick else (3, 10, 30)
    bases = (
        {} if quick else {name: reference(name) for name in ("sp452", "movielens500")}
    )
    bases |= {"standard": standard(n), "rates": random_rate_correlation(n, seed=1)}
    for name, base in bases.items():
        if base is None:
            continue
        rng, gapped = np.random.default_rng(0), base.copy()
        for row, column in (rng.choice(len(base), 2, replace=False) for _ in range(10)):
            gapped[row, column] = gapped[column, row] = np.nan
        rows.append([name])
        for rank in ranks:
            whole, left = (
                nearest_correlation(each, rank, missing="ignore", hops=1).certificate
                for each in (base, gapped)
            )
            share = 100 * left.lower_bound / whole.lower_bound
            rows[-1].append(f"{share:.2f}%" + ", proven" * left.is_global)
            if (name, rank) == ("sp452", 10):
                verdict("sp452 keeps 99% at rank 10", f"{share:.2f}%", share >= 99)
    print_table(["Target", *(f"Rank {rank}" for rank in ranks)], rows)


def block(base: Array, seed: int) -> workloads.Workload:
    """Fix the first four variables' block, and forbid negative entries."""
    fixed = np.zeros(base.shape, bool)
    fixed[:4, :4] = True
    return base, {"fixed": fixed, "lower": 0.0}


def limits(quick: bool) -> None:
    """Time one descent within fixed entries and bounds, for at most a minute."""
    base, rows = standard(20) if quick else reference("sp452"), []
    problems = [
        (block, 200, 10),
        (block, 452, 10),
        (workloads.stress, 100, 35),
        (workloads.stress, 200, 40),
        (workloads.banded, 100, 10),
        (workloads.banded, 200, 20),
        (workloads.banded, 452, 30),
        (workloads.desks, 100, 25),
        (workloads.desks, 200, 50),
    ]
    for make, n, rank in () if base is None else problems[: 1 if quick else None]:
        target, options = make(base[:n, :n], 0)
        solve = partial(nearest_correlation, target, rank, max_time=60, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            seconds, result = timed(partial(solve, search=False), 2)
        bound = result.certificate.lower_bound
        name = f"{make.__name__}, n = {len(target)}, rank {rank}"
        ending = duration(seconds) + " (unconverged)" * (not result.converged)
        rows.append([name, f"{result.distance:.7g}", f"{bound:.7g}", ending])
    print_table(["Problem", "Distance", "Lower bound", "Time"], rows)


def floor(quick: bool) -> None:
    """Time entry weights with ``lower=0.3`` at rank 4, for fixed and free variances."""
    n, rows = 10 if quick else 120, []
    stocks, rng = None if quick else reference("sp452"), np.random.default_rng(0)
    targets = {"noisy standard": workloads.noisy(standard(n), 0.3, rng)}
    targets |= {} if stocks is None else {"sp452": stocks[:n, :n]}
    for name, target in targets.items():
        for variances in ("fixed", "free"):
            options = {"weights": uniform(n, 0.1, 10), "lower": 0.3}
            solve = partial(nearest_covariance, target, 4, variances=variances)
            rows.append([f"{name}, {variances} variances"])
            for search in (False, not quick):
                seconds, result = timed(partial(solve, search=search, **options), 2)
                rows[-1] += [f"{result.distance:.7g}", duration(seconds)]
    print_table(["Problem", "One descent", "Time", "Default", "Time"], rows)


def linear_kinds(base: Array) -> dict[str, list[tuple]]:
    """Return sets of ten linear limits, all of which a matrix misses."""
    n, rng = len(base), np.random.default_rng(0)
    sectors = [workloads.average_of(np.arange(n) % 10 == k) for k in range(10)]
    averages = [(each, np.sum(each * base) + 0.15, None) for each in sectors]
    portfolios = [(w, None, 0.5 * w @ base @ w) for w in rng.normal(size=(10, n)) / n]
    dense = rng.normal(size=(10, n, n))
    return {
        "sectors' averages": averages,
        "portfolios' variances": portfolios,
        "five of each": averages[:5] + portfolios[:5],
        "equalities": [(a, low, low) for a, low, _ in averages[:5]]
        + [(w, high, high) for w, _, high in portfolios[:5]],
        "dense matrices": [(a, np.sum(a * base) + n**2 / 250, None) for a in dense],
    }


def linear(quick: bool) -> None:
    """Time ten linear limits beside the plain repair of a noisy target."""
    n, rows, ratios = 20 if quick else 500, [], []
    for share in (0.3,) if quick else (0.1, 0.3):
        target = workloads.noisy(standard(n), share, np.random.default_rng(0))
        plain = partial(nearest_correlation, target)
        for name, limits in linear_kinds(plain().matrix).items():
            runs = [plain, partial(plain, linear=limits)]
            (before, _), (after, result) = raced(runs, 0 if quick else 4)
            ratios.append(after / before if result.certificate.is_global else np.inf)
            times = duration(before), duration(after), f"{ratios[-1]:.1f}"
            rows.append([f"{name}, noise {share}", *times])
    print_table(["Limits", "Plain", "With limits", "Ratio"], rows)
    verdict("At most 3 times the plain repair", f"{max(ratios):.1f}", max(ratios) <= 3)
