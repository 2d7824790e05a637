"""The minimum of any smooth function of a correlation matrix."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import as_count, as_number
from ..linalg.arrays import Array, correlation_from
from ..linalg.underflow import ignoring_underflow
from ..objectives.user_functions import UserFunctions
from ..pickling import public
from ..problem.methods import ManifoldMethod
from ..problem.solution import Callback, Iteration
from ..problem.status import Status
from ..solvers.custom import solve_custom
from .results.stop import Stop, explain_minimum
from .settings import Settings
from .types import Answer, MatrixLike
from .validation.initial import factor_of, is_answer
from .validation.labels import Labels
from .validation.solving import check_method, read_monitor, read_search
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
        history: An `Iteration` for each step of the first descent, and for each trial
            of the search.
    """

    factor: Array = field(repr=False)
    cost: float
    converged: bool
    message: str
    status: Status = Status.CONVERGED
    history: tuple[Iteration, ...] = field(default=(), repr=False)

    @cached_property
    def matrix(self) -> Array:
        """The correlation matrix ``factor @ factor.T``."""
        return correlation_from(self.factor)

    def __post_init__(self) -> None:
        # Built now, since the caller may go on to change the factor.
        _ = self.matrix

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Releases before 0.6 stored no history, and of its end only the cost is known.
        history = (Iteration(state["cost"], math.nan, math.nan, "descent"),)
        vars(self).update(
            {"status": Stop.restore(state).status, "history": history, **state}
        )
        self.__post_init__()


@public
@ignoring_underflow
def minimize(
    cost: Callable[[Array], ArrayLike],
    n: int,
    rank: int | None = None,
    *,
    gradient: Callable[[Array], ArrayLike] | None = None,
    hessian: Callable[[Array, Array], ArrayLike] | None = None,
    initial: MatrixLike | Answer | None = None,
    method: ManifoldMethod = "auto",
    tolerance: float = 1e-10,
    search: bool = True,
    hops: int | None = None,
    seed: int = 0,
    max_time: float | None = None,
    max_iterations: int | None = None,
    callback: Callback | None = None,
) -> Minimum:
    """Minimise ``cost(X)`` over correlation matrices, of any rank or of limited rank.

    The answer is the best local minimum that was found, and carries no proof. At rank 1
    the matrices are isolated. Up to ``n = 12`` all are tried; beyond that, signs are
    flipped until no flip helps.

    Args:
        cost: Takes an ``(n, n)`` correlation matrix within the rank, and returns a
            number of any sign. Unless ``gradient`` is given, write it with
            ``autograd.numpy``. Except at the start, it may be infinite or NaN, or raise
            ``LinAlgError``, where it is undefined. Any other exception passes through.
        n: Number of variables.
        rank: The highest rank allowed; ``None``, or ``n`` and above, for no limit.
        gradient: Takes ``X`` and returns the ``(n, n)`` partial derivatives of the
            cost. They need not be symmetric, and their diagonal is ignored.
        hessian: Takes ``X`` and a symmetric ``D``, and returns the derivative of the
            gradient along ``D``. The default descent needs none. Otherwise it comes
            from autograd, or from differences of ``gradient`` if that is given.
        initial: A factor with unit rows, or any earlier result. The answer's factor is
            turned to lie nearest to it. By default it is random.
        method: As for `nearest_correlation`, except ``"dual-newton"``.
        tolerance: A descent ends when its next step would move the rows of the factor
            by about this much. Scaling or shifting the cost does not change that.
        search: Try other starts after the first.
        hops: How many. By default three, and more if they end at different minima.
        seed: Seeds the start and the search.
        max_time: Seconds allowed, checked between steps. If they run out in the search,
            the best minimum so far counts as converged, and its message says so.
        max_iterations: The most entries in the history.
        callback: Called with each `Iteration`; a true return value stops the run.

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
    n = as_count(n, "n")
    limit = math.inf if rank is None else as_count(rank, "rank")
    check_method(method, ManifoldMethod)
    if not as_number(tolerance, "tolerance") > 0:
        raise ValueError(f"tolerance must be positive, found {tolerance}")
    settings = Settings(
        method=method,
        search=search,
        hops=hops,
        initial=factor_of(initial, with_floor=True),
        seed=seed,
        max_time=max_time,
        max_iterations=max_iterations,
        callback=callback,
    )
    monitor, options = read_monitor(settings), read_search(settings, Labels(), n)
    start = options.initial
    if start is not None and start.shape[1] > limit and not is_answer(initial):
        raise ValueError(
            f"initial must have {n} rows and at most {rank} columns, found shape "
            f"{start.shape}"
        )
    functions, shape = UserFunctions(cost, gradient, hessian), (n, int(min(n, limit)))

    # Trial points may lie where the cost is undefined, which is no news to the user.
    with np.errstate(all="ignore"):
        found = solve_custom(functions, shape, tolerance, options, monitor)
    if not math.isfinite(found.cost):
        raise ValueError(
            "cost is not finite at the start; pass initial= where it is"
            + ", or a higher rank if it needs a definite matrix" * (shape[1] < n)
        )
    message = explain_minimum(found.status, method, monitor, found.factor())
    if not found.converged:
        warn(message, ConvergenceWarning)
    history = tuple(monitor.history)
    return Minimum(
        found.factor(), found.cost, found.converged, message, found.status, history
    )
