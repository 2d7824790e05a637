"""The choice of a cost for a norm."""

from ..problem.norms.base import Norm
from ..problem.targets.base import Target
from .base import Cost
from .entrywise import EntryDistance
from .product import ProductDistance


def distance_cost(target: Target, norm: Norm, *, careful: bool = False) -> Cost:
    """Return the cost ``norm.squared(Y Y' - target) / 4``.

    Args:
        target: The matrix to fit.
        norm: The norm.
        careful: Keep about 13 digits of the cost however close the fit, for optimizers
            that are not told its rounding error. It reads the target twice.
    """
    if norm.is_product:
        return ProductDistance(target, norm.product_form(), 0.05 if careful else 1e-7)
    return EntryDistance(target.dense().matrix, norm)
