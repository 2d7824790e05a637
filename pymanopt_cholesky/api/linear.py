"""The minimum of a linear function of a correlation matrix, with its proof."""

from dataclasses import replace

import numpy as np

from ..linalg.arrays import EPSILON, Array
from ..linalg.underflow import ignoring_underflow
from ..objectives.linear import LinearCost
from ..pickling import public
from ..problem.constraints.base import InfeasibleError
from ..problem.methods import ManifoldMethod
from ..problem.solution import Callback
from ..solvers.custom.linear import solve_linear
from ..solvers.custom.run import Outcome
from .results.minimum import Minimum, minimum_of
from .settings import Settings
from .types import Answer, LinearLike, MatrixLike
from .validation.coefficients import read_coefficients
from .validation.constraints import explain_infeasibility
from .validation.region import read_descent, read_region
from .validation.solving import check_tolerance, read_monitor


@public
@ignoring_underflow
def minimize_linear(
    matrix: MatrixLike,
    rank: int | None = None,
    *,
    known: MatrixLike | None = None,
    lower: MatrixLike | None = None,
    upper: MatrixLike | None = None,
    tied: MatrixLike | None = None,
    linear: LinearLike | None = None,
    min_eigenvalue: float = 0.0,
    factors: int | None = None,
    initial: MatrixLike | Answer | None = None,
    method: ManifoldMethod = "auto",
    tolerance: float | None = None,
    search: bool = True,
    hops: int | None = None,
    seed: int = 0,
    max_time: float | None = None,
    max_iterations: int | None = None,
    callback: Callback | None = None,
) -> Minimum:
    """Minimise ``sum(matrix * X)`` over correlation matrices, and prove the minimum.

    Without ``rank`` or ``factors`` this is a semidefinite program, such as the
    relaxation of max-cut. The factor grows until the gap to ``lower_bound`` is within a
    millionth of ``sum_i |sum_{j != i} A_ij X_ij|``, for the symmetric part ``A``, or of
    its largest entry off the diagonal if that is more. With either, the bound is that
    of the same program, and its answer is rounded for the starts of a search.

    With a sparse matrix of over 3,000 rows, and neither ``factors`` nor limits on
    entries, the descent forms nothing ``(n, n)``, and the result's ``matrix`` waits
    until it is read. The proof is a sparse Cholesky factorisation. If that would take
    more than 400 MB, or more than the time that is left, the bound is a weak one,
    ``is_global`` is false, and the message says so.

    Args:
        matrix: Square, real and finite: an array, a DataFrame, or any format of
            ``scipy.sparse``. Only its symmetric part counts. Negate it for a maximum.
        rank: The highest rank allowed; ``None``, or ``n`` and above, for no limit. Rank
            1 gives a column of signs, such as a cut.
        known: As for `minimize`.
        lower: Likewise.
        upper: Likewise.
        tied: Likewise.
        linear: Likewise.
        min_eigenvalue: Likewise.
        factors: Likewise.
        initial: Likewise.
        method: Likewise.
        tolerance: Likewise. By default a descent goes only as far as the proof needs,
            which can leave the entries of the answer wrong in the fourth decimal.
        search: With ``rank`` or ``factors``, try other starts after the first.
        hops: How many.
        seed: Seeds the start and the search.
        max_time: Seconds allowed, for the proof too.
        max_iterations: The most entries in the history.
        callback: Called with each `Iteration`; a true return value stops the run.

    Raises:
        ValueError: If it is proven that no matrix meets the limits.

    Warns:
        ConvergenceWarning: If the result has not converged. It is still a valid
            correlation matrix, and its bound still holds.

    Example:
        Three variables cannot all disagree by more than a correlation of -1/2.

        >>> minimum = minimize_linear([[0, 1, 1], [1, 0, 1], [1, 1, 0]])
        >>> print(round(minimum.cost, 6), minimum.is_global)
        -3.0 True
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
    if tolerance is not None:
        check_tolerance(tolerance)
    slopes, unit, trace, labels = read_coefficients(matrix)
    limited = read_region(slopes.shape[0], rank, known, factors, settings, labels)
    region, options = limited.region, read_descent(settings, limited)
    monitor.measure_by(shrunk := unit * (1 - region.floor), trace)
    try:
        outcome = solve_linear(LinearCost(slopes), region, tolerance, options, monitor)
    except InfeasibleError as error:
        raise explain_infeasibility(error, limited.labels, settings) from None

    def value(whole: Array) -> float:
        return trace + unit * float(np.sum(slopes * whole)) / 2

    outcome = _in_units(outcome, shrunk, trace)
    return minimum_of(outcome, limited, value, method, monitor)


def _in_units(outcome: Outcome, unit: float, trace: float) -> Outcome:
    """Scale and shift an outcome, so that rounding spoils neither bound nor proof."""
    found = outcome.solution
    rounding = 2 * EPSILON * (abs(trace) + unit * abs(found.bound))
    cost, bound = trace + unit * found.cost, trace + unit * found.bound - rounding
    allowed = unit * outcome.allowed
    if found.cost - found.bound <= outcome.allowed:
        allowed += 4 * EPSILON * (abs(trace) + abs(cost))
    return outcome._replace(
        solution=replace(found, cost=cost, bound=bound), allowed=allowed
    )
