"""The augmented Lagrangian of the completion of greatest determinant.

The unknown is a move ``y`` of the gaps. The cost is ``-log det(X(y) + shift I)``
on the face of the answers, and infinite outside the limits. Its Moreau envelope is
finite and smooth, so no valid start is needed, and a singular one will do.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Operator, Precision
from ...linalg.krylov import conjugate_gradients
from ...linalg.packed import (
    compressed,
    dot,
    eigensystem,
    expanded,
    length,
    pack,
    product,
    unpack,
)
from ...objectives.stiff_entries import with_directions
from ...problem.condition import ConditionLimit
from ..convex.clipping import Clipping
from .freedom import Freedom
from .row_blocks import row_block_work, row_blocks

_MAX_PRODUCTS = 1000
# With more than this share of the entries free, the Hessian on all of them is nearly
# that on the moves, and its inverse is the better preconditioner.
_MOSTLY_FREE = 0.8
# Of a Newton step. Single precision gives that, up to this spread of the curvatures.
_ACCURACY, _SINGLE_SPREAD = 0.03, 1e4


@dataclass(frozen=True)
class Completion:
    """A valid matrix to move, and what holds its spectrum.

    Attributes:
        matrix: The matrix, packed.
        freedom: Its moves.
        frozen: Orthonormal eigenvectors that no move may change.
        face: An orthonormal basis of the rest.
        shift: What is added to the eigenvalues under the logarithm.
        limit: The limit on the condition number, if any.
        edge: The least eigenvalue allowed, if frozen vectors settle that.
    """

    matrix: Array
    freedom: Freedom
    frozen: Array
    face: Array
    shift: float
    limit: ConditionLimit | None
    edge: float | None


class Effort(NamedTuple):
    """What Newton steps turn out to need: a precision, and a block for each row."""

    precision: Precision = np.float32
    by_rows: bool = False


class Multipliers(NamedTuple):
    """Those of the spectrum on the face, of the frozen vectors, and of the bounds."""

    face: Array
    frozen: Array
    bounds: Array


class Envelope:
    """The augmented Lagrangian at one move.

    Attributes:
        move: The move.
        gradient: The gradient there.
        multipliers: The multipliers that a minimum there would imply.
        infeasibility: How far the matrix is from one that meets the limits.
    """

    def __init__(
        self, task: Completion, move: Array, old: Multipliers, penalty: float
    ) -> None:
        self._task, self.move, self._old, self._penalty = task, move, old, penalty
        frozen, change = task.frozen, task.freedom.spread(move)
        state = task.matrix + change - old.face / penalty
        breach = np.zeros_like(change)
        if frozen.size:
            values, vectors = eigensystem(compressed(state, task.face, task.face))
            self._vectors = product(task.face, vectors)
            basis = np.asfortranarray(np.hstack([frozen, self._vectors]))
            core = compressed(change, basis, frozen)
            core[: frozen.shape[1]] /= 2
            breach = expanded(core, basis, frozen)
        else:
            values, self._vectors = eigensystem(unpack(state))
        self._clipping = Clipping(
            values, task.limit, 1 / penalty, task.shift, task.edge
        )
        wanted = move - old.bounds / penalty
        allowed, self._held, self._normals = task.freedom.project(wanted)
        self.multipliers = new = Multipliers(
            self._formed(penalty * self._clipping.pushes),
            old.frozen - penalty * breach,
            penalty * (allowed - wanted),
        )
        self.gradient = -task.freedom.gather(new.face + new.frozen) - new.bounds
        changes = [
            length(after - before) for after, before in zip(new, old, strict=True)
        ]
        self.infeasibility = float(np.linalg.norm(changes)) / penalty

    @property
    def is_interior(self) -> bool:
        """Whether no limit acts, so that a higher penalty makes no step harder."""
        return not (
            self._task.frozen.size or self.clipped.size or self.multipliers.bounds.any()
        )

    @property
    def clipped(self) -> Array:
        """The eigenvectors in the face that lie on a limit."""
        return self._vectors[:, self._clipping.low | self._clipping.high]

    def pressed(self, least: float) -> Array:
        """Return the eigenvectors whose multipliers exceed ``least``."""
        return self._vectors[:, self._penalty * np.abs(self._clipping.pushes) > least]

    def _formed(self, values: Array) -> Array:
        return pack(product(self._vectors * values, self._vectors.T))

    def newton_step(
        self, effort: Effort, stopped: Callable[[], bool]
    ) -> tuple[Array, Effort]:
        """Solve with the Hessian, and say what the next step needs."""
        freedom, held, normals = self._task.freedom, self._held, self._normals
        # Off the face every resistance is 1, so products need only the face's vectors.
        base, resistances = (
            float(self._task.frozen.size > 0),
            self._clipping.resistances(),
        )
        spectral = self._on_moves(resistances - base, effort.precision)
        slide, own = np.zeros(freedom.size), base + held
        if self._clipping.slide.any():
            slide = freedom.gather(self._formed(self._clipping.slide))

        products = itertools.count()

        def hessian(move: Array) -> Array:
            next(products)
            if stopped():
                return 0 * move
            image = spectral(move) + own * move - 2 * dot(slide, move) * slide
            return np.asarray(
                image + (normals @ move) @ normals if len(normals) else image
            )

        squares = self._vectors**2
        diagonal = freedom.diagonal(expanded(resistances - base, squares, squares) / 2)
        jacobi, inverse = 1 / np.maximum(own + diagonal, resistances.min()), None
        if freedom.share >= _MOSTLY_FREE:
            inverse = self._on_moves(1 / resistances - base, np.float64)

        def simple(move: Array) -> Array:
            if inverse is None:
                return np.asarray(jacobi * move)
            return np.where(held, jacobi * move, base * move + inverse(~held * move))

        precondition: Operator = simple
        if effort.by_rows:
            precondition = row_blocks(
                freedom, self._vectors, resistances - base, own, jacobi
            )
        precondition = with_directions(precondition, normals)
        right = -self.gradient / self._penalty
        step = conjugate_gradients(
            hessian, precondition, right, _ACCURACY, _MAX_PRODUCTS, orthogonal=True
        )
        curvature = dot(right, step) / (dot(step, step) or 1.0)
        is_flat = _SINGLE_SPREAD * curvature < max(resistances.max(), base)
        is_slow = inverse is None and next(products) > row_block_work(freedom)
        precision = np.float64 if is_flat else effort.precision
        return step, Effort(precision, effort.by_rows or is_slow)

    def _on_moves(self, gains: Array, precision: Precision) -> Operator:
        """Return the map that multiplies a move by ``gains``, in the face's axes."""
        freedom, most = self._task.freedom, float(np.abs(gains).max()) or 1.0
        basis = self._vectors.astype(precision, copy=False)
        halved = (gains / most / 2).astype(precision).T
        roots = np.sqrt(np.abs(gains.diagonal()) / most)
        # Where no limit acts, the gains are nearly a product, and that halves the work.
        is_product = self.is_interior and np.allclose(
            np.outer(roots, roots), gains / most, 0.01, 0
        )
        if is_product:
            basis = product(self._vectors * roots, self._vectors.T).astype(precision)

        def operator(move: Array) -> Array:
            size = length(move) or 1.0
            turned = compressed(freedom.spread(move / size, precision), basis, basis)
            image = (
                pack(turned) if is_product else expanded(halved * turned, basis, basis)
            )
            return size * most * freedom.gather(image)

        return operator

    def along(self, step: Array) -> "tuple[Envelope, float]":
        """Go to where the slope has halved, and return the share of the step taken."""
        first = dot(self.gradient, step)
        low, high, share, earlier = 0.0, 1.0, 1.0, (0.0, first)
        for _ in range(40):
            there = Envelope(
                self._task, self.move + share * step, self._old, self._penalty
            )
            slope = dot(there.gradient, step)
            if slope <= -first / 2 and (share == 1 or slope >= 0.7 * first):
                break
            low, high = (share, high) if slope < 0 else (low, share)
            # The slope is nearly piecewise linear, so secants find its kinks.
            rise = (slope - earlier[1]) / (share - earlier[0])
            guess = share - slope / rise if rise > 0 else low
            earlier, margin = (share, slope), (high - low) / 20
            share = (
                guess if low + margin < guess < high - margin / 20 else (low + high) / 2
            )
        return there, share
