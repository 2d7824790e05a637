"""Small matrices, where checks and the interpreter take most of the time."""

import subprocess
import sys
from functools import partial

import numpy as np

from pymanopt_cholesky import nearest_correlation, random_rate_correlation
from pymanopt_cholesky.linalg.arrays import Array, unit_rows

from .. import workloads
from . import peers
from .common import ROOT, duration, print_table, raced, ratio, verdict

_COUNT, _RANK = 10, 3


def _random(n: int, seed: int) -> Array:
    return workloads.noisy(np.eye(n), 1.0, np.random.default_rng(seed))


def _rates(n: int, seed: int) -> Array:
    rates = random_rate_correlation(n, seed=seed)
    return workloads.noisy(rates, 0.3, np.random.default_rng(seed))


def _ours(targets: list[Array], **options: object) -> list[Array]:
    return [nearest_correlation(target, **options).matrix for target in targets]


def _dual_newton(targets: list[Array]) -> list[Array]:
    return [peers.plain_dual_newton(target) for target in targets]


def _lbfgs(targets: list[Array], goals: list[float], memory: int) -> None:
    for target, goal in zip(targets, goals, strict=True):
        values, vectors = np.linalg.eigh(target)
        start = vectors[:, -_RANK:] * np.sqrt(np.maximum(values[-_RANK:], 1e-4))
        peers.lbfgs(target, None, unit_rows(start), goal, memory)


def race(quick: bool) -> None:
    """Time loops over small targets, beside plain dual Newton and L-BFGS-B."""
    rows, ratios, budget = [], [], 0.01 if quick else 1.5
    for n in (5,) if quick else (5, 10, 30):
        for name, make in (("random", _random), ("noisy rates", _rates)):
            drawn = (make(n, seed) for seed in range(100))
            targets = [x for x in drawn if np.linalg.eigvalsh(x)[0] < 0][:_COUNT]
            low_rank = partial(_ours, targets, rank=_RANK, search=False)
            goals = [
                (1 + 1e-9) * float(np.linalg.norm(matrix - target))
                for matrix, target in zip(low_rank(), targets, strict=True)
            ]
            runs = [partial(_ours, targets), partial(_dual_newton, targets), low_rank]
            runs += [partial(_lbfgs, targets, goals, memory) for memory in (5, 10, 20)]
            runs.append(partial(_ours, targets, rank=_RANK))
            free, dual, one, *lbfgs, default = (
                seconds / len(targets) for seconds, _ in raced(runs, budget)
            )
            ratios += [dual / free, min(lbfgs) / one]
            cells = duration(free), ratio(ratios[-2]), duration(one), ratio(ratios[-1])
            rows.append([f"{name}, n = {n}", *cells, duration(default)])
    header = ["Targets", "No rank limit", "Ratio", "Rank 3, one descent", "Ratio"]
    print_table([*header, "Rank 3, default"], rows)
    least = min(ratios)
    verdict("At least as fast as each", f"the least ratio is {least:.2f}", least >= 1)


def start_up(quick: bool) -> None:
    """Time the whole command on 20 variables, beside importing ``scipy.linalg``."""
    command = ["-m", "pymanopt_cholesky", str(ROOT / "examples/data/forward-rates.csv")]
    lines = {
        "`import scipy.linalg`": ["-c", "import scipy.linalg"],
        "No rank limit": command,
        "`--rank 3`": [*command, "--rank", "3"],
    }
    runs = [
        partial(
            subprocess.run, [sys.executable, *line], capture_output=True, check=True
        )
        for line in lines.values()
    ]
    times = raced(runs, 0.01 if quick else 10)
    print_table(list(lines), [[duration(seconds) for seconds, _ in times]])
