"""What fills, ties, limits on the condition, ranges, rounding and shrinking cost."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from statistics import median
from unittest import mock

import numpy as np
import scipy.linalg

from pymanopt_cholesky import (
    ConvergenceWarning,
    correlation_range,
    nearest_correlation,
    pairwise_correlation,
    shrink_correlation,
    thresholds,
)
from pymanopt_cholesky.api.validation import request
from pymanopt_cholesky.linalg.arrays import Array

from .. import workloads
from .common import (
    duration,
    print_table,
    raced,
    ratio,
    reference,
    standard,
    timed,
    verdict,
)
from .scale import returns

_SECONDS = 30


def _stocks(quick: bool, n: int = 452) -> Array:
    stocks = None if quick else reference("sp452")
    return standard(16 if quick else n) if stocks is None else stocks[:n, :n]


def _punctured(matrix: Array, share: float) -> Array:
    draws = np.random.default_rng(0).random(matrix.shape)
    return np.where(workloads.mirrored(draws < share), np.nan, matrix)


def _sample(rows: int, n: int, share: float, copies: int = 0) -> Array:
    """Return sample correlations with gaps; some variables may be copies of others."""
    data = np.random.default_rng(n + rows).normal(size=(n + 1, rows))
    data[:copies] = data[copies : 2 * copies]
    whole = np.corrcoef(data[:-1] + data[-1])
    return np.where(whole > 1 - 1e-12, 1.0, _punctured(whole, share))


def singular_fill(quick: bool) -> None:
    """Fill singular targets by the barrier at once, and after finding the distance."""

    def filled(target: Array, operations: float) -> bool:
        limit = mock.patch.object(thresholds, "EARLY_BARRIER_OPERATIONS", operations)
        with limit, warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return nearest_correlation(target, missing="ignore").converged

    rows = []
    for n in [9] if quick else [20, 40, 60]:
        for count, share, copies in ((5, 0.25, 0), (n // 3, 0.35, 0), (3 * n, 0.3, 2)):
            target = _sample(count, n, share, copies)
            runs = [partial(filled, target, each) for each in (np.inf, 0)]
            times = [
                duration(seconds) + " (unconverged)" * (not converged)
                for seconds, converged in raced(runs, 0.01)
            ]
            name = f"{count} observations" + " and two copies" * bool(copies)
            operations = (n * np.isnan(target).sum() / 2) ** 2
            rows.append([f"{name}, n = {n}", f"{operations:.0e}", *times])
    print_table(["Target", "Operations a step", "At once", "Distance first"], rows)


def fill(quick: bool) -> None:
    """Time the workloads that have gaps, with the fill and without it."""

    def unfilled(target: Array, options: dict) -> None:
        with mock.patch.object(request, "with_choices", lambda problem, _: problem):
            nearest_correlation(target, **options)

    rows, ratios = [], []
    for n in [16] if quick else [100, 200, 452]:
        for make in (workloads.ragged, workloads.holes, workloads.desks):
            target, options = make(_stocks(quick, n), 0)
            runs = (
                partial(nearest_correlation, target, **options),
                partial(unfilled, target, options),
            )
            (ours, _), (plain, _) = raced(runs, 0.01 if quick else 4)
            ratios.append(ours / plain)
            rows.append(
                [
                    f"{make.__name__}, n = {n}",
                    duration(plain),
                    duration(ours),
                    f"{ratios[-1]:.2f}",
                ]
            )
    print_table(["Problem", "Without", "With the fill", "Factor"], rows)
    verdict(
        "At most double",
        f"median {median(ratios):.2f}, most {max(ratios):.2f}",
        max(ratios) <= 2,
    )

    n = 16 if quick else 500
    market, rng = np.corrcoef(returns(n).T), np.random.default_rng(0)
    market = 0.9 * market + 0.1 * np.eye(n)
    rows = []
    for name, whole in {
        "simulated market": market,
        "with a tenth of noise": workloads.noisy(market, 0.1, rng),
        "standard": standard(n),
    }.items():
        target = _punctured(whole, 0.5)
        seconds, result = timed(
            partial(nearest_correlation, target, missing="ignore"), 0.01
        )
        inverse = "singular"
        if result.rank == n:
            inverse = (
                f"{np.abs(np.linalg.inv(result.matrix)[np.isnan(target)]).max():.0e}"
            )
        rows.append(
            [name, duration(seconds), f"{result.distance:.4g}", inverse, result.message]
        )
    print_table(
        [f"Half missing, n = {n}", "Time", "Distance", "Inverse at the gaps", "Status"],
        rows,
    )


def _limits(n: int) -> Iterator[tuple[str, dict]]:
    index, sector = np.arange(n), np.arange(n) * 10 // n
    lags, first = abs(index[:, None] - index), np.minimum.outer(sector, sector)
    pairs, inside = (
        1 + 10 * first + np.maximum.outer(sector, sector),
        sector[:, None] == sector,
    )
    for condition in (1e2, 1e4, 1e6):
        yield f"condition at most {condition:.0e}", {"max_condition": condition}
    yield "all lags tied", {"tied": lags}
    yield "five lags tied", {"tied": lags * (lags <= 5)}
    yield "each pair of ten sectors tied", {"tied": pairs}
    yield "tied within one sector", {"tied": pairs == 1}
    yield "tied within each sector", {"tied": pairs * inside}
    yield "tied only between sectors", {"tied": pairs * ~inside}


def extra_limits(quick: bool) -> None:
    """Add a limit on the condition number, or ties, to two workloads."""
    stocks, columns, ratios = _stocks(quick), [], []
    for make in (workloads.ragged, workloads.tiers):
        (target, options), cells = make(stocks, 0), []
        plain = partial(
            nearest_correlation, target, **options, max_time=0.05 if quick else _SECONDS
        )
        for _, limit in _limits(len(stocks)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                (before, _), (after, result) = raced(
                    [plain, partial(plain, **limit)], 0.001 if quick else 6
                )
            ratios.append(after / before)
            cells.append(f"{ratios[-1]:.1f}" + " (unproven)" * (not result.converged))
        columns.append(cells)
    names = [name for name, _ in _limits(len(stocks))]
    print_table(
        ["Factor on the time", "ragged", "tiers"], zip(names, *columns, strict=True)
    )
    within = sum(each <= 3 for each in ratios)
    verdict(
        "At most triple",
        f"median {median(ratios):.1f}; {within} of {len(ratios)}",
        within == len(ratios),
    )


def ranges(quick: bool) -> None:
    """Time the ranges of gaps and of marked entries."""
    stocks, rows = _stocks(quick), []
    n, small = len(stocks), 6 if quick else 30
    units = stocks.copy()
    units[: 4 * n // 9, 5 * n // 9 :] = units[5 * n // 9 :, : 4 * n // 9] = np.nan
    for name, target, marked in (
        ("two overlapping blocks", units, None),
        ("every entry of a valid matrix", stocks, np.ones((n, n))),
        ("a fifth missing at random", _punctured(stocks[:small, :small], 0.2), None),
        ("2% missing at random", _punctured(stocks[:100, :100], 0.02), None),
        *(
            (f"{rows} observations, a quarter missing", _sample(rows, size, 0.25), None)
            for rows, size in ([(4, 8)] if quick else [(10, 40), (20, 100)])
        ),
    ):
        seconds, (lower, upper) = timed(
            partial(correlation_range, target, marked), 0.01
        )
        count = np.count_nonzero((lower < upper) | np.isnan(target)) // 2
        rows.append([f"{name}, n = {len(target)}", f"{count:,}", duration(seconds)])
    print_table(["Target", "Ranges", "Time"], rows)


def rounding(quick: bool) -> None:
    """Round answers, beside the least floor with which plain rounding is valid."""
    rng, rows = np.random.default_rng(0), []
    targets = {"random, n = 8": workloads.noisy(np.eye(8), 1, rng)}
    for name in () if quick else ("usgs13", "movielens500"):
        if (matrix := reference(name)) is not None:
            targets[name] = matrix
    for name, target in targets.items():
        result = nearest_correlation(target)
        for decimals in (2, 3):
            seconds, ours = timed(partial(result.rounded, decimals), 0.01)
            for floor in 10.0**-decimals * 1.2 ** np.arange(-12, 20):
                plain = nearest_correlation(target, min_eigenvalue=floor).matrix.round(
                    decimals
                )
                if np.linalg.eigvalsh(plain)[0] >= 0:
                    break
            distances = (
                result.distance,
                *(np.linalg.norm(each - target) for each in (ours, plain)),
            )
            rows.append(
                [
                    name,
                    decimals,
                    *(f"{each:.5g}" for each in distances),
                    duration(seconds),
                ]
            )
    print_table(
        ["Target", "Decimals", "Unrounded", "Ours", "Floor, then round", "Time"], rows
    )


def shrinking(quick: bool) -> None:
    """Time shrinking, beside LAPACK's Cholesky factorisation and least eigenvalue."""
    n = 20 if quick else 5000
    target = workloads.noisy(np.corrcoef(returns(n).T), 0.02, np.random.default_rng(0))
    block, definite = np.arange(n) // 10, target + n * np.eye(n)
    cholesky, _ = timed(
        partial(scipy.linalg.cholesky, definite, check_finite=False), 0.01
    )
    began = time.perf_counter()
    scipy.linalg.eigvalsh(target, subset_by_index=[0, 0], check_finite=False)
    both, rows = cholesky + time.perf_counter() - began, []
    for name, fixed in (
        ("towards the identity", None),
        ("blocks of ten fixed", block[:, None] == block),
    ):
        seconds, _ = timed(partial(shrink_correlation, target, fixed=fixed), 0.01)
        rows.append(
            [
                name,
                duration(seconds),
                f"{seconds / cholesky:.1f}",
                ratio(both / seconds),
            ]
        )
    print_table([f"n = {n}", "Time", "In factorisations", "Ratio to both"], rows)


def rank_correlations(quick: bool) -> None:
    """Time rank correlations with ties beside pandas, whose Kendall's is SciPy's."""
    import pandas

    rng, rows = np.random.default_rng(0), []
    for count, n, share in (
        [(30, 4, 0.1)]
        if quick
        else [(250, 200, 0), (1000, 200, 0), (1000, 200, 0.2), (20_000, 20, 0.1)]
    ):
        data = rng.normal(size=(count, n)).round(2)
        data[rng.random(data.shape) < share] = np.nan
        rows.append([f"{count:,} x {n}, {share:.0%} gaps"])
        for method in ("spearman", "kendall"):
            runs = (
                partial(pairwise_correlation, data, method),
                partial(pandas.DataFrame(data).corr, method),
            )
            (ours, _), (theirs, _) = raced(runs, 0.01 if quick else 3)
            rows[-1] += [duration(ours), ratio(theirs / ours)]
    print_table(["Observations", "Spearman", "Ratio", "Kendall", "Ratio"], rows)
