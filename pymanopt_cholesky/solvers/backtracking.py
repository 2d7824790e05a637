"""Backtracking: shorten a step until it is good enough."""

from collections.abc import Callable
from typing import TypeVar

_Trial = TypeVar("_Trial")


def backtrack(
    move: Callable[[float], _Trial],
    accept: Callable[[float, _Trial], bool],
    ratio: float,
    limit: int,
) -> tuple[_Trial, bool]:
    """Try the lengths 1, ``ratio``, ``ratio**2``, and so on, at most ``limit`` of them.

    Returns:
        The last trial, and whether it was accepted.
    """
    for count in range(limit):
        trial = move(length := ratio**count)
        if accept(length, trial):
            return trial, True
    return trial, False
