"""`minimize_linear` on max-cut, beside two other descents on a factor."""

import itertools
import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import geometric_mean
from typing import Any
from unittest import mock

import numpy as np
import pymanopt
import scipy.optimize
import scipy.sparse
from pymanopt.manifolds import Oblique
from pymanopt.optimizers import TrustRegions

from pymanopt_cholesky import ConvergenceWarning, minimize_linear, thresholds
from pymanopt_cholesky.certificates.convex import SlackMatrix
from pymanopt_cholesky.linalg.arrays import Array, row_dots, row_norms, unit_rows

from .common import ROOT, duration, print_table, raced, ratio, timed, verdict

# The greatest sum(A * X), and the least rank at which a descent reaches it.
_SDPLIB = {
    "mcp100": (226.157351, 5),
    "mcp250-2": (531.930084, 8),
    "mcp500-1": (598.148517, 8),
    "mcp500-4": (3566.73805, 11),
    "maxG11": (629.164783, 6),
    "maxG51": (4006.25552, 14),
    "maxG32": (1567.63964, 9),
    "maxG55": (12869.8667, 21),
    "maxG60": (15222.2680, 20),
}


class _Referee:
    """Ends a peer's run as soon as our proof would hold, and counts only that proof."""

    def __init__(self, slopes: Any, limit: float) -> None:
        self.seconds, self._slopes, self._limit = math.inf, slopes, limit
        self._began, self._due = time.perf_counter(), 0.0

    def see(self, rows: Array) -> None:
        spent = (now := time.perf_counter()) - self._began
        if spent > self._limit:
            raise StopIteration
        if spent < self._due:
            return
        factor = unit_rows(rows)
        allowed = 1e-6 * np.abs(row_dots(self._slopes @ factor, factor)).sum() / 2
        slack = SlackMatrix(self._slopes, factor)
        if slack.within_span() <= allowed and slack.proves(allowed):
            self.seconds = time.perf_counter() - self._began
            raise StopIteration
        self._began, self._due = self._began + time.perf_counter() - now, 1.03 * spent


def _lbfgs(slopes: Any, start: Array, referee: _Referee, memory: int) -> None:
    def both(unknowns: Array) -> tuple[float, Array]:
        rows = unknowns.reshape(start.shape)
        factor = rows / (lengths := row_norms(rows))
        gradient = slopes @ factor
        gradient -= (multipliers := row_dots(gradient, factor)) * factor
        gradient /= lengths
        return multipliers.sum() / 2, gradient.ravel()

    scipy.optimize.minimize(
        both,
        start.ravel(),
        jac=True,
        method="L-BFGS-B",
        callback=lambda unknowns: referee.see(unknowns.reshape(start.shape)),
        options={"maxcor": memory, "ftol": 0, "gtol": 0, "maxiter": 10**6},
    )


def _trust_regions(slopes: Any, start: Array, referee: _Referee, inner: int) -> None:
    manifold, last = Oblique(*start.T.shape), {}
    function = pymanopt.function.numpy(manifold)

    def products(columns: Array) -> tuple[Array, Array]:
        if last.get("point") is not columns:
            pulls = (slopes @ columns.T).T
            last.update(point=columns, both=(pulls, row_dots(pulls.T, columns.T).T))
        return last["both"]

    def gradient(columns: Array) -> Array:
        referee.see(columns.T)
        pulls, multipliers = products(columns)
        return pulls - multipliers * columns

    def hessian(columns: Array, step: Array) -> Array:
        product = (slopes @ step.T).T
        product -= products(columns)[1] * step
        product -= row_dots(product.T, columns.T).T * columns
        return product

    problem = pymanopt.Problem(
        manifold,
        function(lambda columns: products(columns)[1].sum() / 2),
        riemannian_gradient=function(gradient),
        riemannian_hessian=function(hessian),
    )
    optimizer = TrustRegions(verbosity=0, min_gradient_norm=0, max_iterations=10**6)
    with suppress(StopIteration):
        optimizer.run(problem, initial_point=start.T, maxinner=inner)


