"""The outcome of `minimize` and `minimize_linear`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.arrays import Array, correlation_from, unit_rows
from ...linalg.underflow import ignoring_underflow
from ...pickling import public
from ...problem.solution import Iteration
from ...problem.status import Status
from ...solvers.custom.run import Outcome
from ...solvers.monitor import Monitor
from ..validation.labels import Labels, unwrap
from ..validation.region import Limited
from ..warning import ConvergenceWarning, warn
from .layout import Layout
from .loadings import principal_loadings
from .stop import Stop, explain_minimum
from .use import normal_draws, triangular_factor


@public
@dataclass(frozen=True, eq=False)
class Minimum:
    """The outcome of `minimize` and `minimize_linear`.

    Its matrices are DataFrames if a limit or the linear cost had labels.

    Attributes:
        factor: Unit rows, with ``matrix = floor * I + (1 - floor) * factor @ factor.T``
            for the floor `min_eigenvalue`. It has ``min(rank, n)`` columns, or for a
            convex cost as many as the proof needed.
        cost: The cost of `matrix`.
        converged: Whether this is a local minimum within the limits, to the tolerance
            asked.
        message: Why the search ended, and for a convex cost what is proven.
        status: The same, as a `Status`.
        history: An `Iteration` for each step of the first descent, and for each trial
            of the search.
        constraint_violation: The most by which a limit on the entries is missed.
        lower_bound: For a convex cost, no matrix within the limits costs less.
            Otherwise it is ``-inf``.
        allowed_gap: The gap to `lower_bound` that counts as a proof. It is a millionth
            of the cost's scale, which the function that was called defines.
        loadings: With ``factors``, the ``L`` of ``matrix = L @ L.T + diag(1 -
            |L_i|**2)``: orthogonal columns, the longest first. Otherwise ``None``.
    """

    factor: Array = field(repr=False)
    cost: float
    converged: bool
    message: str
    status: Status = Status.CONVERGED
    history: tuple[Iteration, ...] = field(default=(), repr=False)
    constraint_violation: float = 0.0
    lower_bound: float = -math.inf
    allowed_gap: float = field(default=0.0, repr=False)
    loadings: Array | None = field(default=None, repr=False)
    _layout: Layout = field(default=Layout(0, Labels()), repr=False)
    _factor: Array = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # The matrix is built from a copy, since the caller may change the factor.
        factor = np.array(unwrap(self.factor, "factor")[0])
        vars(self).update(_factor=factor, _layout=replace(self._layout, n=len(factor)))

    @cached_property
    @ignoring_underflow
    def matrix(self) -> Array:
        """The correlation matrix, which is built when it is first read."""
        return self._labelled(self._layout.matrix(correlation_from(self._factor)))

    @property
    def is_global(self) -> bool:
        """Whether it has converged, with a cost within `allowed_gap` of the bound."""
        return self.converged and self.cost - self.lower_bound <= self.allowed_gap

    @property
    def min_eigenvalue(self) -> float:
        """The floor that was asked for."""
        return self._layout.floor

    @ignoring_underflow
    def cholesky(self) -> Array:
        """Return a lower triangular ``L`` with ``L @ L.T == matrix``, to rounding."""
        return self._labelled(triangular_factor(*self._layout.root(self._factor)))

    @ignoring_underflow
    def sample(self, size: int, seed: int | np.random.Generator = 0) -> Array:
        """Return ``(size, n)`` normal draws with mean 0 and covariance `matrix`."""
        draws = normal_draws(*self._layout.root(self._factor), size, seed)
        labelled: Array = self._layout.labels.on_columns(draws)
        return labelled

    def _labelled(self, matrix: Array) -> Array:
        labelled: Array = self._layout.labels.on_matrix(matrix)
        return labelled

    def __getstate__(self) -> dict[str, Any]:
        # Plain data alone: no DataFrame, and no matrix that can be built again.
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        loadings = None if self.loadings is None else np.asarray(self.loadings)
        plain = {"loadings": loadings, "_layout": self._layout.state()}
        return {**state, **plain, "factor": state.pop("_factor")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Releases before 0.6 stored no history, and of its end only the cost is known.
        history = (Iteration(state["cost"], math.nan, math.nan, "descent"),)
        vars(self).update(
            {"status": Stop.restore(state).status, "history": history, **state}
        )
        if "_layout" in state:
            layout = Layout.restore(state["_layout"])
            vars(self).update(_layout=layout, **_rows(layout.labels, **state))
        self.__post_init__()


def _rows(
    labels: Labels, factor: Array, loadings: Array | None, **_: object
) -> dict[str, Any]:
    """Return the fields that have a row for each variable, with their labels."""
    return {
        "factor": labels.on_rows(factor),
        "loadings": None if loadings is None else labels.on_rows(loadings),
    }


def minimum_of(
    outcome: Outcome,
    limited: Limited,
    value: Callable[[Array], float],
    method: str,
    monitor: Monitor,
) -> Minimum:
    """Put the entries exactly on their limits, and warn of whatever falls short.

    Args:
        outcome: What the solvers found.
        limited: The limits.
        value: Returns the cost of a whole matrix, once its entries have been set.
        method: As the user named it.
        monitor: Holds the history.
    """
    found, region, constraints = outcome.solution, limited.region, limited.constraints
    factor, loadings = np.ascontiguousarray(found.factor()), None
    if region.factors:
        loadings = principal_loadings(factor)
        factor = unit_rows(triangular_factor(loadings, np.abs(factor[:, 0])))
        loadings *= (1 - region.floor) ** 0.5
    if limited.factors:
        loadings = np.zeros((1, 0)) if loadings is None else loadings
        loadings = np.pad(loadings, ((0, 0), (0, limited.factors - loadings.shape[1])))
    layout = Layout(region.n, limited.labels, region.floor)
    cost, violation = found.cost, 0.0
    if constraints:
        matrix = layout.matrix(correlation_from(factor))
        layout = replace(layout, pins=constraints.pins(matrix))
        if layout.pins is None:
            violation = constraints.missed_by(matrix)
            found.fail(Status.CONSTRAINTS_NOT_MET)
        elif (pinned := value(layout.matrix(correlation_from(factor)))) < math.inf:
            cost = pinned
    if found.status is Status.CONSTRAINTS_NOT_MET and not violation:
        found.status = Status.STALLED  # They are met, but the rounds did not settle.
    bound = found.bound if violation else min(found.bound, cost)
    message = explain_minimum(found.status, method, monitor, found.factor(), violation)
    if not found.converged:
        warn(message, ConvergenceWarning)
    if outcome.overshoot:
        warn(
            "convex=True, but the cost is not convex, or its gradient does not match "
            f"it: it fell {outcome.overshoot:.3g} below one of its tangents. There is "
            "no lower bound and no proof",
            UserWarning,
        )
    elif bound > -math.inf and not violation:
        gap = cost - bound
        message += (
            "; it is proven to be the global minimum"
            if gap <= outcome.allowed and found.converged
            else f"; it is not proven global{outcome.obstacle}, and may be up to "
            f"{gap:.3g} too high"
        )
    return Minimum(
        cost=float(cost),
        converged=found.converged,
        message=message,
        status=found.status,
        history=tuple(monitor.history),
        constraint_violation=violation,
        lower_bound=float(bound),
        allowed_gap=float(outcome.allowed),
        _layout=layout,
        **_rows(limited.labels, factor, loadings),
    )
