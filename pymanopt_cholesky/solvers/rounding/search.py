"""Descent on the grid, with a barrier that keeps the matrix valid.

The merit is ``f(Y) - barrier * log det(Y - edge I)``, and likewise for the top of the
spectrum if that is limited. One inverse gives the effect of every single move, and a
Cholesky factorisation checks many at once. The barrier lets some entries move away from
the target where that makes room for others to come nearer.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array, diagonal_of
from ...problem.problem import Problem
from ..monitor import Monitor
from .grid import Grid

# Pairs of moves are sought among so many entries, and so many pairs are tried.
_PAIRED, _TRIED = 120, 4


class Point(NamedTuple):
    """A valid matrix on the grid.

    Attributes:
        counts: Its counts of ticks.
        matrix: The matrix.
        cost: Its cost.
        volume: The sum of the logarithms in the barrier.
        roots: The Cholesky factor of each matrix in the barrier.
    """

    counts: Array
    matrix: Array
    cost: float
    volume: float
    roots: list[Array]


class GridSearch:
    """The moves from one valid matrix on the grid to another.

    Args:
        problem: The cost.
        grid: The grid.
        rest: A matrix with the entries that are not rounded.
        monitor: Says when to stop.

    Attributes:
        edges: For each end of the spectrum that is limited, 1 or -1 for the lower or
            the upper, and its place: a number, or one for each variable.
        work: The number of factorisations and inverses so far.
        stopped: Says whether the time is up.
    """

    def __init__(
        self, problem: Problem, grid: Grid, rest: Array, monitor: Monitor
    ) -> None:
        self.stopped = monitor.stopped
        self._problem, self._grid, self._rest = problem, grid, rest
        self._limits = grid.limits(rest)
        self.edges: list[tuple[int, Array]] = []
        self.work, self._batch = 0, len(grid.lower) // 8 + 1
        weights = problem.norm.rough_weights()[grid.rows, grid.columns]
        self._curvature = grid.gathered(weights, 2)

    def matrix(self, counts: Array) -> Array:
        """Return the matrix with these counts."""
        return self._grid.matrix(counts, self._rest)

    def at(self, counts: Array) -> Point | None:
        """Return the point with these counts, if it lies strictly within the edges."""
        if self._limits and not self._limits.admits(counts):
            return None
        matrix, roots, volume = self.matrix(counts), [], 0.0
        for sign, edge in self.edges:
            slack = sign * matrix
            diagonal_of(slack)[:] -= sign * edge
            root, failed = lapack.dpotrf(slack.T, overwrite_a=True)
            self.work += 1
            if failed:
                return None
            roots.append(root)
            volume += 2 * float(np.log(root.diagonal()).sum())
        return Point(counts, matrix, self._problem.cost_of(matrix), volume, roots)

    def descend(self, here: Point, barrier: float, work: float) -> Point:
        """Make moves while they lower the merit, or until so much more work is done."""
        end = self.work + work
        while self.work < end and not self.stopped():
            if (there := self._improved(here, barrier)) is None:
                break
            here = there
        return here

    def _improved(self, here: Point, barrier: float) -> Point | None:
        grid, problem = self._grid, self._problem
        cells = grid.rows, grid.columns
        pull = problem.norm.apply(here.matrix - problem.target.dense().matrix)
        slope = grid.gathered(pull[cells], 1)
        inverses = [lapack.dpotri(root)[0] for root in here.roots]
        self.work += 3 * len(inverses)
        # A move of d ticks multiplies a determinant by (1 + d a)**2 - d**2 b.
        terms = [
            (
                sign * grid.gathered(inverse[cells], 1),
                grid.gathered(
                    inverse.diagonal()[grid.rows] * inverse.diagonal()[grid.columns], 2
                ),
            )
            for (sign, _), inverse in zip(self.edges, inverses, strict=True)
        ]
        gradient = slope - 2 * barrier * sum(a for a, _ in terms)
        curvature = self._curvature + 2 * barrier * sum(a**2 + b for a, b in terms)

        def changes(moves: Array) -> Array:
            merits = moves * (slope + moves * self._curvature / 2)
            for a, b in terms:
                ratios = (1 + moves * a) ** 2 - moves**2 * b
                merits -= barrier * np.log(np.maximum(ratios, 1e-300))
            return np.asarray(merits)

        room = grid.lower - here.counts, grid.upper - here.counts
        lengths = np.maximum(np.floor(np.abs(gradient) / curvature / 2), 1)
        moves = (-np.sign(gradient) * lengths).clip(*room)
        gains = changes(moves)
        order = np.flatnonzero(gains < 0)
        order = order[np.argsort(gains[order])]
        if there := self._in_batches(here, barrier, moves, order):
            return there
        if self.stopped():
            return None
        return self._in_pairs(here, barrier, inverses, gradient, curvature)

    def _better(
        self, here: Point, barrier: float, which: Array, moves: Array
    ) -> Point | None:
        if self.stopped():
            return None
        counts = here.counts.copy()
        counts[which] += moves
        there = self.at(counts)
        if there and there.cost - here.cost < barrier * (there.volume - here.volume):
            return there
        return None

    def _in_batches(
        self, here: Point, barrier: float, moves: Array, order: Array
    ) -> Point | None:
        """Make the best moves together. They interact, so a batch may shrink."""
        size = min(self._batch, len(order))
        while size:
            if there := self._better(here, barrier, order[:size], moves[order[:size]]):
                self._batch = size + size // 2 + 1
                return there
            size = min(size // 3 + 1, size - 1)
        # The model of a tie is rough, so its best move need not be a good one.
        for which in order[1:_TRIED, None]:
            if there := self._better(here, barrier, which, np.sign(moves[which])):
                return there
        return None

    def _in_pairs(
        self,
        here: Point,
        barrier: float,
        inverses: list[Array],
        gradient: Array,
        curvature: Array,
    ) -> Point | None:
        """Make two moves of one tick, each of which makes room for the other."""
        grid = self._grid
        order = np.argsort(curvature / 2 - np.abs(gradient))
        chosen = np.sort(order[np.bincount(grid.owners)[order].cumsum() <= _PAIRED])
        members = np.flatnonzero(np.isin(grid.owners, chosen))
        rows, columns = grid.rows[members], grid.columns[members]
        mixed = np.zeros((len(members),) * 2)
        for upper in inverses:
            inverse = upper + np.triu(upper, 1).T
            across = inverse[np.ix_(rows, columns)]
            mixed += inverse[np.ix_(rows, rows)] * inverse[np.ix_(columns, columns)]
            mixed += across * across.T
        spread = (grid.owners[members, None] == chosen) * grid.steps[members, None]
        mixed = 2 * barrier * spread.T @ mixed @ spread
        which, moves = np.tile(chosen, 2), np.repeat([1.0, -1.0], len(chosen))
        own = (
            moves * gradient[which]
            + np.tile(self._curvature[chosen] + mixed.diagonal(), 2) / 2
        )
        counts = here.counts[which] + moves
        own[(counts < grid.lower[which]) | (counts > grid.upper[which])] = np.inf
        gains = own + own[:, None] + np.outer(moves, moves) * np.tile(mixed, (2, 2))
        pairs = np.argwhere((gains < 0) & (which[:, None] < which))
        for pair in pairs[np.argsort(gains[tuple(pairs.T)])[:_TRIED]]:
            if there := self._better(here, barrier, which[pair], moves[pair]):
                return there
        return None
