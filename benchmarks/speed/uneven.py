"""Uneven weights and gaps under a rank limit."""

import runpy
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from pymanopt_cholesky import (
    ConvergenceWarning,
    Result,
    Status,
    nearest_correlation,
    pca_start,
    random_rate_correlation,
)
from pymanopt_cholesky.linalg.arrays import Array
from pymanopt_cholesky.objectives.entrywise import EntryDistance
from pymanopt_cholesky.problem.norms.weights import EntryNorm

from .. import workloads
from . import peers
from .common import (
    ROOT,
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
from .scale import returns

_ON_RATES = (workloads.trigger, workloads.nearby)
_ON_STOCKS = (workloads.ragged, workloads.holes, workloads.tiers, workloads.wide)
_SIZES = [(100, 3), (100, 10), (250, 5), (500, 3), (500, 10)]
_BEST_KNOWN = [
    (workloads.trigger, 120, 3, 0.2716879),
    (workloads.trigger, 500, 3, 0.2813957),
    (workloads.nearby, 120, 4, 0.8794362),
    (workloads.nearby, 500, 10, 0.289797),
    (workloads.ragged, 452, 10, 63.511517),
    (workloads.holes, 452, 10, 87.780392),
    (workloads.tiers, 452, 10, 1323.2990),
    (workloads.wide, 452, 10, 521.7985),
]


class Case(NamedTuple):
    """One problem of the race."""

    name: str
    target: Array
    rank: int
    options: dict[str, Any]

    def solve(self, **options: Any) -> Result:
        # The tables say which runs did not converge.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return nearest_correlation(
                self.target, self.rank, **self.options, **options
            )

    def entries(self) -> tuple[Array, Array]:
        """Return the target with the mean in its gaps, and the weights."""
        gaps = np.isnan(self.target)
        weights = np.where(gaps, 0.0, self.options.get("weights", 1.0))
        return np.where(gaps, np.nanmean(self.target), self.target), weights


def case(
    make: Callable[..., workloads.Workload], base: Array, rank: int, seed: int = 0
) -> Case:
    target, options = make(base, seed)
    return Case(f"{make.__name__}, n = {len(base)}, rank {rank}", target, rank, options)


def cases(sizes: list[tuple[int, int]]) -> Iterator[Case]:
    stocks = reference("sp452")
    for make in _ON_RATES:
        for n, rank in sizes:
            yield case(make, random_rate_correlation(n, seed=1), rank)
    for make in () if stocks is None else _ON_STOCKS:
        for n, rank in sizes:
            yield case(make, stocks[:n, :n], rank)


def race_lbfgs(quick: bool) -> None:
    """Time one descent beside L-BFGS-B, at the better of two memory lengths."""
    rows, ratios, wholes, gains, converged = [], [], [], [], True
    for each in cases([(20, 3)] if quick else _SIZES):
        target, weights = each.entries()
        starting, start = timed(partial(pca_start, target, each.rank), 0.05)
        runs = [partial(peers.lbfgs_trace, target, weights, start, m) for m in (5, 10)]
        (ours, result), *others = raced(
            [partial(each.solve, search=False), *runs], 0.01 if quick else 6
        )
        # Where we stop in a valley, the peer need go no further than we did.
        enough = 0.0 if result.converged else result.distance
        theirs, whole, distance, finished = min(_ending(*x, enough) for x in others)
        remark, counted = f"{distance:.7g}", ours
        if not finished:
            # The peer gave up, so both are timed to where it got.
            remark += " (gave up)"
            reached = (x.time for x in result.history if 4 * x.cost <= distance**2)
            counted = next(reached, ours)
        ratios.append((starting + theirs) / counted)
        wholes.append((starting + whole) / counted)
        gains.append(result.distance / distance if result.distance > peers.EXACT else 1)
        converged &= result.converged or result.status is Status.SLOW_PROGRESS
        times = duration(ours), remark, duration(starting + theirs)
        rows.append(
            [
                each.name,
                f"{result.distance:.7g}" + " (unconverged)" * (not result.converged),
                *times,
                ratio(ratios[-1]),
                ratio(wholes[-1]),
            ]
        )
    header = ["Problem", "Distance", "Ours", "Its distance", "L-BFGS-B"]
    print_table([*header, "Ratio", "To its own stop"], rows)
    verdict("Converges, or stops in a valley", f"on {len(rows)} problems", converged)
    for name, figures in (("", ratios), (", to its own stop", wholes)):
        mean, lost = geometric_mean(figures), sum(x < 1 for x in figures)
        verdict(f"3 times faster in geometric mean{name}", f"{mean:.1f}", mean >= 3)
        verdict(f"Slower on none{name}", f"slower on {lost}", not lost)
    gain = geometric_mean(gains)
    verdict("No further from the target", f"{gain:.4f} of its distance", gain <= 1)


