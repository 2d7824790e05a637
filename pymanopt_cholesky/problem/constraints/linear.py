"""Linear limits, on top of any bounds and ties."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Operator
from ...linalg.polyhedra import Nearest, Polyhedron
from .base import (
    LINEAR_MET,
    MET,
    UNCONSTRAINED,
    Constraints,
    Entrywise,
    InfeasibleError,
    Pins,
    Projection,
)
from .bounds import Bounds
from .face import linear_null_vectors
from .forms import Cells, Forms
from .ties import Ties


@dataclass(frozen=True)
class LinearLimits(Constraints):
    """The matrices within some bounds and ties whose forms lie between their ends.

    Given the multipliers of the forms, the nearest such matrix is the nearest within
    the bounds and ties to a shifted one. `Polyhedron` finds those multipliers.
    """

    _entrywise: Entrywise
    _forms: Forms
    _whole: "LinearLimits | None" = None

    @classmethod
    def within(cls, forms: Forms, entrywise: Entrywise) -> Constraints:
        """Return the limits, or just the bounds and ties if there are no forms."""
        return cls(entrywise or UNCONSTRAINED, forms) if forms else entrywise

    @property
    def entrywise(self) -> Entrywise:
        return self._entrywise

    @property
    def forms(self) -> Forms:
        return self._forms

    @cached_property
    def _unknowns(self) -> "_Unknowns":
        if self._whole:
            return self._whole._unknowns
        return _Unknowns(self.forms, self.entrywise)

    def check(self, reach: float) -> None:
        """Raise `InfeasibleError` if no entries up to this size meet the limits."""
        whole, cells = self._unknowns.polyhedron, self._unknowns.cells
        is_variance = self._unknowns.of(cells.rows == cells.columns)
        lower = np.maximum(whole.lower, np.where(is_variance, 0.0, -reach))
        box = whole.within(lower, np.minimum(whole.upper, reach))
        ones = np.ones(len(lower))
        if (witness := box.nearest(0 * ones, ones).witness) is not None:
            pull = witness @ whole.matrix
            is_bounded = np.isfinite(np.where(pull > 0, whole.lower, whole.upper))
            is_bounded &= np.abs(pull) > 1e-9 * np.abs(witness).max()
            blamed = self._unknowns.spread(is_bounded)
            named = np.column_stack([cells.rows[blamed], cells.columns[blamed]])
            raise InfeasibleError(named, self.forms.blamed(witness))

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        unknowns, gather = self._unknowns, self._unknowns.cells.gather
        nearest = unknowns.nearest(gather(matrix), gather(weights))[0]
        if nearest.multipliers.any():
            matrix = matrix + unknowns.scatter(nearest.shift, matrix)
        return self.entrywise.project(matrix, weights)

    def projection(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> Projection:
        unknowns, gather = self._unknowns, self._unknowns.cells.gather
        scales = gather(outer)
        nearest, gains = unknowns.nearest(
            (gather(matrix) + gather(step)) / scales, scales**2 / gather(slopes)
        )
        step = step + outer * unknowns.scatter(nearest.shift, step)
        own = self.entrywise.projection(step, matrix, outer, slopes)
        return _LinearProjection(own, unknowns, nearest, gains, scales)

    def multipliers(self, direction: Array, near: Array | None) -> Array:
        # From a point of the set, a normal direction projects back onto that point.
        gather, size = self._unknowns.cells.gather, self.forms.scale
        pull = gather(direction)
        unit = float(np.abs(pull).max()) / size or 1.0
        point = pull / unit + gather(0.0 if near is None else near)
        return unit * self._unknowns.nearest(point, gather(1.0))[0].multipliers

    def over(self, entrywise: Entrywise) -> Constraints:
        return LinearLimits.within(self.forms, entrywise)

    def packed(self) -> Constraints:
        return LinearLimits(self.entrywise.packed(), self.forms, self)

    def restricted(self, block: Array) -> Constraints:
        return LinearLimits.within(
            self.forms.restricted(block), self.entrywise.restricted(block)
        )

    def divided(self, divisor: float) -> Constraints:
        return LinearLimits(
            self.entrywise.divided(divisor), self.forms.divided(divisor)
        )

    def links(self) -> Array:
        involved = np.zeros(self.forms.n, bool)
        for form in self.forms.each:
            involved[form.variables] = True
        return np.asarray(self.entrywise.links() | np.outer(involved, involved))

    def pins(self, matrix: Array, met: float = MET) -> Pins | None:
        if (found := self.entrywise.pins(matrix, met)) is None:
            return None
        (rows, columns, values), pinned = found, matrix.copy()
        pinned[rows, columns] = pinned[columns, rows] = values
        excess = self.forms.excess(self.forms.values(pinned))
        return found if excess.max() <= LINEAR_MET * met / MET else None

    def contains(self, matrix: Array) -> bool:
        return self.entrywise.contains(matrix) and not self.forms.infeasibility(matrix)

    @cached_property
    def face(self) -> Array | None:
        known = None if self.forms.free_variances else self.forced().face
        return linear_null_vectors(self.forms, known)

    def forced(self) -> Entrywise:
        if self.forms.free_variances:
            return self.entrywise
        unknowns, ends, n = self._unknowns, self.forms.ends, self.forms.n
        box = unknowns.polyhedron
        lower, upper = np.maximum(box.lower, -1.0), np.minimum(box.upper, 1.0)
        middle, spans = (
            box.matrix @ (upper + lower) / 2,
            box.sizes @ (upper - lower) / 2,
        )
        rooms = np.array([middle + spans - ends.lowest, ends.highest - middle + spans])
        if not (forcing := np.argwhere(rooms <= self.forms.rounding)).size:
            return self.entrywise
        held, corner = np.zeros(len(lower), bool), 0 * lower
        for side, limit in forcing:
            row = (1 - 2 * side) * (np.arange(len(spans)) == limit) @ box.matrix
            # Rounding in the limit leaves an entry of little weight some room.
            counts = np.abs(row) > 1e-3 * np.abs(row).max()
            held |= counts
            corner[counts] = np.where(row > 0, upper, lower)[counts]
        marked = unknowns.scatter(held, like := np.empty((n, n))) > 0
        bounds = Bounds(*(np.broadcast_to(x, (n, n)) for x in self.intervals()))
        return Ties.within(
            self.ties() * ~marked,
            bounds.holding(marked, unknowns.scatter(corner, like)),
        )


class _Unknowns:
    """The entries that linear limits can move. The members of a tie are one unknown.

    Attributes:
        cells: The entries that count in the limits, and those tied to them.
        polyhedron: The limits on the unknowns.
    """

    def __init__(self, forms: Forms, entrywise: Entrywise) -> None:
        self.cells, matrix, ties = forms.cells, forms.matrix, entrywise.ties()
        self._owners: Array | None = None
        self._first: Array | slice = slice(None)
        if (touched := self.cells.gather(ties)).any():
            marked = forms.marked | np.isin(ties, touched[touched > 0])
            self.cells = Cells(marked)
            groups = self.cells.gather(ties)
            names = np.where(groups > 0, -groups, np.arange(len(groups)))
            _, self._first, self._owners = np.unique(
                names, return_index=True, return_inverse=True
            )
            owners = self._owners[self.cells.gather(forms.marked)]
            matrix = forms.composed(owners, np.ones(len(owners)), owners.max() + 1)
        lower, upper = (self.of(self.cells.gather(x)) for x in entrywise.intervals())
        slack = MET / 2 * forms.scale + forms.rounding
        self.polyhedron = Polyhedron(matrix, forms.ends, lower, upper, slack)

    def of(self, values: Array) -> Array:
        """Give each unknown the value of its first cell."""
        return values[self._first]

    def sums(self, values: Array) -> Array:
        """Give each unknown the sum over its entries of the whole matrix."""
        values = self.cells.counts * values
        return values if self._owners is None else np.bincount(self._owners, values)

    def spread(self, values: Array) -> Array:
        """Give each cell the value of its unknown."""
        return values if self._owners is None else values[self._owners]

    def scatter(self, values: Array, like: Array) -> Array:
        """Return `spread` as a matrix."""
        return self.cells.scatter(self.spread(values), like)

    def nearest(self, values: Array, weights: Array) -> tuple[Nearest, Array]:
        """Project some values of the cells; also return the unknowns' gains."""
        gains = 1 / self.sums(weights)
        if self._owners is not None:
            values = gains * self.sums(weights * values)
        return self.polyhedron.nearest(values.astype(float, copy=False), gains), gains