def _best_time(
    peer: Callable[..., None], matrix: Any, rank: int, settings: tuple[int, ...]
) -> float:
    """Try a peer at three ranks and at each setting, and twice more at the best."""
    slopes = 2 * (matrix - scipy.sparse.diags_array(matrix.diagonal())).tocsr()

    def run(columns: int, setting: int, limit: float) -> float:
        start = np.random.default_rng(0).normal(size=(slopes.shape[0], columns))
        peer(slopes, unit_rows(start), referee := _Referee(slopes, limit), setting)
        return referee.seconds

    least, best = 20.0, (rank, settings[0])
    for choice in itertools.product((rank + 2, rank, rank + rank // 2), settings):
        if (seconds := run(*choice, least)) < least:
            least, best = seconds, choice
    for _ in range(2 if least > 0.2 else 10):
        least = min(least, run(*best, least))
    return least


def race(quick: bool) -> None:
    """Time SDPLIB's max-cut problems to a gap of 1e-6, with our proof for all."""
    folder, rows, ratios, proven = ROOT.parent / "shared/data/sdplib", [], [], 0
    for name, (answer, rank) in list(_SDPLIB.items())[: 1 if quick else None]:
        if not (path := folder / f"{name}.npz").exists():
            print(f"Skipped {name}: it is not in ../shared/data.\n")
            continue
        matrix = -scipy.sparse.csr_array(scipy.sparse.load_npz(path))
        ours, minimum = timed(partial(minimize_linear, matrix), 0 if quick else 2)
        proven += minimum.is_global and abs(minimum.cost / answer + 1) < 1e-6
        theirs = [
            _best_time(_lbfgs, matrix, rank, (3,) if quick else (3, 6, 12)),
            _best_time(
                _trust_regions, matrix, rank, (50,) if quick else (150, 40, 999)
            ),
        ]
        ratios.append(min(theirs) / ours)
        times = map(duration, (ours, *theirs))
        rows.append([name, matrix.shape[0], *times, ratio(ratios[-1])])
    if not rows:
        return
    print_table(["Problem", "n", "Ours", "L-BFGS-B", "Trust regions", "Ratio"], rows)
    verdict("Solves and proves all", f"{proven} of {len(rows)}", proven == len(rows))
    mean = geometric_mean(ratios)
    verdict("3 times faster in geometric mean", f"{mean:.1f}", mean >= 3)


def density(quick: bool) -> None:
    """Give the time of dense L-BFGS over that of sparse sweeps, on random graphs."""
    shares, rows = (0.02, 0.05, 0.1, 0.2, 0.4), []

    def solve(matrix: Array, threshold: float) -> None:
        with mock.patch.multiple(thresholds, SPARSE_SHARE=threshold, ALWAYS_DENSE=0):
            minimize_linear(matrix)

    for n in (20,) if quick else (30, 100, 300, 1000):
        rng, row = np.random.default_rng(0), [n]
        for share in shares:
            half = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < share), 1)
            runs = [partial(solve, half, threshold) for threshold in (0.0, 1.0)]
            (dense, _), (sparse, _) = raced(runs, 0 if quick else 0.5)
            row.append(f"{dense / sparse:.2f}")
        rows.append(row)
    print_table(["n", *(f"{share:.0%} nonzero" for share in shares)], rows)


def cliques(quick: bool) -> None:
    """Time graphs of near points in a square, with and without the dense steps."""
    rows = []

    def solve(matrix: Any, threshold: int) -> str:
        with mock.patch.object(thresholds, "MAX_SLACK_INVERSE", threshold):
            seconds, found = timed(partial(minimize_linear, matrix, max_time=20), 0)
        return duration(seconds) + ", unproven" * (not found.is_global)

    for n in (30,) if quick else (300, 600, 1500):
        points = np.random.default_rng(0).random((n, 2))
        is_near = np.linalg.norm(points[:, None] - points, axis=2) < 1.7 / n**0.5
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            rows.append([n, solve(is_near, n), solve(is_near, 0)])
    print_table(["n", "With them", "Sweeps alone"], rows)
