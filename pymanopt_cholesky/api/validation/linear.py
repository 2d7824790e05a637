"""From the option ``linear`` to linear limits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...checks import as_number
from ...linalg.arrays import EPSILON, Array, diagonal_of, inner
from ...problem.constraints.base import MET
from ...problem.constraints.forms import Form, Forms
from .labels import Labels, is_sparse

# Squares and products of larger coefficients overflow.
_LARGEST = 1e50


def read_forms(
    linear: Any, labels: Labels, n: int, reach: float, scale: float = 1.0
) -> Forms:
    """Return the linear limits that can bind.

    Args:
        linear: The option.
        labels: The names of the variables.
        n: Their number.
        reach: A bound on the correlations; infinite if the variances are free.
        scale: The size of the entries.
    """
    forms = (
        _form(name, *limit, reach)
        for name, limit in enumerate(read_limits(linear, labels, n))
    )
    return Forms(tuple(filter(None, forms)), n, reach == np.inf, scale)


def read_limits(
    linear: Any, labels: Labels, n: int
) -> Iterator[tuple[Array, float, float]]:
    """Yield each limit's coefficients, in the order of the labels, and its ends."""
    if linear is None:
        return
    if not isinstance(linear, Sequence) or isinstance(linear, str):
        raise TypeError(
            "linear must be a list of (A, lowest, highest), found "
            f"{type(linear).__name__}"
        )
    for position, limit in enumerate(linear):
        name = f"linear[{position}]"
        is_triple = isinstance(limit, (tuple, list)) and len(limit) == 3
        if not is_triple or np.isscalar(limit[0]):
            raise TypeError(
                f"{name} must be (A, lowest, highest), with a matrix or a vector A; "
                "even one limit goes in a list: linear=[(A, lowest, highest)]"
            )
        lowest = _read_end(limit[1], f"the lowest value of {name}", -np.inf)
        highest = _read_end(limit[2], f"the highest value of {name}", np.inf)
        if lowest > highest or lowest == np.inf or highest == -np.inf:
            raise ValueError(
                f"{name} is infeasible: its lowest value is {lowest:.12g} and its "
                f"highest is {highest:.12g}"
            )
        yield _read_coefficients(limit[0], name, labels, n), lowest, highest


def _read_end(value: Any, name: str, absent: float) -> float:
    if value is None:
        return absent
    is_wrapped = getattr(value, "shape", None) == ()
    return as_number(value.item() if is_wrapped else value, name)


def _read_coefficients(value: Any, name: str, labels: Labels, n: int) -> Array:
    array = labels.align(value.toarray() if is_sparse(value) else value, name)
    if array.shape not in ((n, n), (n,)):
        raise ValueError(
            f"{name} must hold a matrix of shape {(n, n)} or a vector of {n} weights, "
            f"found shape {array.shape}"
        )
    # Both comparisons fail on NaN.
    if not (array.max() < _LARGEST and array.min() > -_LARGEST):
        place = np.argwhere(~(np.abs(array) < _LARGEST))[0]
        where = labels.cell(*place) if array.ndim == 2 else repr(labels.name(*place))
        raise ValueError(
            f"{name} must hold finite coefficients below 1e50, found "
            f"{array[tuple(place)]:g} at {where}"
        )
    return array


def _form(
    name: int, given: Array, lowest: float, highest: float, reach: float
) -> Form | None:
    """Bring a limit into form, unless every matrix meets it."""
    is_free, (variables, core) = reach == np.inf, _core(given)
    # What counts for the limit: unit variances add only a constant.
    counted = np.outer(core, core) if core.ndim == 1 else core.copy()
    diagonal = counted.diagonal().copy()
    diagonal_of(counted)[:] *= is_free
    constant = 0.0 if is_free else float(diagonal.sum())
    sizes = np.abs(counted)
    peak, total = float(sizes.max(initial=0.0)), float(sizes.sum())
    size = peak and peak * inner(scaled := counted / peak, scaled) ** 0.5
    span = reach * total if total else 0.0
    rounding = 4 * EPSILON * (total + float(np.abs(diagonal).sum()))
    least, most = constant - span, constant + span
    if max(lowest - most, least - highest) > MET / 2 * size + rounding:
        values = f"lies in [{least:.12g}, {most:.12g}]" if span else f"is {least:.12g}"
        raise ValueError(
            f"linear[{name}] is infeasible: it asks for a value in [{lowest:.12g}, "
            f"{highest:.12g}], but for every matrix the value {values}"
        )
    lowest = -np.inf if lowest <= least else lowest
    highest = np.inf if highest >= most else highest
    if span <= rounding or (lowest == -np.inf and highest == np.inf):
        return None
    # A variable that enters only by its variance is no part of the limit.
    if not (counts := sizes.any(axis=0)).all():
        variables, core = variables[counts], core[np.ix_(*core.ndim * [counts])]
    core = core / size ** (core.ndim / 2)
    ends = (lowest - constant) / size, (highest - constant) / size
    return Form(name, variables, core, size, *ends)


def _core(given: Array) -> tuple[Array, Array]:
    """Return the variables that occur, and their symmetric block or its root."""
    occurs = given != 0
    if given.ndim == 1:
        return np.flatnonzero(occurs), given[occurs]
    variables = np.flatnonzero(occurs.any(axis=0) | occurs.any(axis=1))
    block = (
        given if len(variables) == len(given) else given[np.ix_(variables, variables)]
    )
    block = (block + block.T) / 2
    # A portfolio's variance may have been written out as an outer product.
    if variables.size and (diagonal := block.diagonal()).min() > 0:
        root = np.sqrt(diagonal) * np.sign(block[0])
        if (
            np.all(np.abs(np.outer(root, root) - block) <= 4 * EPSILON * np.abs(block))
            and root.all()
        ):
            return variables, root
    return variables, block
