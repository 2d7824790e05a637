"""The matrices, the stopwatch and the tables that all the measurements share."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pymanopt_cholesky.linalg.arrays import Array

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


def reference(name: str, array: str = "matrix") -> Array | None:
    """Load a real matrix, or say that it is absent."""
    for path in _DATA.glob(f"*/{name}.*"):
        if path.suffix == ".npz":
            return np.load(path)[array]
        return np.loadtxt(path, delimiter=",")
    print(f"Skipped {name}: it is not in ../shared/data.\n")
    return None


def timed(run: Callable[[], Value], budget: float = 1.0) -> tuple[float, Value]:
    """Return the least time of up to 15 runs that take about ``budget`` seconds."""
    return raced([run], budget)[0]


def raced(runs: Sequence[Callable[[], Any]], budget: float) -> list[tuple[float, Any]]:
    """Time several runs in turns, so that a slow spell hits all alike."""
    least, values, spent = [np.inf] * len(runs), [None] * len(runs), 0.0
    for _ in range(15):
        for k, run in enumerate(runs):
            began = time.perf_counter()
            values[k] = run()
            seconds = time.perf_counter() - began
            least[k], spent = min(least[k], seconds), spent + seconds
        if spent >= budget:
            break
    return list(zip(least, values, strict=True))


def peak(run: Callable[[], Value]) -> tuple[int, Value]:
    """Return the most bytes that a run holds at one time."""
    tracemalloc.start()
    value, size = run(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size, value


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(value: float) -> str:
    return f"{value:.1f}" if value >= 1 else f"{value:.2f} (we lose)"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    print("| " + " | ".join(header) + " |")
    print("|---|" + "--:|" * (len(header) - 1))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def verdict(target: str, measured: str, met: bool) -> None:
    print(f"- {target}: {measured}. {'Met' if met else 'MISSED'}.", flush=True)
