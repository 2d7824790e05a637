"""From the limits that `minimize` takes to the region that its solvers work in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...checks import as_count
from ...linalg.arrays import Array
from ...problem.constraints.base import UNCONSTRAINED, Constraints
from ...problem.methods import ManifoldMethod
from ...problem.options import Options
from ...problem.region import Region
from ..settings import Settings
from .constraints import read_constraints
from .initial import factor_of, is_answer
from .labels import Labels, is_pandas, is_sparse, split_square
from .matrices import read_square, refuse, symmetrise
from .request import read_floor
from .solving import check_method, read_search


@dataclass(frozen=True)
class Limited:
    """A checked region, with what is needed to hand back an answer in it.

    Attributes:
        region: The region, with the floor taken out.
        constraints: The limits on the entries as given.
        labels: The names of the variables.
        factors: The number of columns of loadings that were asked for, if any were.
    """

    region: Region
    constraints: Constraints
    labels: Labels
    factors: int | None


def read_region(
    n: int,
    rank: int | None,
    known: Any,
    factors: int | None,
    settings: Settings,
    labels: Labels | None = None,
) -> Limited:
    """Check the limits. Without ``labels``, the first labelled limit gives them."""
    if factors is not None:
        if rank is not None:
            raise ValueError(
                "factors cannot be combined with rank: a factor model has full rank"
            )
        factors = min(as_count(factors, "factors"), n)
    rank = n if rank is None else min(as_count(rank, "rank"), n)
    if labels is None or labels.index is None:
        labels = _first_labels(n, known, settings)
    floor = read_floor(settings.min_eigenvalue)
    constraints: Constraints = UNCONSTRAINED
    if known is not None or settings.is_constrained:
        values = _read_known(known, labels, n)
        fixed = None if known is None else ~np.isnan(values)
        constraints = read_constraints(
            values, labels, replace(settings, fixed=fixed), floor
        )
    inner = constraints.divided(1 - floor) if floor else constraints
    # One column fewer than variables is enough for any matrix.
    region = Region(n, rank, inner, floor, factors and min(factors, n - 1) or None)
    return Limited(region, constraints, labels, factors)


def read_descent(settings: Settings, limited: Limited) -> Options:
    """Check the options that say where to start in a region, and how to go on."""
    region, initial = limited.region, settings.initial
    check_method(settings.method, ManifoldMethod)
    if region.factors and getattr(initial, "loadings", None) is not None:
        start = initial.loadings / (1 - region.floor) ** 0.5  # type: ignore[union-attr]
    else:
        # An earlier answer's floor joins its factor, unless the floor here covers it.
        is_covered = getattr(initial, "min_eigenvalue", 0) <= region.floor
        start = factor_of(initial, with_floor=not is_covered)
    options = read_search(
        replace(settings, initial=start),
        limited.labels,
        region.n,
        unit=not region.factors,
    )
    shape = (0, 0) if options.initial is None else options.initial.shape
    if region.rank < min(shape) and not is_answer(initial):
        raise ValueError(
            f"initial must have {region.n} rows and at most {region.rank} columns, "
            f"found shape {shape}"
        )
    return options


def _first_labels(n: int, known: Any, settings: Settings) -> Labels:
    limits = {"known": known, "lower": settings.lower, "upper": settings.upper}
    limits["tied"] = settings.tied
    # Whatever is malformed here is refused later.
    for k, limit in enumerate(_items(settings.linear)):
        limits[f"linear[{k}]"] = next(iter(_items(limit)), None)
    for name, value in limits.items():
        if is_pandas(value) and value.shape == (n, n):
            return split_square(value, name)[1]
        if is_pandas(value) and value.shape == (n,):
            return Labels(value.index, value.index)
    return Labels()


def _items(value: Any) -> Sequence[Any]:
    return value if isinstance(value, (list, tuple)) else ()


def _read_known(known: Any, labels: Labels, n: int) -> Array:
    """Return a symmetric array of values, with NaN where an entry is free."""
    if known is None:
        return np.full((n, n), np.nan)
    if is_sparse(known):
        raise TypeError(
            "known must be dense, with NaN where an entry is free: a sparse matrix "
            "cannot tell a known 0 from a free entry"
        )
    if _is_boolean(known):
        raise TypeError(
            "known must hold the values that entries take, with NaN where they are "
            "free, found a mask; for zeros, pass np.where(mask, 0.0, np.nan)"
        )
    values = read_square(known, "known", labels, n)
    refuse(np.isinf(values), values, labels, "known must be finite or NaN")
    symmetrise(values, "known", labels, np.ones(n))
    return values


def _is_boolean(value: Any) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:  # It is ragged, which is reported later.
        return False
    if array.dtype.kind != "O":
        return array.dtype.kind == "b"
    return any(isinstance(each, (bool, np.bool_)) for each in array.flat)
