"""Check every statement made about sample correlations of too few observations."""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from pymanopt_cholesky import ConvergenceWarning, correlation_range, nearest_correlation
from pymanopt_cholesky.linalg.arrays import Array

from .workloads import mirrored

_SECONDS = 3


def sample(seed: int) -> tuple[Array, Array]:
    """Return the correlations of 4 to 6 observations of 5 to 12 variables, and gaps.

    Odd seeds draw small whole numbers, which give exact zeros, copies of a variable and
    other coincidences.
    """
    rng = np.random.default_rng(seed)
    shape = rng.integers(4, 7), rng.integers(5, 13)
    while True:
        data = rng.integers(-5, 6, shape) if seed % 2 else rng.normal(size=shape)
        gaps = mirrored(rng.random((shape[1],) * 2) < 0.25)
        if gaps.any() and np.ptp(data, axis=0).all():
            return mirrored(np.corrcoef(data.T)) + np.eye(shape[1]), gaps


def judge_ranges(truth: Array, gaps: Array) -> str:
    """Say how the ranges of the gaps turn out; a false statement begins with FALSE."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", ConvergenceWarning)
        try:
            lower, upper = correlation_range(target := np.where(gaps, np.nan, truth))
        except ValueError as error:
            return f"FALSE: {error}"
    if not np.all((lower - 1e-6 <= truth) & (truth <= upper + 1e-6)):
        return "FALSE: a range leaves out the true value"
    if caught:
        return "undecided"
    # Another solver has to confirm that one end of the widest range can be reached.
    cell = np.unravel_index(np.argmax(upper - lower + gaps), gaps.shape)
    target[cell] = target[cell[::-1]] = (lower, upper)[len(truth) % 2][cell]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = nearest_correlation(target, missing="ignore", max_time=_SECONDS)
    if result.certificate.lower_bound > 1e-8:
        return "FALSE: no valid matrix reaches an end"
    return "decided"


def judge_repair(truth: Array, gaps: Array, *, fixed: bool, noise: float = 0) -> str:
    """Do the same for a repair, with the gaps missing or else off by some noise."""
    target = np.where(gaps, truth + noise if noise else np.nan, truth)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            result = nearest_correlation(
                target,
                fixed=~gaps if fixed else None,
                missing="ignore",
                max_time=_SECONDS,
            )
        except ValueError as error:
            return f"FALSE: {error}"
    proof, feasible = result.certificate, noise * np.sqrt(gaps.sum())
    if np.linalg.eigvalsh(result.matrix)[0] < -1e-10:
        return "FALSE: the matrix is not valid"
    if proof.lower_bound > feasible + 1e-9:
        return "FALSE: the true matrix is nearer than the lower bound"
    if proof.is_global and result.distance > feasible + proof.tolerance:
        return "FALSE: the true matrix is nearer than a proven one"
    if result.converged and fixed and np.any((result.matrix != truth) & ~gaps):
        return "FALSE: a fixed entry has moved"
    if (
        result.converged
        and not noise
        and _volume(result.matrix) < _volume(truth) - 0.01
    ):
        return "FALSE: the true matrix has a greater determinant"
    return "decided" if result.converged else "undecided"


def _volume(matrix: Array) -> float:
    """Return the log determinant, with eigenvalues of 0 counted as 1e-6."""
    return float(np.log(np.linalg.eigvalsh(matrix) + 1e-6).sum())


JOBS = {
    "ranges": judge_ranges,
    "filled": lambda truth, gaps: judge_repair(truth, gaps, fixed=False),
    "fixed": lambda truth, gaps: judge_repair(truth, gaps, fixed=True),
    "stressed": lambda truth, gaps: judge_repair(truth, gaps, fixed=True, noise=0.1),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.singular", description=__doc__
    )
    parser.add_argument("jobs", nargs="*", help=f"of {', '.join(JOBS)}; default all")
    parser.add_argument("--count", type=int, default=10_000, help="default 10,000")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--quick", action="store_const", dest="count", const=10, help="only 10"
    )
    settings = parser.parse_args()
    is_sound = True
    for name in settings.jobs or JOBS:
        counts, times = Counter[str](), []
        with threadpool_limits(1):
            for seed in range(settings.first, settings.first + settings.count):
                began = time.perf_counter()
                verdict = JOBS[name](*sample(seed))
                times.append(1000 * (time.perf_counter() - began))
                counts[verdict.partition(":")[0]] += 1
                if verdict != "decided":
                    print(f"{name}, seed {seed}: {verdict}", flush=True)
        is_sound &= not counts["FALSE"]
        print(
            f"{name}: {counts['decided']} decided, {counts['undecided']} undecided "
            f"with a warning, {counts['FALSE']} false. Median {np.median(times):.0f} "
            f"ms, mean {np.mean(times):.0f} ms.",
            flush=True,
        )
    raise SystemExit(not is_sound)


if __name__ == "__main__":
    main()
