"""The values that an entry can take in a valid correlation matrix."""

from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from typing_extensions import NamedTuple

from ..imports import loading
from ..linalg.arrays import Array
from ..linalg.threads import one_pool
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from .types import Frame, FrameT, MatrixLike, MatrixT
from .validation.constraints import read_mask
from .validation.labels import Labels, plain_tables, restored_tables, split_square
from .validation.matrices import refuse
from .validation.targets import SampleCorrelation, TargetLike, read_whole
from .warning import ConvergenceWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ACCURACY = 1e-6
# A run that is over within this many seconds shows no bar.
_DELAY = 0.5


@public
class CorrelationRange(NamedTuple, Generic[MatrixT]):
    """The ends of each entry's range. Other entries hold the target in both.

    Attributes:
        lower: Shape ``(n, n)``: the lowest values.
        upper: The highest.
    """

    lower: MatrixT
    upper: MatrixT

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (plain_tables(self),)

    @classmethod
    def _restored(cls, state: list[Any]) -> "CorrelationRange[Any]":
        return cls(*restored_tables(state))

    def plot(self, values: MatrixLike | None = None) -> "Figure":
        """Draw a bar for each entry that has room. Needs the ``plot`` extra.

        Args:
            values: A matrix whose entries to mark, such as the target or a completion.
        """
        from ..plots import draw_ranges

        (lower, labels), upper = (
            split_square(self.lower, "lower"),
            np.asarray(self.upper),
        )
        marks = None if values is None else labels.align(values, "values")
        names = [str(labels.name(position)) for position in range(len(lower))]
        return draw_ranges(
            lower, upper, np.argwhere(np.triu(lower < upper)), names, marks
        )


@overload
def correlation_range(
    target: FrameT | SampleCorrelation[FrameT],
    entries: MatrixLike | None = None,
    *,
    progress: bool | None = None,
) -> CorrelationRange[FrameT]: ...


@overload
def correlation_range(
    target: TargetLike,
    entries: MatrixLike | None = None,
    *,
    progress: bool | None = None,
) -> CorrelationRange[Array]: ...


@public
@ignoring_underflow
def correlation_range(
    target: TargetLike,
    entries: MatrixLike | None = None,
    *,
    progress: bool | None = None,
) -> CorrelationRange[Array | Frame]:
    """Find the lowest and the highest value of each gap, or of each marked entry.

    Each range is that of one entry, with the known entries held and all gaps free: two
    entries cannot as a rule be at their ends together. Most ranges are in closed form.
    The others take two semidefinite programs each, in as many unknowns as there are
    gaps, or known entries if those are fewer.

    A matrix that is valid to 1e-10 reaches each end, and no valid matrix passes it by
    more than 1e-6. An end for which that cannot be shown is undecided: it comes with a
    `ConvergenceWarning`, and is a proven outer bound, at worst 1 or -1.

    Args:
        target: A symmetric ``(n, n)`` array or DataFrame, with NaN in its gaps.
        entries: A mask of the entries to free in turn; by default, the gaps. One that
            no value makes valid gets NaN.
        progress: Show a progress bar; by default, only on a terminal.

    Raises:
        ValueError: If it is proven that no entry has a range. It says "infeasible".

    Example:
        >>> target = [[1, None, 0.8], [None, 1, 0.8], [0.8, 0.8, 1]]
        >>> [round(float(end[0, 1]), 6) for end in correlation_range(target)]
        [0.28, 1.0]
    """
    with loading():
        from tqdm import tqdm

        from ..solvers.ranges.entries import ranges

    matrix, labels = read_whole(target)
    n, off = len(matrix), np.diag(np.abs(matrix.diagonal() - 1) > 1e-6)
    refuse(
        off, matrix, labels, "ranges are infeasible unless target has 1 on its diagonal"
    )
    cells = marked_cells(matrix, entries, labels)
    lower, upper = matrix.copy(), matrix.copy()
    np.fill_diagonal(matrix, 1.0)
    with one_pool(n):
        bar = tqdm(
            ranges(matrix, cells),
            total=len(cells),
            unit="entry",
            delay=_DELAY * (progress is None),
            leave=False,
            disable=None if progress is None else not progress,
        )
        reached, bounds = np.hsplit(np.array(list(bar)).reshape(-1, 4).clip(-1, 1), 2)
    if len(cells) and np.isnan(bounds).all():
        raise ValueError(
            "the known entries of target are infeasible: no values "
            f"{'in its gaps' if entries is None else 'of one marked entry'} make it "
            "valid. Repair it first, with nearest_correlation"
        )
    reached = _tidied(reached, bounds, matrix[cells[:, 0], cells[:, 1]])
    doubts = np.where(np.isnan(bounds), 0.0, np.abs(bounds - reached))
    undecided = ~(doubts <= _ACCURACY)
    found = np.where(undecided, bounds, reached)
    for ends, values in zip((lower, upper), found.T, strict=True):
        ends[cells[:, 0], cells[:, 1]] = ends[cells[:, 1], cells[:, 0]] = values
    if count := undecided.any(axis=1).sum():
        worst = doubts.max(axis=1)
        amount = "" if np.isnan(worst).any() else f" by about {worst.max():.0e}"
        warn(
            f"{count} of the ranges, such as that of "
            f"{labels.cell(*cells[worst.argmax()])}, {'is' if count == 1 else 'are'} "
            "undecided: the known entries are so nearly singular that their last "
            "digits move the ends. Those ends are given as bounds that no valid matrix "
            f"passes, and may be too far out{amount}",
            ConvergenceWarning,
        )
    return CorrelationRange(labels.on_matrix(lower), labels.on_matrix(upper))


def _tidied(reached: Array, bounds: Array, values: Array) -> Array:
    """Take in each entry's own value, and close ranges that are only their error."""
    (low, high), (floor, ceiling) = reached.T, bounds.T
    middle = np.where((floor <= values) & (values <= ceiling), values, (low + high) / 2)
    is_closed = high - low <= np.minimum(low - floor, _ACCURACY / 10)
    ends = np.column_stack([np.minimum(low, middle), np.maximum(high, middle)])
    return np.where(is_closed[:, None], middle[:, None], ends)


def marked_cells(matrix: Array, entries: MatrixLike | None, labels: Labels) -> Array:
    """Return the cells above the diagonal that a mask marks, or else the gaps."""
    marked = (
        np.isnan(matrix)
        if entries is None
        else read_mask(entries, "entries", labels, len(matrix))
    )
    return np.argwhere(np.triu(marked, 1))
