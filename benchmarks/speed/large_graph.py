"""The time and memory of `minimize_linear` on large sparse graphs."""

import math
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from pymanopt_cholesky import ConvergenceWarning, minimize_linear

from .common import ROOT, duration, print_table, timed, verdict

_STATUS = Path("/proc/self/status")


def graph(n: int, degree: int | None) -> Any:
    """Return a graph with random edges, or else a square torus with random signs."""
    rng, nodes, side = np.random.default_rng(0), np.arange(n), math.isqrt(n)
    if degree is None:
        right = nodes - nodes % side + (nodes + 1) % side
        ends = np.tile(nodes, 2), np.r_[right, (nodes + side) % n]
        weights = rng.choice([-1.0, 1.0], 2 * n)
    else:
        ends = tuple(rng.integers(n, size=(2, n * degree // 2)))
        weights = np.ones(len(ends[0]))
    half = scipy.sparse.csr_array((weights, ends), shape=(n, n))
    return half + half.T


def report(n: int, degree: int | None, rank: int | None) -> None:
    """Solve one large graph, and print a row of the table, with this process's peak."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    seconds, found = timed(partial(minimize_linear, graph(n, degree), rank), 0)
    # The figure from getrusage would begin at the peak of the parent process.
    peak = int(_STATUS.read_text().split("VmHWM:")[1].split()[0]) / 1024
    gap = (found.cost - found.lower_bound) / abs(found.cost)
    print(duration(seconds), found.factor.shape[1], f"{gap:.1e}", int(peak), sep="|")


def large(quick: bool) -> None:
    """Solve graphs of about 100,000 nodes with the defaults, each in a new process."""
    if not _STATUS.exists():
        print("Skipped: the peak of memory is read from Linux's /proc.\n")
        return
    cases = {
        "random, degree 6": (100_000, 6, None),
        "the same, rank 1": (100_000, 6, 1),
        "torus": (316**2, None, None),
    }
    rows = []
    for name, case in ({"toy": (300, 6, None)} if quick else cases).items():
        code = f"from {__name__} import report; report{case}"
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True
        )
        rows.append([name, *done.stdout.decode().strip().split("|")])
    print_table(["Graph", "Time", "Columns", "Proven gap", "Peak, MiB"], rows)
    peak = max(int(row[-1]) for row in rows)
    verdict("Under 1 GiB", f"{peak} MiB", peak < 1024)
