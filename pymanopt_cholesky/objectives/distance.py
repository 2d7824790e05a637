"""The choice of a cost for a norm."""

from ..model.box import Box
from ..model.norms import EntryNorm, Norm, ProductNorm
from ..model.targets import Target
from .base import Cost
from .entrywise import EntryDistance
from .penalised import PenalisedDistance
from .product import ProductDistance


def distance_cost(
    target: Target, norm: Norm, *, careful: bool = False, whole: bool = False
) -> Cost:
    """Return the cost ``norm.squared(Y Y' - target) / 4``.

    Args:
        target: The matrix to approach.
        norm: The norm.
        careful: Keep about 13 digits of the cost however close the fit, for optimizers
            that are not told its rounding error. It reads the target twice.
        whole: Form the residual even for a product norm; the expansions are then dense.
    """
    if isinstance(norm, EntryNorm):
        return EntryDistance(target.dense().matrix, norm)
    assert isinstance(norm, ProductNorm)
    if whole:
        matrix = target.dense().matrix
        return PenalisedDistance(matrix, norm, Box.free(target.n), 1.0, 0 * matrix)
    if careful:
        return ProductDistance(target, norm, close=0.05)
    return ProductDistance(target, norm)
