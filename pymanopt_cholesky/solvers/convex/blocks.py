"""Groups of variables that nothing links, which can be solved apart."""

import numpy as np

from ...arrays import Array
from ...model.box import Box
from ...model.norms import EntryNorm, MetricNorm, VariableNorm
from ...model.posed import Posed
from ...model.targets import DenseTarget


def independent_blocks(posed: Posed) -> list[Array]:
    """Return the connected components of the entries that are not content with 0.

    Zeros between them keep any matrix semidefinite and within its limits, and add
    nothing to its cost.
    """
    norm, box = posed.norm, posed.box
    links = (posed.target.dense().matrix != 0) | isinstance(norm, MetricNorm)
    links &= norm.weights > 0 if isinstance(norm, EntryNorm) else True
    links |= False if box is None else (box.lower > 0) | (box.upper < 0)
    unseen, blocks = np.ones(posed.n, bool), []
    while unseen.any():
        before, fresh = unseen.copy(), np.arange(posed.n) == unseen.argmax()
        while fresh.any() and (unseen := unseen & ~fresh).any():
            fresh = links[fresh].any(axis=0) & unseen
        block = np.flatnonzero(before & ~unseen)
        if isinstance(norm, VariableNorm):
            # LAPACK keeps the digits of a graded matrix if the heaviest come first.
            block = block[np.argsort(-norm.row_weights[block, 0], kind="stable")]
        blocks.append(block)
    return blocks


def restricted(posed: Posed, block: Array) -> Posed:
    """Return the problem of one block, with its weights unchanged."""
    cells, norm, box = np.ix_(block, block), posed.norm, posed.box
    if isinstance(norm, VariableNorm):
        weights = norm.row_weights[block, 0]
        norm = VariableNorm(len(block), None if norm.is_equal else weights)
    elif isinstance(norm, EntryNorm):
        norm = EntryNorm(norm.weights[cells])
    box = box and Box(box.lower[cells], box.upper[cells])
    box = box if box and box.limited().any() else None
    return Posed(DenseTarget(posed.target.dense().matrix[cells]), norm, box)
