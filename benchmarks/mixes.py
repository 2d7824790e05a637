"""Solve random feasible mixes of weights, gaps and limits, and list every failure."""

import argparse
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.linalg.arrays import Array

from .workloads import Workload, linear_limits, mirrored, noisy

_SECONDS = 3


def mix(seed: int, *, boundary: bool = False, linear: bool = False) -> Workload:
    """Draw a problem of 3 to 40 variables, around a matrix that meets its limits.

    With ``boundary`` that matrix is singular, so the limits may leave no definite one.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 41))
    floor = float(rng.choice([0, 0, 1e-6, 0.01, 0.1]))
    factor = rng.normal(size=(n, rng.integers(1, n + 1)))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    spare = 0 if boundary else 10 ** rng.uniform(-3, -0.3)
    planted = (1 - floor) * (1 - spare) * mirrored(factor @ factor.T).clip(-1, 1)
    target = noisy(planted, rng.choice([0.01, 0.1, 0.5, 1]), rng)
    options = {"min_eigenvalue": floor, "missing": "ignore"}
    if rng.random() < 0.85:
        options["weights"] = _weights(rng, n)
    fixed = np.zeros((n, n), bool)
    if rng.random() < 0.5:
        options["fixed"] = fixed = _pattern(rng, n)
        target[fixed] = planted[fixed]
    if rng.random() < 0.5:
        gaps = mirrored(rng.random((n, n)) < rng.uniform(0, 0.6))
        target[gaps & ~fixed] = np.nan
    if (draw := rng.random()) < 0.25:
        options["lower"] = np.minimum(planted, rng.uniform(-0.5, 0.1))
        options["upper"] = np.maximum(planted, rng.uniform(0.1, 0.8))
    elif draw < 0.5:
        for name, sign in (("lower", -1), ("upper", 1)):
            options[name] = planted + sign * mirrored(rng.uniform(0, 0.4, (n, n)))
            options[name][mirrored(rng.random((n, n)) < 0.5)] = np.nan
    if linear:
        options["linear"] = linear_limits(planted, rng)
    return target, options


def _weights(rng: np.random.Generator, n: int) -> Array:
    """Spread weights over up to ten orders: evenly, on two levels, or by variable."""
    orders, draws = rng.uniform(0, 10), rng.random((n, n))
    levels = [draws, draws < rng.uniform(0.05, 0.95), np.add.outer(*draws[[0, 0]]) / 2]
    return mirrored(10 ** (orders * (levels[rng.integers(3)] - 0.5))) + np.eye(n)


def with_zeros(workload: Workload, seed: int) -> Workload:
    """Give weight 0 to some variables, to scattered entries, or outside a band."""
    (target, options), rng = workload, np.random.default_rng([seed, 1])
    n, draws = len(target), rng.random((len(target),) * 2)
    index, share = np.arange(n), rng.random()
    kept = [
        np.outer(draws[0] > share / 2, draws[0] > share / 2),
        mirrored(draws > share),
        abs(index[:, None] - index) <= 1 + share * n,
    ][rng.integers(3)]
    return target, {**options, "weights": options.get("weights", 1.0) * kept}


def _pattern(rng: np.random.Generator, n: int) -> Array:
    """Mark scattered entries, or some blocks."""
    if rng.random() < 0.5:
        return mirrored(rng.random((n, n)) < rng.uniform(0, 0.5))
    group = rng.integers(0, 5, n)
    return mirrored((group[:, None] == group) & (group < 3))


def fault(target: Array, options: dict, seconds: float | None = None) -> str:
    """Solve, and say what is wrong with the answer, if anything."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            result = nearest_correlation(target, **options, max_time=seconds)
            proven, matrix = result.certificate.is_global, result.matrix
        except (Warning, ValueError) as error:
            return f"{type(error).__name__}: {error}"
    off, fixed = ~np.eye(len(target), dtype=bool), options.get("fixed", False)
    outside = (matrix < options.get("lower", -1)) | (matrix > options.get("upper", 1))
    weights = np.where(np.isnan(target), 0, options.get("weights", 1))
    distance = np.sqrt(np.sum(weights * (matrix - np.nan_to_num(target)) ** 2))
    # Setting entries on their limits moves the matrix by up to 4e-11.
    slack = result.certificate.tolerance + 4e-11 * np.sqrt(weights.max())
    faults = {
        "not proven": not proven,
        "below the floor": np.linalg.eigvalsh(matrix)[0]
        < options["min_eigenvalue"] - 1e-10,
        "outside its limits": np.any(off & (outside | fixed & (matrix != target))),
        "outside a linear limit": any(
            _misses(matrix, *limit) for limit in options.get("linear", [])
        ),
        "not at the stated distance": abs(distance - result.distance) > slack,
    }
    return ", ".join(name for name, found in faults.items() if found)


def _misses(
    matrix: Array, given: Array, lowest: float | None, highest: float | None
) -> bool:
    whole = np.outer(given, given) if given.ndim == 1 else given
    value, slack = np.sum(whole * matrix), 1e-10 * np.linalg.norm(whole)
    is_below = lowest is not None and value < lowest - slack
    return bool(is_below or (highest is not None and value > highest + slack))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.mixes", description=__doc__)
    parser.add_argument("--count", type=int, default=10_000, help="default 10,000")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--boundary", action="store_true", help="set limits around a singular matrix"
    )
    parser.add_argument(
        "--zeros", action="store_true", help="give some known entries weight 0"
    )
    parser.add_argument("--linear", action="store_true", help="add linear limits")
    parser.add_argument(
        "--quick", action="store_const", dest="count", const=20, help="only 20"
    )
    settings = parser.parse_args()
    times, failures = [], 0
    with threadpool_limits(1):
        for seed in range(settings.first, settings.first + settings.count):
            problem = mix(seed, boundary=settings.boundary, linear=settings.linear)
            began = time.perf_counter()
            problem = with_zeros(problem, seed) if settings.zeros else problem
            if found := fault(*problem, _SECONDS):
                failures += 1
                print(f"seed {seed}, n = {len(problem[0])}: {found}", flush=True)
            times.append(1000 * (time.perf_counter() - began))
    median, high, most = np.percentile(times, [50, 99, 100])
    print(
        f"{len(times) - failures} of {len(times)} solved and proven within {_SECONDS} "
        f"s. Median {median:.0f} ms, 99th percentile {high:.0f} ms, longest {most:.0f} "
        f"ms (seed {settings.first + np.argmax(times)})."
    )


if __name__ == "__main__":
    main()
