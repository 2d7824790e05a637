"""The types that the public signatures name."""

from collections.abc import Sequence
from typing import Literal, Protocol

from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from ..linalg.arrays import Array


class Frame(Protocol):
    """A pandas ``DataFrame``, described so that pandas need not be installed."""

    @property
    def columns(self) -> object:
        """The labels of the columns."""

    @property
    def iloc(self) -> object:
        """Indexing by position."""


class SparseMatrix(Protocol):
    """A SciPy sparse array or matrix."""

    def toarray(self) -> object:
        """Return the dense array."""


class Answer(Protocol):
    """The result of any call that finds a matrix, such as a `Result` or a `Minimum`."""

    @property
    def matrix(self) -> object:
        """The matrix."""


MatrixLike = ArrayLike | Sequence[Sequence[float | None]] | Frame | SparseMatrix
LinearLike = Sequence[tuple[MatrixLike, float | None, float | None]]
Missing = Literal["raise", "ignore"]

# What a result's matrices are: NumPy arrays, or DataFrames if the target was one.
MatrixT = TypeVar("MatrixT", covariant=True, default=Array)
FrameT = TypeVar("FrameT", bound=Frame)
