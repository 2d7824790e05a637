"""The ways in which entries without weight can move, and whether they can at all."""

from functools import cached_property

import numpy as np

from ...imports import load
from ...linalg.active_set import Ends
from ...linalg.arrays import Array, Operator, Precision, row_dots
from ...linalg.packed import call, dot, gram, length, pack, unpack
from ...linalg.polyhedra import Nearest, Polyhedron, as_dense
from ...problem.constraints.base import MET, Constraints
from ...problem.constraints.forms import Forms

# Noise in the null vectors, or a constraint too weak to count, has less curvature.
_FLAT = 1e-9
# A random move that constraints can cut to this length had no free part.
_NOTHING = 1e-4
_MAX_PRODUCTS = 500


class Freedom:
    """An orthonormal basis of moves of a packed matrix: one for each free entry or tie.

    Args:
        free: The entries that may move, as far as their weights go.
        constraints: The constraints, which ``matrix`` meets to a tolerance.
        matrix: Where the moves begin.
        scales: Moves are those of ``matrix`` divided by the outer product of these.

    Attributes:
        scales: As given.
        size: The number of moves.
        lower: How far each can go down; 0 or less.
        upper: How far each can go up.
        linear: Those bounds with the linear limits, if any moves count in one.
    """

    def __init__(
        self, free: Array, constraints: Constraints, matrix: Array, scales: Array
    ) -> None:
        limits, values = constraints.entrywise.packed(), pack(matrix)
        held = np.logical_or(pack(~free + np.eye(len(free))) > 0, limits.fixed())
        self._cells = cells = np.flatnonzero(limits.pooled(1.0 * held) == 0)
        ties, lower, upper = (
            np.broadcast_to(array, values.shape)[cells]
            for array in (limits.ties(), *limits.intervals())
        )
        _, self._move = np.unique(np.where(ties > 0, -ties, cells), return_inverse=True)
        gains = 1 / gram(scales[:, None])[cells]
        lengths = np.sqrt(np.bincount(self._move, gains**2))
        self.size, self._gains = len(lengths), gains / lengths[self._move]
        self.scales, self._entries = scales, len(values)
        self.lower, self.upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        np.maximum.at(self.lower, self._move, np.minimum(lower - values[cells], 0))
        np.minimum.at(self.upper, self._move, np.maximum(upper - values[cells], 0))
        self.lower *= lengths
        self.upper *= lengths
        self.linear = self._linear(constraints.forms, values)

    def _linear(self, forms: Forms, matrix: Array) -> Polyhedron | None:
        if not (forms and self.size):
            return None
        places = np.zeros(self._entries, int)
        places[self._cells] = self._move
        gains = self.spread(np.ones(self.size)) * gram(self.scales[:, None])
        gather = forms.cells.gather
        rows = as_dense(forms.composed(gather(places), gather(gains), self.size))
        if not (counts := rows.any(axis=1)).any():
            return None
        values, slack = forms.values(matrix), MET * forms.scale + forms.rounding
        # The start may miss a limit by the tolerance, and then counts as lying on it.
        outside = forms.ends.residuals(values, 0 * values)
        values -= outside * (np.abs(outside) <= 2 * slack)
        ends = Ends(*((end - values)[counts] for end in forms.ends))
        return Polyhedron(rows[counts], ends, self.lower, self.upper, slack[counts] / 4)

    def project(self, moves: Array) -> tuple[Array, Array, Array]:
        """Return the nearest moves within the limits, and what holds them there.

        That is the mask of those on a bound, and orthonormal rows for the normals of
        the active linear limits, among the others.
        """
        if (linear := self.linear) is None:
            nearest = moves.clip(self.lower, self.upper)
            return nearest, nearest != moves, np.zeros((0, self.size))
        found = linear.nearest(moves, ones := np.ones(self.size))
        normals = linear.normals(found, ones) @ linear.matrix * found.free
        return linear.clip(moves + found.shift), ~found.free, normals

    def tangent(self, moves: Array, reach: float) -> Operator:
        """Return the projection on the changes that leave alone all limits so near."""
        is_free = (moves > self.lower + reach) & (moves < self.upper - reach)
        normals = np.zeros((0, self.size))
        if linear := self.linear:
            values, (lowest, highest) = linear.matrix @ moves, linear.ends
            is_near = np.minimum(values - lowest, highest - values) <= reach
            near = Nearest(0 * moves, 1.0 * is_near, is_free)
            normals = linear.normals(near, 1.0 * is_free) @ linear.matrix * is_free
        return lambda change: is_free * change - (normals @ change) @ normals

    @property
    def share(self) -> float:
        """The number of moves over that of the entries."""
        return self.size / self._entries

    @cached_property
    def _numbers(self) -> Array:
        """For each entry that moves by itself, 1 more than the number of its move."""
        is_single = np.bincount(self._move, minlength=self.size) == 1
        lower = unpack(self.spread(is_single * np.arange(1.0, self.size + 1)))
        return np.asarray(lower + lower.T).round().astype(np.int32)

    @cached_property
    def partners(self) -> list[Array]:
        """For each row, the columns of its entries that move by themselves."""
        return [np.flatnonzero(row) for row in self._numbers]

    @cached_property
    def rows(self) -> Array:
        """The moves of those entries, padded with `size`."""
        width = max(map(len, self.partners))
        moves = np.full((len(self.partners), width), self.size)
        for row, partners in enumerate(self.partners):
            moves[row, : len(partners)] = self._numbers[row, partners] - 1
        return moves

    def mask(self) -> Array:
        """Mark the entries that can move, in both triangles."""
        lower = unpack(self.spread(np.ones(self.size))) > 0
        return np.asarray(lower | lower.T)

    def spread(self, moves: Array, precision: Precision = np.float64) -> Array:
        """Return the change in the matrix."""
        change = np.zeros(self._entries, precision)
        change[self._cells] = self._gains * moves[self._move]
        return change

    def moved(self, matrix: Array, moves: Array) -> Array:
        """Return a whole matrix, not divided by the scales, after the moves."""
        return np.asarray(matrix + self.change(moves) * np.outer(*2 * [self.scales]))

    def change(self, moves: Array) -> Array:
        """Return `spread` as a whole matrix."""
        lower = unpack(self.spread(moves))
        return np.asarray(lower + lower.T)

    def turned(self, vectors: Array) -> Array:
        """Return ``V' D V`` for the change ``D`` of each move, as a stack."""
        n = len(vectors)
        rows, columns = (index[self._cells] for index in np.triu_indices(n))
        places = np.tile(n * self._move, 2) + np.append(rows, columns)
        changes = load("scipy.sparse").csr_array(
            (np.tile(self._gains, 2), (places, np.append(columns, rows))),
            shape=(self.size * n, n),
        )
        return np.asarray(vectors.T @ (changes @ vectors).reshape(-1, n, n))

    def gather(self, matrix: Array) -> Array:
        """Return the transpose of `spread`."""
        return np.bincount(self._move, self._gains * matrix[self._cells], self.size)

    def diagonal(self, diagonal: Array) -> Array:
        """Return roughly the diagonal of an operator on moves, from that on entries."""
        return np.bincount(
            self._move, self._gains**2 * diagonal[self._cells], self.size
        )

    def is_rigid(self, null: Array, flat: float = _FLAT) -> bool:
        """Say whether no move ``D`` keeps ``D @ null = 0``, for orthonormal columns.

        Conjugate gradients take from a random move all that breaks the equation. A move
        keeps it if the square of its breach is below ``flat``.
        """
        if not self.size:
            return True
        n, k = null.shape
        if self.size > n * k - k * (k - 1) // 2:
            return False
        exact, rough = self._breach(null), self._breach(null.astype(np.float32))
        lengths = row_dots(null, null)
        jacobi = 1 / (self.diagonal(pack(lengths + lengths.T)) + _FLAT)
        move = np.random.default_rng(0).standard_normal(self.size)
        gradient, direction, aligned, renewed = move, 0 * move, np.inf, np.inf
        for _ in range(_MAX_PRODUCTS):
            if length(move) < _NOTHING:
                return True
            # The errors of single precision are swept out as the gradient shrinks.
            if length(gradient) < renewed / 100:
                renewed = length(gradient := exact(move))
            if dot(move, gradient) <= flat * dot(move, move):
                break
            aligned, before = dot(gradient, jacobi * gradient), aligned
            direction = jacobi * gradient + aligned / before * direction
            if (curvature := dot(direction, image := rough(direction))) <= 0:
                break
            step = aligned / curvature
            move, gradient = move - step * direction, gradient - step * image
        return False

    def _breach(self, null: Array) -> Operator:
        """Return the gradient of ``|D @ null|**2`` in the move."""
        null = np.asfortranarray(null)

        def operator(move: Array) -> Array:
            change = unpack(self.spread(move, null.dtype.type))
            image = call("symm", null, 1.0, change, null, lower=True)
            return self.gather(pack(call("syr2k", null, 1.0, image, null, lower=True)))

        return operator
