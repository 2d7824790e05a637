"""Sets of variables that share no entry of a sparse symmetric matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .arrays import Array


def independent_set(matrix: Any, candidates: Array) -> Array:
    """Mark each candidate in turn, unless it shares an entry with a marked one."""
    n, neighbours, starts = matrix.shape[0], matrix.indices, matrix.indptr
    # Python reads single bytes quickly, and NumPy writes many of them quickly.
    is_blocked, taken = bytearray(n), []
    blocked = np.frombuffer(is_blocked, np.uint8)
    spans = (
        each.tolist() for each in (candidates, *starts[[candidates, candidates + 1]])
    )
    for variable, first, last in zip(*spans, strict=True):
        if not is_blocked[variable]:
            taken.append(variable)
            blocked.put(neighbours[first:last], 1)
    marks = np.zeros(n, bool)
    marks[taken] = True
    return marks


def colours(matrix: Any) -> Iterator[Array]:
    """Split the variables into independent sets, as Welsh and Powell (1967) do."""
    left = np.argsort(-np.diff(matrix.indptr), kind="stable")
    while left.size:
        marks = independent_set(matrix, left)
        yield np.flatnonzero(marks)
        left = left[~marks[left]]
