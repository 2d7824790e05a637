"""Whether an answer is singular, and what its user can do about that."""

from .layout import Layout
from .limits import Limits

# A floor this low is lost in rounding.
_NO_FLOOR = 1e-14


def is_singular(layout: Layout, limits: Limits, rank: int) -> bool:
    """Say whether an answer is singular, given the rank of its factor."""
    is_floored = layout.floor > _NO_FLOOR or limits.max_condition
    return _has_constants(layout) or (rank < layout.n and not is_floored)


def remedy(layout: Layout, limits: Limits) -> str:
    """Name the way to a definite matrix, as a term of `stop`."""
    if layout.is_free:
        return "condition"  # A floor has no natural size in these units.
    if _has_constants(layout):
        return "constants"
    return "floor" if limits.constraints.face is None else "fixed"


def _has_constants(layout: Layout) -> bool:
    return layout.variances is not None and not layout.variances.all()
