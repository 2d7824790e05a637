"""The step for a sparse linear cost: successive over-relaxation of the rows.

With the others held, a row's best place is opposite its gradient; going there row by
row is the mixing method of Wang, Chang and Kolter (2017). Going almost as far again
needs about the square root of the sweeps. That is done to the rows before they are
scaled to length 1, which saves finding a second length. Rows that share no entry move
together, so a sweep takes little more than one product: a fifth of a step of L-BFGS.
"""

import math

import numpy as np

from ...linalg.arrays import Array, Precision, inner, row_norms
from ...linalg.elimination import Symmetric
from ...linalg.graphs import colours
from ...objectives.base import Local
from ...objectives.linear import LinearCost
from ..monitor import Monitor
from .progress import Progress

# The best over-relaxation grows with the sweeps that a problem needs. After k of them
# it falls short of 2 by about twice this number over k.
_DAMPING = 5.0
# A step has so many sweeps, and this share of those so far. To judge it takes four.
_SWEEPS, _SHARE = 10, 0.15
# Single precision serves while a step gains more than this share of the scale.
_ROUGH = 1e-11
# Gives a row without a gradient a direction. Its square is a single-precision number.
_TINY = 1e-15


class Sweeps:
    """Steps of several sweeps each, over the rows of one cost."""

    allows_jumps = False

    def __init__(self, cost: LinearCost) -> None:
        sets = list(colours(cost.slopes))
        self._order, ends = np.concatenate(sets), np.cumsum([len(x) for x in sets])
        self._places = np.argsort(self._order)
        # Only the direction of a row's gradient counts, so all can be of one size.
        matrix = cost.slopes[self._order]
        sizes = cost.row_weights[self._order, 0].repeat(np.diff(matrix.indptr))
        entries, starts = -matrix.data / sizes, matrix.indptr
        columns = self._places.astype(starts.dtype)[matrix.indices]

        def block(rows: slice, precision: Precision) -> Symmetric:
            own = starts[rows.start : rows.stop + 1]
            span, shape = slice(own[0], own[-1]), (len(own) - 1, matrix.shape[1])
            parts = entries[span].astype(precision), columns[span], own - own[0]
            return type(matrix)(parts, shape=shape)

        self._rows = [
            slice(end - len(x), end) for x, end in zip(sets, ends, strict=True)
        ]
        self._block = block
        self._blocks: dict[Precision, list[Symmetric]] = {}
        self.restart()

    def restart(self) -> None:
        self._count, self._gain = 0, math.inf

    def renew(self) -> None:
        """Do nothing, since a sweep needs no curvature."""

    def advance(self, progress: Progress) -> None:
        here = progress.here
        is_rough = self._gain > _ROUGH * here.scale
        point = self._swept(
            here, np.float32 if is_rough else np.float64, progress.monitor
        )
        after = here.cost.at(here.cost.geometry.nearest(point))
        # Small gains drown in the value's rounding error, but slopes show them.
        self._gain = abs(inner(here.point - point, here.gradient + after.gradient)) / 2
        if after.value > here.value + here.noise:
            # Without over-relaxation, no sweep can raise the cost.
            after, self._count = here, 0
        progress.accept(after, self._gain)

    def _swept(self, here: Local, precision: Precision, monitor: Monitor) -> Array:
        if precision not in self._blocks:
            self._blocks[precision] = [self._block(x, precision) for x in self._rows]
        point = here.point.take(self._order, axis=0).astype(precision, order="C")
        lengths = row_norms(here.euclidean_gradient) / here.cost.row_weights
        pulls = point * (lengths[self._order] / self._relaxation()).astype(precision)
        parts = [(pulls[rows], point[rows]) for rows in self._rows]
        ones, first = np.ones((point.shape[1], 1), precision), pulls[:, 0]
        for _ in range(int(_SWEEPS + _SHARE * self._count)):
            pulls *= 1 - self._relaxation()
            first += _TINY
            for block, (pull, rows) in zip(self._blocks[precision], parts, strict=True):
                pull += block @ point
                np.divide(pull, np.sqrt((pull * pull).dot(ones)), out=rows)
            self._count += 1
            monitor.work += 1
            if monitor.stopped():
                break
        return point.take(self._places, axis=0).astype(np.float64, copy=False)

    def _relaxation(self) -> float:
        return 2 / (1 + _DAMPING / (self._count + _DAMPING))
