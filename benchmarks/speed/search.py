"""The default search, beside random restarts that get the same time."""

import time
from functools import partial

import numpy as np

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.linalg.arrays import Array, unit_rows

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

_REAL = {
    "bhwi01": (2,),
    "ecb32": (2,),
    "usgs13": (2, 3, 5),
    "sp452": (3, 10),
    "movielens500": (3, 10),
}


def race_restarts(quick: bool) -> None:
    """Compare the minima found, and count the search's time in single descents."""
    problems = [("random, n = 40", uniform(40, -1, 1), 2)]
    if not quick:
        problems += [
            ("random, n = 200", uniform(200, -1, 1), 2),
            ("standard", standard(500), 2),
        ]
        for name, ranks in _REAL.items():
            if (target := reference(name)) is not None:
                problems += [(name, target, rank) for rank in ranks]
    rows, losses = [], 0
    for name, target, rank in problems:
        one, first = timed(partial(nearest_correlation, target, rank, search=False))
        seconds, best = timed(partial(nearest_correlation, target, rank))
        count, restarted = _restarts(target, rank, seconds, first.distance)
        lost = " (we lose)" if restarted < best.distance * (1 - 1e-9) else ""
        losses += bool(lost)
        rows.append(
            [
                f"{name}, rank {rank}",
                f"{first.distance:.7f}",
                f"{best.distance:.7f}{lost}",
                f"{restarted:.7f} ({count})",
                f"{best.certificate.lower_bound:.4f}",
                f"{duration(seconds)} ({seconds / one:.0f})",
            ]
        )
    header = ["Problem", "One descent", "Search", "Restarts (count)", "Lower bound"]
    print_table([*header, "Time (descents)"], rows)
    verdict("Restarts never win", f"they win {losses}", not losses)


def effort(quick: bool) -> None:
    """Time the default call beside ``search=False``, with the certificate in both."""
    target, rows = standard(40) if quick else reference("sp452"), []
    for rank in () if target is None else (3, 10, 30):

        def bound(search: bool, rank: int = rank) -> float:
            result = nearest_correlation(target, rank, search=search)
            return result.certificate.lower_bound / result.distance

        runs = [partial(bound, search) for search in (False, True)]
        (one, rough), (whole, tuned) = raced(runs, 0.01 if quick else 4)
        times = duration(one), duration(whole), f"{whole / one:.1f}"
        rows.append([rank, f"{1 - rough:.1e}", f"{1 - tuned:.1e}", *times])
    header = ["Rank", "Gap at first", "At the end", "One descent", "Default", "Ratio"]
    print_table(header, rows)
    if rows:
        verdict("At most 4 times at rank 30", rows[-1][-1], whole <= 4 * one)


def _restarts(
    target: Array, rank: int, seconds: float, best: float
) -> tuple[int, float]:
    rng, count = np.random.default_rng(0), 0
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        start = unit_rows(rng.normal(size=(len(target), rank)))
        result = nearest_correlation(target, rank, initial=start, search=False)
        count, best = count + 1, min(best, result.distance)
    return count, best
