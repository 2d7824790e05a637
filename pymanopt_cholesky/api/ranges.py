"""The values that an entry can take in a valid correlation matrix."""

from typing import TYPE_CHECKING, Generic, overload

import numpy as np
from typing_extensions import NamedTuple

from ..linalg.arrays import Array
from ..linalg.threads import one_pool
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from .types import Frame, FrameT, MatrixLike, MatrixT
from .validation.constraints import read_mask
from .validation.labels import Labels, split_square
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
    entries cannot as a rule be at their ends together. Ranges are good to 1e-6, and
    validity is judged to 1e-10. Most are in closed form. The others take two
    semidefinite programs each, in as many unknowns as there are gaps, or known entries
    if those are fewer.

    Args:
        target: A symmetric ``(n, n)`` array or DataFrame, with NaN in its gaps.
        entries: A mask of the entries to free in turn; by default, the gaps. One that
            no value makes valid gets NaN.
        progress: Show a progress bar; by default, only on a terminal.

    Raises:
        ValueError: If no entry has a range. It says "infeasible".

    Example:
        >>> target = [[1, None, 0.8], [None, 1, 0.8], [0.8, 0.8, 1]]
        >>> [round(float(end[0, 1]), 6) for end in correlation_range(target)]
        [0.28, 1.0]
    """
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
        found = np.array(list(bar)).reshape(-1, 3)
    if len(cells) and np.isnan(found[:, 0]).all():
        raise ValueError(
            "the known entries of target are infeasible: no values "
            f"{'in its gaps' if entries is None else 'of one marked entry'} make it "
            "valid. Repair it first, with nearest_correlation"
        )
    for ends, values in zip((lower, upper), found.T.clip(-1, 1), strict=False):
        ends[cells[:, 0], cells[:, 1]] = ends[cells[:, 1], cells[:, 0]] = values
    if (rough := found[:, 2] > _ACCURACY).any():
        warn(
            f"{rough.sum()} of the ranges, such as that of "
            f"{labels.cell(*cells[found[:, 2].argmax()])}, may be off by up to "
            f"{found[:, 2].max():.1e}: the known entries leave almost no room",
            ConvergenceWarning,
        )
    return CorrelationRange(labels.on_matrix(lower), labels.on_matrix(upper))


def marked_cells(matrix: Array, entries: MatrixLike | None, labels: Labels) -> Array:
    """Return the cells above the diagonal that a mask marks, or else the gaps."""
    marked = (
        np.isnan(matrix)
        if entries is None
        else read_mask(entries, "entries", labels, len(matrix))
    )
    return np.argwhere(np.triu(marked, 1))
