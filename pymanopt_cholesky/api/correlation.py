"""The nearest correlation matrix."""

from typing import overload

from typing_extensions import Unpack

from ..linalg.arrays import Array
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from .options import CorrelationOptions, read_settings, spelled_out
from .results.result import Result
from .run import run
from .types import Frame, FrameT
from .validation.request import read_request
from .validation.solving import read_monitor
from .validation.targets import SampleCorrelation, TargetLike


@overload
def nearest_correlation(
    target: FrameT | SampleCorrelation[FrameT],
    rank: int | None = None,
    **options: Unpack[CorrelationOptions],
) -> Result[FrameT]: ...


@overload
def nearest_correlation(
    target: TargetLike, rank: int | None = None, **options: Unpack[CorrelationOptions]
) -> Result[Array]: ...


@public
@spelled_out
@ignoring_underflow
def nearest_correlation(
    target: TargetLike, rank: int | None = None, **options: Unpack[CorrelationOptions]
) -> Result[Array | Frame]:
    """Find the valid correlation matrix nearest to ``target``.

    The same call gives the same result. Neither the inputs nor NumPy's global random
    state are touched. A DataFrame in gives DataFrames out, and labelled weights, masks
    and bounds are aligned by label.

    Args:
        target: A symmetric ``(n, n)`` array, DataFrame or SciPy sparse matrix, or what
            `correlation_of` returns. A NaN takes the value of its mirror cell.
        rank: The highest rank allowed; ``None``, or ``n`` and above, for no limit. With
            a floor, it counts the columns of the factor.
        weights: ``(n, n)`` entry weights ``W >= 0``, or ``n`` variable weights ``w``,
            for which ``W_ij = w_i w_j``. Without a rank limit, known entries of weight
            0 stay as near their values as the others allow.
        metric: A positive definite ``Omega``, in place of ``weights``.
        fixed: An ``(n, n)`` mask of the entries that keep the target's value. To mark
            an entry is to mark its mirror too.
        lower: A bound on the entries off the diagonal: a number, or an ``(n, n)`` array
            with NaN or infinity where there is none.
        upper: Likewise, from above.
        tied: ``(n, n)`` whole numbers: entries with the same positive number get one
            value. It is mirrored, and its diagonal is ignored.
        linear: Limits ``[(A, lowest, highest), ...]`` on ``sum(A * X)``, with ``None``
            for an open side. ``A`` is ``(n, n)``, or a vector ``w`` that stands for the
            variance ``w @ X @ w``. Each holds to 1e-10 of the Frobenius norm of ``A``.
        min_eigenvalue: A floor in ``[0, 1)`` for the eigenvalues of the answer.
        max_condition: The most that the largest eigenvalue over the smallest may be.
            It does not go with a rank limit.
        missing: ``"raise"``, or ``"ignore"`` to give NaN entries weight 0 and fill
            them in: without a rank limit, so that the determinant is greatest.
        method: ``"auto"`` picks the quickest. The others are ``"trust-regions"`` and
            ``"conjugate-gradient"``; the paper's ``"fletcher-reeves"``,
            ``"polak-ribiere"``, ``"newton"``, ``"levenberg-marquardt"`` and
            ``"steepest-descent"``; and ``"dual-newton"``, which takes no entry weights,
            and no limits but a floor and linear ones.
        search: Look for a better minimum when the first is not proven global.
        hops: The number of further starts that the search tries. By default it goes
            on while it keeps finding other minima, for some seconds at most.
        initial: A factor with unit rows, of any width, or any earlier result.
        seed: Seeds the start and the search.
        max_time: Seconds after which the best valid matrix so far comes back. The clock
            is read between steps, so the start, or one eigendecomposition, can overrun.
        max_iterations: Likewise, as a number of entries in the history, of which the
            first is the start. With it, a descent goes on however little it gains.
        callback: Called with each `Iteration`; a true return value stops the run.

    Returns:
        The matrix, its factor, its distance and its certificate.

    Raises:
        ValueError: If an argument has a bad value, or if the limits are proven
            infeasible.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> target = [[1, -0.198, -0.3827], [-0.198, 1, -0.2416], [-0.3827, -0.2416, 1]]
        >>> result = nearest_correlation(target, rank=2)
        >>> result.matrix[0].round(4).tolist()
        [1.0, -0.4068, -0.6277]
        >>> result.certificate.is_global
        True
    """
    settings = read_settings(options)
    monitor = read_monitor(settings)
    return run(read_request(target, settings), rank, settings, monitor)
