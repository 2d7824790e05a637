"""No rank limit, beside a plain dual Newton and the libraries that people use."""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import scipy.linalg

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.linalg.arrays import Array

from ..workloads import mirrored, noisy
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
from .peers import plain_dual_newton
from .scale import returns


def _ours(target: Array) -> Array:
    return nearest_correlation(target).matrix


def race_dual_newton(quick: bool) -> None:
    """Time the repair, matrix included, and count it in eigendecompositions."""
    n = 100 if quick else 1000
    problems = [(f"random, n = {n}", uniform(n, -1, 1), 1)]
    if not quick and (banks := reference("bccd16")) is not None:
        problems.append(("bccd16", banks, 5))
    rows, verdicts = [], []
    for name, target, goal in problems:
        runs = [partial(_ours, target), partial(plain_dual_newton, target)]
        (ours, matrix), (theirs, other) = raced(runs, 8)
        one, _ = timed(partial(np.linalg.eigh, target))
        distances = [f"{np.linalg.norm(each - target):.8f}" for each in (matrix, other)]
        ratio = theirs / ours
        rows.append(
            [
                name,
                *distances,
                duration(ours),
                duration(theirs),
                f"{ratio:.1f}",
                f"{ours / one:.2f}",
            ]
        )
        verdicts.append((f"A ratio of {goal} on {name}", f"{ratio:.1f}", ratio >= goal))
    header = ["Problem", "Our distance", "Its distance", "Ours", "Plain dual Newton"]
    print_table([*header, "Ratio", "Ours, in `eigh`"], rows)
    for line in verdicts:
        verdict(*line)
    valid = standard(200 if quick else 3000)
    ours, _ = timed(partial(nearest_correlation, valid), 2)
    one, _ = timed(partial(scipy.linalg.cholesky, valid), 2)
    measured = f"{ours / one:.1f} at n = {len(valid)}, input checks included"
    verdict("A valid input costs about one Cholesky", measured, ours < 2 * one)


def _spoiled(n: int) -> dict[str, Array]:
    """Return targets with ever more negative eigenvalues."""
    rng, base = np.random.default_rng(0), np.corrcoef(returns(n, days=2 * n).T)
    edited = base.copy()
    edited[:3, :3] = 1.8 * np.eye(3) - 0.8
    # Noise of a given size reaches further into the spectrum as the root of n.
    shares = np.array([0.005, 0.01, 0.02, 0.05, 0.2]) * np.sqrt(1200 / n)
    return {
        "three entries edited": edited,
        **{f"noise {k}": noisy(base, share, rng) for k, share in enumerate(shares, 1)},
        "singular, rounded": np.corrcoef(returns(n, days=n // 2).T).round(4),
        "random": uniform(n, -1, 1),
        "entries up to 2": 2 * mirrored(rng.random((n, n))) + np.eye(n),
    }


def sweep_negative_share(quick: bool) -> None:
    """Give the plain dual Newton's time over ours, and the share of negative values."""
    sizes, cells, ratios, excess = [30] if quick else [100, 300, 600, 1200], {}, [], 0.0
    for n in sizes:
        for name, target in _spoiled(n).items():
            runs = [partial(_ours, target), partial(plain_dual_newton, target)]
            (ours, matrix), (theirs, other) = raced(runs, 0.01 if quick else n / 200)
            share = np.mean(np.linalg.eigvalsh(target) < 0)
            ratios.append(theirs / ours)
            cells.setdefault(name, []).append(f"{ratios[-1]:.2f} ({share:.0%})")
            near, far = (np.linalg.norm(each - target) for each in (matrix, other))
            excess = max(excess, (near - far) / max(far, 1))
    header = ["Target", *(f"n = {n}" for n in sizes)]
    print_table(header, [[name, *row] for name, row in cells.items()])
    verdict("As near as its answers", f"to {excess:.0e}", excess < 5e-8)
    measured = f"median {np.median(ratios):.1f}, least {min(ratios):.2f}"
    verdict("Never slower", measured, min(ratios) >= 1)


def _skfolio(target: Array) -> Array:
    from skfolio.utils.stats import cov_nearest

    return cov_nearest(target, higham=True, higham_max_iteration=2000)


def _statsmodels(target: Array) -> Array:
    from statsmodels.stats.correlation_tools import corr_nearest

    return corr_nearest(target, n_fact=1)


def _cvxpy(target: Array) -> Array:
    import cvxpy

    matrix = cvxpy.Variable(target.shape, PSD=True)
    cost = cvxpy.Minimize(cvxpy.sum_squares(matrix - target))
    cvxpy.Problem(cost, [cvxpy.diag(matrix) == 1]).solve(solver="SCS", eps=1e-7)
    return matrix.value


_LIBRARIES: dict[str, Callable[[Array], Array]] = {
    "skfolio": _skfolio,
    "statsmodels": _statsmodels,
    "cvxpy": _cvxpy,
}


def race_libraries(quick: bool) -> None:
    """Time other libraries, and show what each one's answer is worth."""
    n = 20 if quick else 200
    problems = [(f"random, n = {n}", uniform(n, -1, 1))]
    for name in () if quick else ("usgs13", "movielens500"):
        if (target := reference(name)) is not None:
            problems.append((name, target))
    solvers = {name: run for name, run in _LIBRARIES.items() if find_spec(name)}
    for name in _LIBRARIES.keys() - solvers.keys():
        print(f"Skipped {name}: it is not installed.\n")
    rows = []
    with warnings.catch_warnings():
        warnings.showwarning = lambda *_: None  # statsmodels overrides any filter.
        for solver in solvers.values():  # First calls pay for imports.
            solver(uniform(5, -1, 1))
        for name, target in problems:
            ours = None
            for label, solver in {"ours": _ours, **solvers}.items():
                seconds, matrix = timed(partial(solver, target))
                ours = ours or seconds
                rows.append(
                    [
                        f"{name}: {label}",
                        duration(seconds),
                        f"{seconds / ours:.1f}",
                        f"{np.linalg.norm(matrix - target):.8f}",
                        f"{np.linalg.eigvalsh(matrix)[0]:.0e}",
                    ]
                )
    print_table(["Solver", "Time", "Ratio", "Distance", "Least eigenvalue"], rows)
