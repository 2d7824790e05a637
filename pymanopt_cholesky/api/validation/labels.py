"""Labels: taking them off the input, aligning by them, and putting them back."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import as_real
from ...imports import if_imported
from ...linalg.arrays import Array
from .plain_index import PlainIndex

# Stands for every missing label. Lists, sets and tuples match it by identity.
_NO_LABEL = float("nan")


@dataclass(frozen=True)
class Labelled:
    """An array with labels, for callers such as the command that have no pandas.

    Attributes:
        values: A matrix, or a vector.
        index: The labels of the rows.
        columns: The labels of the columns; ``None`` for a vector.
    """

    values: Array
    index: Sequence[Hashable]
    columns: Sequence[Hashable] | None = None


@dataclass(frozen=True)
class Labels:
    """The names of a target's variables.

    Attributes:
        index: The names in order, or ``None`` if the variables are only numbered.
        columns: The same names as a pandas index, if results are to be DataFrames.
    """

    index: Any = None
    columns: Any = None

    def state(self) -> tuple[Any, Any]:
        """Return the fields as plain data, for `restore`."""
        return _stored(self.index), _stored(self.columns)

    @classmethod
    def restore(cls, state: "tuple[Any, Any] | Labels") -> "Labels":
        """Rebuild labels from their `state`, or as formats 1 and 2 hold them."""
        if isinstance(state, Labels):
            return state
        return cls(
            *(PlainIndex(**each) if type(each) is dict else each for each in state)
        )

    def name(self, position: int | np.integer) -> Hashable:
        """Return the label of a variable, or else its position from 0."""
        label = position if self.index is None else self.index[position]
        return label.item() if isinstance(label, np.generic) else label

    def cell(self, row: int, column: int) -> str:
        """Return the name of an entry, for a message."""
        return f"({self.name(row)!r}, {self.name(column)!r})"

    def on_matrix(self, matrix: Array) -> Any:
        """Label both sides of a matrix, if the target was a DataFrame."""
        return self.on_rows(matrix, self.columns)

    def on_rows(self, array: Array, columns: Any = None) -> Any:
        """Label the rows of a factor, if the target was a DataFrame."""
        return self._framed(array, self.index, columns)

    def on_columns(self, array: Array) -> Any:
        """Label the columns of observations, if the target was a DataFrame."""
        return self._framed(array, None, self.columns)

    def _framed(self, array: Array, index: Any, columns: Any) -> Any:
        if self.columns is None:
            return array
        try:
            import pandas
        except ImportError:  # A pickle has been opened where there is none.
            return array
        index, columns = (
            each.to_pandas() if isinstance(each, PlainIndex) else each
            for each in (index, columns)
        )
        return pandas.DataFrame(array, index=index, columns=columns, copy=False)

    def align(self, value: Any, name: str, *, rows_only: bool = False) -> Array:
        """Return the numbers of an argument, in the order of these labels.

        Without labels on both the target and the argument, positions count.
        """
        values, index, columns = unwrap(value, name)
        if index is None:
            return values
        wanted = index if self.index is None else self.index
        values = _reorder(values, index, wanted, f"the rows of {name}", axis=0)
        if columns is None or rows_only:
            return values
        if self.index is None and set(_keys(index)).isdisjoint(_keys(columns)):
            return values
        return _reorder(values, columns, wanted, f"the columns of {name}", axis=1)


def plain_tables(tables: Iterable[Any]) -> list[Any]:
    """Return arrays and DataFrames as plain data, which any version of pandas opens."""
    return [
        (each.to_numpy(), Labels(*each.axes).state()) if is_pandas(each) else each
        for each in tables
    ]


def restored_tables(state: list[Any]) -> list[Any]:
    """Undo `plain_tables`."""
    return [
        Labels.restore(each[1]).on_matrix(each[0]) if type(each) is tuple else each
        for each in state
    ]


def is_pandas(value: Any) -> bool:
    """Say whether ``value`` is a DataFrame or a Series, without importing pandas."""
    return _is_from_pandas(value, "DataFrame") or _is_from_pandas(value, "Series")


def _is_from_pandas(value: Any, name: str) -> bool:
    return isinstance(value, if_imported("pandas", name) or ())


def is_sparse(value: Any) -> bool:
    """Say whether ``value`` is a sparse matrix, without importing ``scipy.sparse``."""
    issparse = if_imported("scipy.sparse", "issparse")
    return issparse is not None and issparse(value)


def unwrap(value: Any, name: str) -> tuple[Array, Any, Any]:
    """Return the numbers, row labels and column labels (or ``None``) of an array."""
    if isinstance(value, Labelled):
        return as_real(value.values, name), value.index, value.columns
    if not is_pandas(value):
        return as_real(value, name), None, None
    axes = value.axes
    values = value.to_numpy()
    if values.dtype.kind == "O":
        values = np.where(value.isna().to_numpy(), np.nan, values)
        for position, item in np.ndenumerate(values):
            if isinstance(item, str):
                cell = tuple(
                    Labels(axis).name(k) for axis, k in zip(axes, position, strict=True)
                )
                raise TypeError(
                    f"{name} must hold real numbers, found text {item!r} at {cell}"
                )
    return as_real(values, name), axes[0], axes[1] if len(axes) == 2 else None


def split_square(value: Any, name: str) -> tuple[Array, Labels]:
    """Return a square matrix, its columns in the order of its rows, and its labels."""
    values, index, columns = unwrap(value, name)
    if values.size == 0:
        raise ValueError(f"{name} is empty: found shape {values.shape}")
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise ValueError(f"{name} must be a square matrix, found shape {values.shape}")
    if index is None:
        return values, Labels()
    numbers = list(range(len(values)))
    if set(_keys(index)) != set(_keys(columns)):
        # A table with labels on one side only has pandas' numbering on the other.
        if _keys(index) == numbers:
            index = columns
        elif _keys(columns) in (numbers, list(map(str, index))):
            columns = index
    values = _reorder(values, columns, index, f"the columns of {name}", axis=1)
    if not is_pandas(value):
        return values, Labels(index)
    return values, Labels(index, columns if _keys(columns) == _keys(index) else index)


def _stored(labels: Any) -> Any:
    if _is_from_pandas(labels, "Index"):
        labels = PlainIndex.of(labels)
    return vars(labels) if isinstance(labels, PlainIndex) else labels


def _keys(labels: Any) -> list[Any]:
    """Return the labels in a form in which the missing ones match each other."""
    not_available = if_imported("pandas", "NA")

    def key(label: Any) -> Any:
        if isinstance(label, tuple):
            return tuple(map(key, label))
        absent = label is None or label is not_available or label != label
        return _NO_LABEL if absent else label

    return [label if type(label) in (str, int) else key(label) for label in labels]


def _reorder(values: Array, found: Any, wanted: Any, what: str, axis: int) -> Array:
    found, wanted = _keys(found), _keys(wanted)
    if found == wanted:
        return values
    repeated = [
        label for side in (found, wanted) for label, k in Counter(side).items() if k > 1
    ]
    if repeated:
        raise ValueError(
            f"{what} cannot be aligned: the label {repeated[0]!r} appears twice"
        )
    positions = {label: position for position, label in enumerate(found)}
    absent = [label for label in wanted if label not in positions]
    extra = sorted(positions.keys() - set(wanted), key=positions.__getitem__)
    if absent or extra:
        faults = [
            f"{word} {', '.join(map(repr, labels[:5]))}"
            for word, labels in (("missing", absent), ("unknown", extra))
            if labels
        ]
        raise ValueError(
            f"the labels of {what} do not match the variables: {'; '.join(faults)}"
        )
    return values.take([positions[label] for label in wanted], axis=axis)
