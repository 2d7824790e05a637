"""The choice of a cost for a norm."""

from ..model.norms import EntryNorm, Norm, ProductNorm
from ..model.targets import Target
from .base import Cost
from .entrywise import EntryDistance
from .product import ProductDistance


def distance_cost(target: Target, norm: Norm, *, careful: bool = False) -> Cost:
    """Return the cost ``norm.squared(Y Y' - target) / 4``.

    Args:
        target: The matrix to approach.
        norm: The norm.
        careful: Keep about 13 digits of the cost however close the fit, for optimizers
            that are not told its rounding error. It reads the target twice.
    """
    if isinstance(norm, EntryNorm):
        return EntryDistance(target.dense().matrix, norm)
    assert isinstance(norm, ProductNorm)
    if careful:
        return ProductDistance(target, norm, close=0.05)
    return ProductDistance(target, norm)
