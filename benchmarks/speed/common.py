"""The matrices, the stopwatch and the tables that all the measurements share."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from pymanopt_cholesky.arrays import Array

ROOT = Path(__file__).resolve().parents[2]
_DATA = ROOT.parent / "shared" / "data"

Value = TypeVar("Value")


def standard(n: int) -> Array:
    """Return the literature's standard test matrix."""
    index = np.arange(n)
    return 0.5 + 0.5 * np.exp(-0.05 * np.abs(index[:, None] - index))


def uniform(n: int, low: float, high: float) -> Array:
    """Return a symmetric matrix of uniform entries, with a unit diagonal."""
    upper = np.triu(np.random.default_rng(0).uniform(low, high, (n, n)), 1)
    return upper + upper.T + np.eye(n)


def reference(name: str) -> Array | None:
    """Load a real matrix, or say that it is absent."""
    for path in _DATA.glob(f"*/{name}.*"):
        if path.suffix == ".npz":
            return np.load(path)["matrix"]
        return np.loadtxt(path, delimiter=",")
    print(f"Skipped {name}: it is not in ../shared/data.\n")
    return None


def timed(run: Callable[[], Value], budget: float = 1.0) -> tuple[float, Value]:
    """Return the least time of up to 15 runs that take about ``budget`` seconds."""
    times: list[float] = []
    while len(times) < 15 and sum(times) < budget:
        began = time.perf_counter()
        value = run()
        times.append(time.perf_counter() - began)
    return min(times), value


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    print("| " + " | ".join(header) + " |")
    print("|---|" + "--:|" * (len(header) - 1))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def verdict(target: str, measured: str, met: bool) -> None:
    print(f"- {target}: {measured}. {'Met' if met else 'MISSED'}.", flush=True)
