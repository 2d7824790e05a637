"""The nearest covariance matrix."""

from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
from typing_extensions import Unpack

from ..linalg.arrays import Array
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from ..solvers.monitor import Monitor
from .free_variances import run_free
from .options import ARRAY_OPTIONS, CorrelationOptions, read_settings, spelled_out
from .results.layout import Layout
from .results.result import Result
from .run import run
from .settings import Settings
from .types import Frame, FrameT, MatrixLike
from .validation.labels import Labelled, Labels
from .validation.linear import read_limits
from .validation.matrices import read_dense, read_square
from .validation.request import read_request
from .validation.solving import read_monitor
from .warning import warn


@overload
def nearest_covariance(
    target: FrameT,
    rank: int | None = None,
    *,
    variances: Literal["fixed", "free"] = "fixed",
    **options: Unpack[CorrelationOptions],
) -> Result[FrameT]: ...


@overload
def nearest_covariance(
    target: MatrixLike,
    rank: int | None = None,
    *,
    variances: Literal["fixed", "free"] = "fixed",
    **options: Unpack[CorrelationOptions],
) -> Result[Array]: ...


@public
@spelled_out
@ignoring_underflow
def nearest_covariance(
    target: MatrixLike,
    rank: int | None = None,
    *,
    variances: Literal["fixed", "free"] = "fixed",
    **options: Unpack[CorrelationOptions],
) -> Result[Array | Frame]:
    """Find the valid covariance matrix nearest to ``target``.

    Args:
        target: A symmetric ``(n, n)`` array or DataFrame.
        rank: The highest rank allowed.
        variances: With ``"fixed"`` they stay exactly as they are: the correlations are
            repaired, and options, distance and certificate refer to those. A variable
            without variance keeps its row of zeros, and adds nothing to a linear limit.
            With ``"free"`` they move like any entry, and may be negative in the
            target. All is then in the covariance's own units. Each variance needs a
            positive weight, ``fixed`` may mark it, and the floor is any number from 0
            up, but does not go with a rank limit.
        **options: Those of `nearest_correlation`.

    Returns:
        A result whose ``matrix`` is a covariance, and whose ``factor`` is that of its
        correlations.

    Example:
        >>> nearest_covariance([[4.0, 7.0], [7.0, 9.0]]).matrix.round(6).tolist()
        [[4.0, 6.0], [6.0, 9.0]]
        >>> result = nearest_covariance([[1, 3], [3, 1]], variances="free")
        >>> result.matrix.round(6).tolist()
        [[2.0, 2.0], [2.0, 2.0]]
    """
    settings = read_settings(options)
    monitor = read_monitor(settings)
    if not isinstance(variances, str) or variances not in ("fixed", "free"):
        raise ValueError(f'variances must be "fixed" or "free", found {variances!r}')
    return (run_free if variances == "free" else _run_fixed)(
        target, rank, settings, monitor
    )


def _run_fixed(
    target: object, rank: int | None, settings: Settings, monitor: Monitor
) -> Result:
    """Scale to correlations, repair those, and scale back."""
    matrix, labels = read_dense(target, missing=settings.missing, covariance=True)
    n, variances = len(matrix), matrix.diagonal().copy()
    kept = np.flatnonzero(variances) if variances.any() else np.arange(1)
    if len(kept) < n:
        _check_dropped(matrix, labels, settings.fixed)
        arrays = {name: getattr(settings, name) for name in ARRAY_OPTIONS}
        cut = {
            name: _keep(each, name, labels, n, kept) for name, each in arrays.items()
        }
        cut["linear"] = [
            (given[np.ix_(*given.ndim * [kept])], *ends)
            for given, *ends in read_limits(settings.linear, labels, n)
        ]
        settings = replace(settings, **cut)

    deviations = np.sqrt(np.where(variances > 0, variances, 1.0))[kept]
    correlations = matrix[np.ix_(kept, kept)] / np.outer(deviations, deviations)
    np.fill_diagonal(correlations, 1.0)
    if labels.index is None and len(kept) == n:
        request = read_request(correlations, settings)
    else:
        names = [labels.name(position) for position in kept]
        request = read_request(Labelled(correlations, names, names), settings)
    dropped = (variances == 0)[:, None] | (variances == 0)
    erased = np.count_nonzero(dropped & (np.abs(matrix) > 0)) // 2
    request = replace(
        request,
        problem=replace(request.problem, is_rounded=True),
        constants=int(np.sum(variances == 0)),
        erased=int(erased),
    )

    def scale_back(layout: Layout) -> Layout:
        pins = layout.pins
        if pins is not None:
            first, second, values = pins
            rows, columns = kept[first], kept[second]
            scaled = values * deviations[first] * deviations[second]
            unchanged = values == correlations[first, second]
            pins = rows, columns, np.where(unchanged, matrix[rows, columns], scaled)
        return replace(
            layout,
            n=n,
            labels=labels,
            pins=pins,
            variances=variances,
            kept=kept if len(kept) < n else None,
        )

    return run(request, rank, settings, monitor, scale_back)


def _check_dropped(matrix: Array, labels: Labels, fixed: Any) -> None:
    """Report covariances of a variable without variance, which have to become zero."""
    faulty = (matrix.diagonal() == 0)[:, None] & (np.abs(matrix) > 0)
    if fixed is not None:
        marks = read_square(fixed, "fixed", labels, len(matrix)) == 1
        for row, column in np.argwhere(faulty & (marks | marks.T))[:1]:
            raise ValueError(
                f"the fixed entry {labels.cell(row, column)} is infeasible: variable "
                f"{labels.name(row)!r} has no variance, so its covariances are 0"
            )
    for row, column in np.argwhere(faulty)[:1]:
        warn(
            f"variable {labels.name(row)!r} has no variance, but "
            f"{labels.cell(row, column)} is {matrix[row, column]:.6g}. Such entries "
            "are set to 0, and the distance does not count them",
            UserWarning,
        )


def _keep(value: Any, name: str, labels: Labels, n: int, kept: Array) -> Any:
    """Cut an argument down to the variables that have a variance."""
    if value is None or np.isscalar(value):
        return value
    array = labels.align(value, name, rows_only=name == "initial")
    if array.ndim == 0:
        return value
    if (name == "initial" or array.ndim == 1) and len(array) == n:
        return array[kept]
    return read_square(array, name, Labels(), n)[np.ix_(kept, kept)]