class _LinearProjection(Projection):
    def __init__(
        self,
        own: Projection,
        unknowns: _Unknowns,
        nearest: Nearest,
        gains: Array,
        scales: Array,
    ) -> None:
        super().__init__(own.step, own.shares, nearest.multipliers)
        self._unknowns, self._nearest, self._scales = unknowns, nearest, scales
        self._gains = nearest.free * gains

    @cached_property
    def _mixes(self) -> Array:
        return self._unknowns.polyhedron.normals(self._nearest, self._gains)

    def _normal(self, mix: Array, like: Array) -> Array:
        unknowns = self._unknowns
        own = unknowns.spread(self._gains * (mix @ unknowns.polyhedron.matrix))
        return unknowns.cells.scatter(self._scales * own, like)

    def normals(self, like: Array) -> Array:
        stack = [self._normal(mix, like) for mix in self._mixes]
        return np.reshape(stack, (-1, *like.shape))

    def held(self, derivative: Operator) -> Operator:
        unknowns, mixes = self._unknowns, self._mixes
        if not len(mixes):
            return derivative

        def operator(change: Array) -> Array:
            forces = unknowns.sums(self._scales * unknowns.cells.gather(change))
            parts = mixes @ (unknowns.polyhedron.matrix @ (self._gains * forces))
            image = derivative(change)
            image -= self._normal(parts @ mixes, change)
            return image

        return operator
