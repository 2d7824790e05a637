"""The minimum of any smooth function of a correlation matrix."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..checks import as_count
from ..linalg.threads import one_pool
from ..linalg.underflow import ignoring_underflow
from ..objectives.user.functions import Backend, UserFunctions
from ..pickling import public
from ..problem.constraints.base import InfeasibleError
from ..problem.methods import ManifoldMethod
from ..problem.solution import Callback
from ..solvers.custom.solve import Task, solve_custom
from .results.minimum import Minimum, minimum_of
from .settings import Settings
from .types import Answer, LinearLike, MatrixLike
from .validation.constraints import explain_infeasibility
from .validation.region import read_descent, read_region
from .validation.solving import check_tolerance, read_monitor


@public
@ignoring_underflow
def minimize(
    cost: Callable[[Any], Any],
    n: int,
    rank: int | None = None,
    *,
    gradient: Callable[[Any], Any] | None = None,
    hessian: Callable[[Any, Any], Any] | None = None,
    backend: Backend = "autograd",
    argument: Literal["matrix", "factor"] = "matrix",
    known: MatrixLike | None = None,
    lower: MatrixLike | None = None,
    upper: MatrixLike | None = None,
    tied: MatrixLike | None = None,
    linear: LinearLike | None = None,
    min_eigenvalue: float = 0.0,
    factors: int | None = None,
    convex: bool = False,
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
    """Minimise ``cost(X)`` over correlation matrices, within any limits.

    The answer is the best local minimum that was found. It carries a proof only with
    ``convex=True``. At rank 1 the matrices are isolated. Up to ``n = 12`` all are
    tried; beyond that, signs are flipped until no flip helps.

    The cost is called only for valid matrices within the rank and above the floor, but
    may be called outside the limits on entries. A converged answer meets those as
    `nearest_correlation` does: entries exactly, and linear limits to 1e-10 of their
    size. If a limit has pandas' labels, the others are aligned with it, the cost gets
    arrays in its order, and the answer has its labels.

    Args:
        cost: Takes an ``(n, n)`` correlation matrix, and returns a number of any sign.
            Unless ``gradient`` is given, the back end differentiates it. Except at the
            start, it may be infinite or NaN, or raise ``LinAlgError``, where it is
            undefined. Any other exception passes through.
        n: Number of variables.
        rank: The highest rank allowed; ``None``, or ``n`` and above, for no limit.
        gradient: Takes ``X`` and returns the ``(n, n)`` partial derivatives of the
            cost. They need not be symmetric, and their diagonal is ignored.
        hessian: Takes ``X`` and a symmetric ``D``, and returns the derivative of the
            gradient along ``D``. The default descent needs none. Otherwise it comes
            from the back end, or from differences of ``gradient`` if that is given.
        backend: What the functions are written in: ``"autograd"``, which takes plain
            NumPy too if ``gradient`` is given, ``"jax"`` or ``"torch"``. The work is in
            double precision, and none of their global settings is changed.
        argument: With ``"factor"``, the functions take the ``(n, rank)`` factor ``Y``,
            and nothing of size ``(n, n)`` is formed. The cost must depend on
            ``Y @ Y.T`` alone. The limits below and ``convex`` need ``"matrix"``.
        known: The ``(n, n)`` values that entries must take, with NaN where they are
            free. One triangle is enough.
        lower: As for `nearest_correlation`.
        upper: Likewise.
        tied: Likewise.
        linear: Likewise.
        min_eigenvalue: Likewise. ``rank`` then counts the columns of the factor.
        factors: Asks for ``X = L @ L.T + diag(1 - |L_i|**2)`` with so many columns in
            ``L``, in place of ``rank``. Each variable's own variance, ``1 - |L_i|**2``,
            is then at least ``min_eigenvalue``.
        convex: Your word that the cost is convex over all correlation matrices above
            the floor. The result then has a lower bound. Without a rank limit, the rank
            grows until the gap to it is within 1e-6 of the cost's scale: the median
            change in the cost a tenth of the way from the answer to a random matrix.
            With a rank limit or ``factors``, the bound is the minimum without them, for
            which the cost is called at any rank.
        initial: A factor with unit rows, loadings for ``factors``, or any earlier
            result. The answer's factor is turned to lie nearest to it. By default it is
            random.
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

    Raises:
        ValueError: If it is proven that no correlation matrix meets the limits. The
            message then says "infeasible".

    Warns:
        UserWarning: If the cost is said to be convex, and is seen not to be. There is
            then no bound and no proof.
        ConvergenceWarning: If the result has not converged. It is still a valid
            correlation matrix.

    Example:
        The sum of the entries is least, zero, when the rows of the factor cancel.

        >>> import autograd.numpy as anp
        >>> minimum = minimize(lambda X: anp.sum(X), n=3, rank=2)
        >>> print(minimum.matrix[0].round(6))
        [ 1.  -0.5 -0.5]

        It is convex, so that can be proven. Here one entry is known, too.

        >>> known = [[1, 0.5, None], [None, 1, None], [None, None, 1]]
        >>> minimum = minimize(lambda X: anp.sum(X), n=3, known=known, convex=True)
        >>> print(round(minimum.cost, 6), minimum.is_global)
        0.535898 True
    """
    settings = Settings(
        lower=lower,
        upper=upper,
        tied=tied,
        linear=linear,
        min_eigenvalue=min_eigenvalue,
        method=method,
        search=search,
        hops=hops,
        initial=initial,
        seed=seed,
        max_time=max_time,
        max_iterations=max_iterations,
        callback=callback,
    )
    monitor = read_monitor(settings)
    check_tolerance(tolerance)
    if not isinstance(convex, (bool, np.bool_)):
        raise TypeError(f"convex must be True or False, found {convex!r}")
    if argument not in ("matrix", "factor"):
        raise ValueError(f'argument must be "matrix" or "factor", found {argument!r}')
    if argument == "factor":
        _refuse_with_factor(
            known=known,
            lower=lower,
            upper=upper,
            tied=tied,
            linear=linear,
            min_eigenvalue=min_eigenvalue or None,
            factors=factors,
            convex=convex or None,
        )
    limited = read_region(as_count(n, "n"), rank, known, factors, settings)
    region, options = limited.region, read_descent(settings, limited)
    functions = UserFunctions(cost, gradient, hessian, backend)
    if method != "auto":
        functions.cost.load_pymanopt()
    task = Task(functions, argument == "factor", bool(convex), tolerance)

    # Trial points may lie where the cost is undefined, which is no news to the user.
    # NumPy keeps its threads, since most of the work is as a rule the user's.
    with np.errstate(all="ignore"), one_pool(region.n, held="scipy"):
        try:
            outcome = solve_custom(task, region, options, monitor)
        except InfeasibleError as error:
            raise explain_infeasibility(error, limited.labels, settings) from None
        if not math.isfinite(outcome.solution.cost):
            raise ValueError(
                "cost is not finite at the start; pass initial= where it is"
                + ", or a higher rank if it needs a definite matrix"
                * (region.rank < region.n)
            )
        return minimum_of(outcome, limited, functions.value, method, monitor)


def _refuse_with_factor(**arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f'{name} needs argument="matrix", found "factor"')