def _ending(
    seconds: float, trace: list[tuple[float, float]], enough: float
) -> tuple[float, float, float, bool]:
    """Return the time to within 1e-9 of its best, the whole, that best, and if done."""
    best = min(distance for _, distance in trace)
    goal = max(best * (1 + 1e-9), enough)
    reached = next(when for when, distance in trace if distance <= goal)
    return seconds * reached / trace[-1][0], seconds, best, len(trace) < peers.MAX_STEPS


def valley(quick: bool) -> None:
    """Time the default call in a long valley, beside L-BFGS-B's 5,000 steps."""
    n, rank, known = (20, 3, 1.0) if quick else (500, 10, 0.289797)
    each = case(workloads.nearby, random_rate_correlation(n, seed=1), rank)
    target, weights = each.entries()
    start = pca_start(target, rank)
    # Freeing a large array teaches malloc to keep its memory, which trebles the peer's
    # speed.
    np.ones(2**21)
    runs = [partial(peers.lbfgs_trace, target, weights, start, m) for m in (5, 10)]
    (ours, result), *others = raced([each.solve, *runs], 0 if quick else 60)
    theirs, reached = min((time, min(x for _, x in trace)) for time, trace in others)
    print_table(
        ["Solver", "Time", "Distance", "Above the best known"],
        [
            [name, duration(time), f"{found:.6f}", f"{found / known - 1:.2%}"]
            for name, time, found in (
                ("Ours", ours, result.distance),
                ("L-BFGS-B", theirs, reached),
            )
        ],
    )
    verdict("Within 0.2%", result.message, result.distance < 1.002 * known)
    verdict("In less time", ratio(theirs / ours), ours < theirs)


def sparse_steps(quick: bool) -> None:
    """Time one evaluation at rank 5, as the share of weights that count falls."""
    rows = []
    for n in (100,) if quick else (500, 2000):
        target, draws = standard(n), uniform(n, 0, 1)
        point = np.asfortranarray(pca_start(target, 5))
        index = np.arange(n)
        patterns = {
            "all": draws,
            "a band of 10%": draws * (abs(index[:, None] - index) < n / 20),
            "5% at random": draws * (draws < 0.05),
            "1% at random": draws * (draws < 0.01),
            "three rows": workloads.trigger(target, 0)[1]["weights"],
        }
        costs = [EntryDistance(target, EntryNorm(each)) for each in patterns.values()]
        times = raced([partial(cost.at(point).moved, point, 1.0) for cost in costs], 1)
        rows.append([n, *(duration(seconds) for seconds, _ in times)])
    print_table(["n", *patterns], rows)


def best_known(quick: bool) -> None:
    """Run the default search on the problems that have a best known distance."""
    rows, stocks, excess = [], None if quick else reference("sp452"), []
    for make, n, rank, known in _BEST_KNOWN[: 1 if quick else None]:
        base = random_rate_correlation(n, seed=1) if make in _ON_RATES else stocks
        if base is not None:
            each = case(make, base, rank)
            seconds, result = timed(each.solve, 0)
            proving, bound = timed(lambda: result.certificate.lower_bound, 0)  # noqa: B023
            excess.append(result.distance / known - 1)
            share = f"{bound:.6g} ({100 * bound / result.distance:.1f}%)"
            found = f"{result.distance:.8g}" + " (unconverged)" * (not result.converged)
            rows.append(
                [each.name, known, found, duration(seconds), share, duration(proving)]
            )
    header = ["Problem", "Best known", "Ours", "Time", "Lower bound", "Time to read"]
    print_table(header, rows)
    verdict("Meets each", f"at worst {max(excess):+.1e}", max(excess) < 1e-7)


def race_prototype(quick: bool) -> None:
    """Compare the default search with the prototype's, on other bases and seeds."""
    path, genes = ROOT.parent / "shared/prototypes/weighted.py", None
    if quick or not path.exists() or (genes := reference("lymph587")) is None:
        print("Skipped: it needs ../shared, and has no quick form.")
        return
    prototype, rows, excess = runpy.run_path(str(path))["solve"], [], []
    bases = {
        "rates, n = 100, rank 4": (random_rate_correlation(100, seed=2), 4),
        "lymph587, n = 150, rank 6": (genes[-150:, -150:], 6),
        "simulated, n = 200, rank 3": (np.corrcoef(returns(200).T), 3),
    }
    for seed, (name, (base, rank)) in enumerate(bases.items(), 1):
        rows.append([name])
        for make in (*_ON_RATES, *_ON_STOCKS):
            each = case(make, base, rank, seed)
            target, weights = each.entries()
            factor = prototype(np.nan_to_num(each.target), weights, rank)
            theirs = np.sqrt(np.sum(weights * (factor @ factor.T - target) ** 2))
            ours = each.solve().distance
            excess.append(max(ours, peers.EXACT) / max(theirs, peers.EXACT) - 1)
            rows[-1].append(f"{100 * excess[-1]:+.2f}%")
    print_table(["Base", *(make.__name__ for make in (*_ON_RATES, *_ON_STOCKS))], rows)
    worst = max(excess)
    verdict("Within 0.1%, or better", f"at worst {100 * worst:+.2f}%", worst <= 1e-3)
