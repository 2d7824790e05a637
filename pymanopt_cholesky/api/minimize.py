"""The minimum of any smooth function of a low-rank correlation matrix."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import as_count, as_factor, as_number
from ..linalg.arrays import Array, correlation_from, unit_rows
from ..linalg.underflow import ignoring_underflow
from ..objectives.custom import MatrixCost, MatrixExpansion
from ..pickling import public
from ..problem.methods import ManifoldMethod
from ..problem.status import Status
from ..solvers.custom import Ending, best_signs, descend_custom
from .options import with_defaults
from .results.stop import Stop, explain_minimum
from .validation.settings import check_method, read_monitor
from .warning import ConvergenceWarning, warn


@public
@dataclass(frozen=True, eq=False)
class Minimum:
    """The outcome of `minimize`.

    Attributes:
        factor: Shape ``(n, min(rank, n))``, with unit rows.
        cost: The cost of `matrix`.
        converged: Whether this is a local minimum, to the tolerance asked.
        message: Why the search ended.
        status: The same, as a `Status`.
    """

    factor: Array = field(repr=False)
    cost: float
    converged: bool
    message: str
    status: Status = Status.CONVERGED

    @cached_property
    def matrix(self) -> Array:
        """The correlation matrix ``factor @ factor.T``."""
        return correlation_from(self.factor)

    def __post_init__(self) -> None:
        # Built now, since the caller may go on to change the factor.
        _ = self.matrix

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"status": Stop.restore(state).status, **state})
        self.__post_init__()


@public
@ignoring_underflow
def minimize(
    cost: Callable[[Array], ArrayLike],
    n: int,
    rank: int,
    *,
    gradient: Callable[[Array], ArrayLike] | None = None,
    hessian: Callable[[Array, Array], ArrayLike] | None = None,
    initial: ArrayLike | Minimum | None = None,
    method: ManifoldMethod = "auto",
    tolerance: float = 1e-10,
    seed: int = 0,
    max_time: float | None = None,
) -> Minimum:
    """Find a local minimum of ``cost(X)`` over correlation matrices of limited rank.

    The minimum need not be global: if the cost may have several, try several seeds.
    At rank 1 the matrices are isolated. Up to ``n = 12`` all are tried; beyond that,
    signs are flipped one at a time until no flip helps.

    Args:
        cost: Takes an ``(n, n)`` correlation matrix and returns a number. Unless
            ``gradient`` is given, write it with ``autograd.numpy``. It may be infinite
            or NaN where it is undefined, except at the start.
        n: Number of variables.
        rank: The largest rank allowed; above ``n`` it means ``n``.
        gradient: Takes ``X`` and returns the ``(n, n)`` partial derivatives of the
            cost. They need not be symmetric, and their diagonal is ignored.
        hessian: Takes ``X`` and a symmetric ``D``, and returns the derivative of the
            gradient along ``D``. By default it comes from autograd, or from differences
            of ``gradient`` if that is given.
        initial: A factor with unit rows, or an earlier result. By default it is random.
        method: As for `nearest_correlation`, except ``"dual-newton"``. ``"auto"`` is
            trust regions, followed by Newton's method if they stall.
        tolerance: The search ends when the gradient is this small beside the cost's
            typical curvature. Scaling or shifting the cost does not change that test.
        seed: Decides the random start.
        max_time: Seconds allowed, checked between iterations.

    Warns:
        ConvergenceWarning: If the result has not converged. It is still a valid
            correlation matrix.

    Example:
        The sum of the entries is least, zero, when the rows of the factor cancel.

        >>> import autograd.numpy as anp
        >>> minimum = minimize(lambda X: anp.sum(X), n=3, rank=2)
        >>> print(minimum.matrix[0].round(6))
        [ 1.  -0.5 -0.5]
    """
    n, rank = as_count(n, "n"), as_count(rank, "rank")
    check_method(method, ManifoldMethod)
    if not as_number(tolerance, "tolerance") > 0:
        raise ValueError(f"tolerance must be positive, found {tolerance}")
    monitor = read_monitor(with_defaults({"max_time": max_time}))
    functions = MatrixCost(cost, gradient, hessian)
    rng = np.random.default_rng(as_count(seed, "seed", least=0))
    start = _start(initial, n, rank, rng)

    # Trial points may lie where the cost is undefined, which is no news to the user.
    with np.errstate(all="ignore"):
        here = MatrixExpansion(functions, start)
        if start.shape[1] == 1:
            ending = best_signs(here, monitor)
        elif math.isfinite(here.cost):
            ending = descend_custom(here, method, tolerance, monitor, rng)
        else:
            ending = Ending(here, Status.NOT_FINITE)
    point, value, status = ending.here.point, ending.here.cost, ending.status
    if not math.isfinite(value):
        raise ValueError("cost is not finite at the start; pass initial= where it is")
    message = explain_minimum(status, point, ending.slope)
    if status is not Status.CONVERGED:
        warn(message, ConvergenceWarning)
    return Minimum(point, value, status is Status.CONVERGED, message, status)


def _start(initial: Any, n: int, rank: int, rng: np.random.Generator) -> Array:
    columns = min(n, rank)
    if initial is None:
        # Orthonormal columns keep the start well away from matrices of lower rank.
        return unit_rows(np.linalg.qr(rng.normal(size=(n, columns)))[0])
    if isinstance(initial, Minimum):
        initial = initial.factor
    factor = as_factor(initial, "initial")
    if len(factor) != n or factor.shape[1] > rank:
        raise ValueError(
            f"initial must have {n} rows and at most {rank} columns, found shape "
            f"{factor.shape}"
        )
    if factor.shape[1] > n:
        factor = np.linalg.qr(factor.T)[1].T
    # No gradient ever leads out of a column of zeros.
    padding = 1e-3 * rng.normal(size=(n, columns - factor.shape[1]))
    return unit_rows(np.hstack([factor, padding]))
