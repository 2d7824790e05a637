"""The nearest correlation matrix with the structure of a factor model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, correlation_from, principal_axes
from ..checks import as_count
from ..solvers.factor_model import solve_factor_model
from ..solvers.monitor import Iteration
from .labels import Labels
from .request import read_monitor, read_plan, read_request
from .warning import ConvergenceWarning, warn


@dataclass(frozen=True, eq=False)
class FactorModel:
    """A fitted factor model. It is the best minimum found, and carries no proof.

    Attributes:
        distance: The weighted distance from the target, as for `Result`.
        converged: Whether the solver finished; if not, a warning was issued.
        message: ``"converged"``, or why not.
    """

    distance: float
    converged: bool
    message: str
    _loadings: Array = field(repr=False)
    _labels: Labels = field(repr=False)

    @cached_property
    def loadings(self) -> Any:
        """``L``, of shape ``(n, factors)``: orthogonal columns, the longest first."""
        return self._labels.on_rows(self._loadings.copy())

    @cached_property
    def matrix(self) -> Any:
        """``L @ L.T + diag(1 - |L_i|**2)``, a valid correlation matrix."""
        return self._labels.on_matrix(correlation_from(self._loadings))

    def __str__(self) -> str:
        n, factors = self._loadings.shape
        lines = [f"Nearest {factors}-factor model: {n} variables"]
        if not self.converged:
            lines.append(f"NOT CONVERGED, valid but unfinished: {self.message}")
        lines.append(
            f"Distance: {self.distance:.8g} (the best found; there is no proof)"
        )
        return "\n".join(lines)


def nearest_factor_model(
    target: Any,
    factors: int,
    *,
    weights: Any = None,
    missing: str = "raise",
    search: bool = True,
    hops: int | None = None,
    seed: int = 0,
    max_time: float | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
) -> FactorModel:
    """Find the nearest matrix ``L @ L.T + diag(1 - |L_i|**2)`` with ``|L_i| <= 1``.

    Unlike under a rank limit, each variable keeps some variance of its own.

    Args:
        target: As for `nearest_correlation`; it is formed if it is not dense.
        factors: The number of columns of ``L``, at most ``n``.
        weights: Entry weights or variable weights.
        missing: ``"raise"``, or ``"ignore"`` to fill in NaN entries.
        search: Try further starts after the first.
        hops: How many; by default as for `nearest_correlation`.
        seed: Seeds the starts.
        max_time: Seconds after which the best model so far comes back.
        max_iterations: Likewise, as a number of iterations.
        callback: Called with each `Iteration`; a true return value stops the run.

    Example:
        >>> target = [[1, 0.72, 0.63], [0.72, 1, 0.56], [0.63, 0.56, 1]]
        >>> nearest_factor_model(target, 1).loadings.round(6).ravel().tolist()
        [0.9, 0.8, 0.7]
    """
    monitor = read_monitor(
        max_time=max_time, max_iterations=max_iterations, callback=callback
    )
    request = read_request(target, weights=weights, missing=missing)
    posed = request.posed
    factors = min(as_count(factors, "factors"), posed.n)
    plan = read_plan(request, factors, search=search, hops=hops, seed=seed)
    answer = solve_factor_model(posed, factors, plan, monitor)
    if answer.failure:
        warn(
            f"not converged: {answer.failure}. The matrix returned is valid",
            ConvergenceWarning,
        )
    loadings = principal_axes(answer.factor()[:, 1:])
    loadings *= np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    # A row on the surface of the ball must not round to a negative own variance.
    loadings /= np.maximum(1.0, (1 + 1e-15) * np.linalg.norm(loadings, axis=1))[:, None]
    return FactorModel(
        posed.distance(answer.cost),
        not answer.failure,
        answer.failure or "converged",
        loadings,
        request.labels,
    )
