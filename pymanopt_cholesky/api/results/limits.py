"""The limits that an answer keeps when it is rounded, and their form in a pickle."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from ...linalg.arrays import Array
from ...problem.constraints.base import UNCONSTRAINED, Constraints
from ...problem.constraints.bounds import Bounds
from ...problem.constraints.forms import Form, Forms
from ...problem.constraints.linear import LinearLimits
from ...problem.constraints.ties import Ties
from .layout import Layout


@dataclass(frozen=True)
class Limits:
    """The limits as the user gave them.

    Attributes:
        constraints: Fixed entries, bounds, ties and linear limits.
        floor: The least eigenvalue allowed.
        max_condition: The greatest condition number allowed, if that is limited.
    """

    constraints: Constraints = UNCONSTRAINED
    floor: float = 0.0
    max_condition: float | None = None

    def state(self) -> dict[str, Any]:
        """Return plain data, for `restore`; a uniform bound takes no room."""
        constraints, arrays = self.constraints.entrywise, None
        if constraints:
            arrays = [
                _compact(np.asarray(each))
                for each in (*constraints.intervals(), constraints.ties())
            ]
        forms = self.constraints.forms
        linear = [astuple(x) for x in forms.each], forms.free_variances, forms.scale
        return {**vars(self), "constraints": arrays, "linear": linear}

    @classmethod
    def restore(cls, state: dict[str, Any] | None, layout: Layout) -> "Limits":
        """Rebuild the limits. Formats 1 to 3 hold only the entries that were on one."""
        n = len(layout.posed)
        if state is None:
            return cls(_pinned(layout), layout.floor)
        entrywise = UNCONSTRAINED
        if state["constraints"] is not None:
            lower, upper, groups = (
                _expanded(n, *each) for each in state["constraints"]
            )
            entrywise = Ties.within(groups, Bounds(lower, upper))
        # Format 4 has no linear limits.
        each, free_variances, scale = state.get("linear", ([], False, 1.0))
        forms = Forms(tuple(Form(*x) for x in each), n, free_variances, scale)
        constraints = LinearLimits.within(forms, entrywise)
        return cls(constraints, state["floor"], state["max_condition"])


def _compact(array: Array) -> tuple[Any, ...]:
    """Return the diagonal, one value for the rest, and the exceptions to that."""
    if not array.ndim:
        return 0, 0, np.zeros(0, int), np.zeros(0, int)
    usual = np.sort(array[-1])[len(array) // 2]
    cells = np.flatnonzero(np.triu(array != usual, 1))
    return array.diagonal().copy(), usual.item(), cells, array.flat[cells]


def _expanded(
    n: int, diagonal: Array, usual: float, cells: Array, values: Array
) -> Array:
    array, (rows, columns) = np.full((n, n), usual), divmod(cells, n)
    array[rows, columns] = array[columns, rows] = values
    np.fill_diagonal(array, diagonal)
    return array


def _pinned(layout: Layout) -> Constraints:
    if layout.pins is None:
        return UNCONSTRAINED
    rows, columns, values = layout.pins
    if layout.variances is not None:
        values = values / np.sqrt(layout.variances[rows] * layout.variances[columns])
    lower, upper = (np.full((layout.n, layout.n), end) for end in (-np.inf, np.inf))
    for limit in (lower, upper):
        limit[rows, columns] = limit[columns, rows] = values
    return Bounds(lower, upper).restricted(layout.posed)
