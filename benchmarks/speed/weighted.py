"""Weights, gaps and limits without a rank limit: time beside the peers, and memory."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from statistics import geometric_mean
from typing import Any

import numpy as np

from pymanopt_cholesky import (
    ConvergenceWarning,
    Result,
    nearest_correlation,
    random_rate_correlation,
)
from pymanopt_cholesky.linalg.arrays import Array

from ..workloads import SELF_CONTAINED, Workload, hedge
from .baseline import anderson_splitting, unfolded
from .common import (
    duration,
    peak,
    print_table,
    raced,
    reference,
    standard,
    timed,
    verdict,
)
from .scale import returns

_SCS_SECONDS = 60


def _workloads() -> dict[str, Callable[[Array, int], Workload]]:
    table = {each.__name__: each for each in SELF_CONTAINED}
    if (tile := reference("hedge93", "weights")) is not None:
        table["hedge"] = partial(hedge, tile=tile)
    return table


def _market(quick: bool) -> Iterator[tuple[str, Workload]]:
    table, stocks = _workloads(), standard(40) if quick else reference("sp452")
    for n in () if stocks is None else [40] if quick else [100, 200, 452]:
        for name, make in table.items():
            yield f"{name}, n = {n}", make(stocks[:n, :n], 0)
    if not quick and "hedge" in table and (genes := reference("lymph587")) is not None:
        yield "hedge, lymph587", table["hedge"](genes, 0)


def _ours(target: Array, options: dict[str, Any]) -> Result:
    result = nearest_correlation(target, **options)
    _ = result.matrix, result.certificate
    return result


def _distance(matrix: Array, problem: Workload) -> float:
    target, weights, *_ = unfolded(*problem)
    return float(np.sqrt(np.sum(weights * (matrix - target) ** 2)))


def _race(problem: Workload, budget: float) -> tuple[float, float, Result, float]:
    """Return our time, the baseline's, our result, and how much farther it ends."""
    runs = [partial(_ours, *problem), partial(anderson_splitting, *problem)]
    (ours, result), (theirs, (matrix, done)) = raced(runs, budget)
    excess = _distance(matrix, problem) - result.distance if done else np.nan
    return ours, theirs, result, excess / max(result.distance, 1)


def _judge(ratios: list[float], results: list[Result]) -> None:
    if ratios:
        mean, proven = geometric_mean(ratios), sum(map(_is_proven, results))
        verdict("All proven", f"{proven} of {len(results)}", proven == len(results))
        verdict("Twice as fast in geometric mean", f"{mean:.1f}", mean >= 2)
        verdict("The goal, five times", f"{mean:.1f}", mean >= 5)
        verdict("Slower on none", f"at least {min(ratios):.1f}", min(ratios) >= 1)


def _is_proven(result: Result) -> bool:
    return result.converged and result.certificate.is_global


def race_splitting(quick: bool) -> None:
    """Time the workloads, matrix and proof included, beside accelerated splitting."""
    rows, ratios, results = [], [], []
    for name, problem in _market(quick):
        ours, theirs, result, excess = _race(problem, 0.01 if quick else 5)
        ratios.append(theirs / ours)
        results.append(result)
        times = duration(ours), duration(theirs), f"{theirs / ours:.1f}"
        rows.append([name, f"{result.distance:.8g}", f"{excess:.0e}", *times])
    print_table(
        ["Problem", "Distance", "Its excess", "Ours", "Baseline", "Ratio"], rows
    )
    _judge(ratios, results)


def race_other_bases(quick: bool) -> None:
    """Repeat that race at n = 150 on other matrices, each with its own seed."""
    n, table = 35 if quick else 150, _workloads()
    bases = {"standard": standard(n), "rates": random_rate_correlation(n, seed=1)}
    bases["simulated"] = np.corrcoef(returns(n).T)
    for name in () if quick else ("lymph587", "sp452"):
        if (matrix := reference(name)) is not None:
            bases[f"{name}, last rows"] = matrix[-n:, -n:]
    rows, ratios, results = [], [], []
    for seed, (name, base) in enumerate(bases.items(), 1):
        rows.append([name])
        for make in table.values():
            ours, theirs, result, excess = _race(make(base, seed), 0.01 if quick else 2)
            ratios.append(theirs / ours)
            results.append(result)
            # The baseline ran out of time, if there is no excess to report.
            rows[-1].append(f"{'> ' if np.isnan(excess) else ''}{theirs / ours:.1f}")
    print_table(["Base", *table], rows)
    _judge(ratios, results)


def _scs(problem: Workload, unit: Callable, seconds: float) -> Array | None:
    import cvxpy

    target, weights, low, high = unfolded(*problem)
    floor = problem[1].get("min_eigenvalue", 0.0) * np.eye(len(target))
    matrix = cvxpy.Variable(target.shape, PSD=True) + floor
    held, free = np.triu(low == high), np.triu(low < high)
    demands = [matrix[held] == low[held]]
    if (bounded := free & (low > -1)).any():
        demands.append(matrix[bounded] >= low[bounded])
    counted = free & (weights > 0)
    roots = np.sqrt(weights[counted] / unit(weights[counted]))
    cost = cvxpy.sum_squares(cvxpy.multiply(roots, matrix[counted] - target[counted]))
    conic = cvxpy.Problem(cvxpy.Minimize(cost), demands)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        conic.solve("SCS", eps=1e-7, time_limit_secs=seconds)
    return matrix.value if conic.status == cvxpy.OPTIMAL else None


def _best_scs(problem: Workload, budget: float) -> tuple[float, Array | None]:
    """Take the quicker of two units for the weights: neither suits every problem."""
    best, matrix = _SCS_SECONDS, None
    for unit in (geometric_mean, max) if "weights" in problem[1] else (max,):
        seconds, found = timed(partial(_scs, problem, unit, best), budget)
        if found is not None and (matrix is None or seconds < best):
            best, matrix = seconds, found
    return best, matrix


def race_scs(quick: bool) -> None:
    """Time the workloads beside cvxpy with SCS at 1e-7, until that takes a minute."""
    import_module("cvxpy")  # Not on its clock.
    rows, unfinished = [], set()
    for name, problem in _market(quick):
        if (workload := name.partition(",")[0]) in unfinished:
            continue
        ours, result = timed(partial(_ours, *problem), 0.01 if quick else 1)
        theirs, matrix = _best_scs(problem, 0.01 if quick else 1)
        rows.append([name, duration(ours), "unfinished", "", "", ""])
        if matrix is None:
            unfinished.add(workload)
        else:
            excess = _distance(matrix, problem) / max(result.distance, 1e-8) - 1
            least = np.linalg.eigvalsh(matrix)[0] - result.min_eigenvalue
            errors = f"{excess:.0e}", f"{least:.0e}"
            rows[-1][2:] = duration(theirs), f"{theirs / ours:.0f}", *errors
    header = ["Problem", "Ours", "SCS", "Ratio", "Its excess", "Its least eigenvalue"]
    print_table(header, rows)


def memory(quick: bool) -> None:
    """Measure the peak of two minutes' work at most, with matrix and certificate."""
    n, rows, peaks = 40 if quick else 2000, [], []
    base = 0.9 * np.corrcoef(returns(n).T) + 0.1 * np.eye(n)
    for name, make in _workloads().items():
        target, options = make(base, 0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            size, result = peak(partial(_ours, target, options | {"max_time": 120}))
        peaks.append(size / base.nbytes)
        seconds = duration(result.history[-1].time)
        rows.append([name, f"{peaks[-1]:.1f}", seconds, _is_proven(result)])
    print_table([f"n = {n}", "Peak, in n x n arrays", "Time", "Proven"], rows)
    verdict("Under 20 arrays", f"at most {max(peaks):.1f}", max(peaks) < 20)
