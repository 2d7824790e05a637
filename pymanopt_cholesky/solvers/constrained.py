"""Fixed entries and bounds, by an augmented Lagrangian around the descent."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, correlation_from, inner
from ..model.answer import Answer
from ..model.box import MET, Box
from ..model.norms import EntryNorm
from ..model.posed import Posed
from ..objectives.penalised import PenalisedDistance
from .descent import ROUGH, TIGHT
from .monitor import Monitor

ROUGHLY_MET = 1e-4

_MAX_ROUNDS = 60
# Penalties, relative to the mean weight.
_FIRST_PENALTY = 10.0
_FIRMNESS = 300.0
_DOUBTFUL_PENALTY = 1e4
_LAST_PENALTY = 1e9


def first_penalty(posed: Posed) -> Array:
    """Return a mild penalty for each entry, in step with its weight."""
    norm = posed.norm
    weights = norm.entry_weights()
    if weights is None:
        weights = np.outer(norm.row_weights, norm.row_weights)
    return _FIRST_PENALTY * np.maximum(weights, norm.typical)


def descend_within(
    posed: Posed,
    start: Array,
    monitor: Monitor,
    minimise: Callable[..., Answer],
    *,
    rough: bool = False,
    doubt: Callable[[], None] | None = None,
    firm: bool = False,
) -> Answer:
    """Minimise the distance within the box.

    Args:
        posed: A problem with a box.
        start: Where to begin; it need not meet the limits.
        monitor: Told of each iteration; it may stop the run.
        minimise: `descend`, with its method chosen.
        rough: Go only as far as is needed to compare one minimum with another.
        doubt: Called once if the limits prove hard to meet; it may raise.
        firm: Begin with a high penalty, to stay near a start that meets the limits.
    """
    box, target = posed.box, posed.target.dense().matrix
    assert box is not None
    scale = posed.norm.total / posed.n**2 or 1.0
    met, tolerance = (ROUGHLY_MET, ROUGH) if rough else (MET, TIGHT)
    point, forces = start, np.zeros_like(target)
    stiffening = _FIRMNESS if firm else 1.0
    penalty, previous = stiffening * first_penalty(posed), 0.1
    face, chances = _Face(box), 0 if rough else 4
    for _ in range(_MAX_ROUNDS):
        highest = float(penalty.max())
        cost = PenalisedDistance(
            target, posed.norm, box, penalty, forces, face.tilt(highest)
        )
        # Each round is solved just well enough to show how far the limits are missed.
        aim = max(min(previous, 0.1), met) / 300
        enough = 10 * posed.norm.typical * aim**2
        answer = minimise(
            cost,
            point,
            monitor,
            tolerance=0.0,
            enough=enough,
            max_legs=2 if rough else 6,
        )
        point = answer.factor()
        matrix = correlation_from(point)
        forces, before = cost.forces(matrix), forces
        misses = np.abs(forces - before) / penalty
        miss = max(float(np.linalg.norm(misses)), face.update(point, highest))
        settled = previous <= met or enough <= tolerance * answer.cost
        chances -= bool(answer.failure)
        if monitor.stopped() or (miss <= met and settled) or chances < 0:
            break
        if miss > max(previous / 10, met):
            # A stiff limit on a light entry would flicker on and off: spare those.
            penalty = np.where(misses >= misses.max() / 30, 10 * penalty, penalty)
        if doubt is not None and highest > _DOUBTFUL_PENALTY * scale:
            with monitor.aside(answer.cost, answer.gradient_norm, "descent"):
                doubt()
            doubt = None
        last = stiffening * _DOUBTFUL_PENALTY if rough else _LAST_PENALTY
        if highest > last * scale:
            break
        previous = miss

    answer.cost, answer.forces = posed.cost_of(matrix), forces
    if rough:
        # To first order, this is the cost once the limits are met.
        answer.cost += (inner(forces, matrix) - box.support(forces)) / 2
    if miss > met or not settled:
        answer.failure = monitor.reason or "the fixed entries and bounds were not met"
    return answer


class _Face:
    """The augmented Lagrangian of ``N' Y = 0``, as a term that is linear in ``X``."""

    def __init__(self, box: Box) -> None:
        self._null = box.face
        self._forces = np.zeros(0 if box.face is None else box.face.shape)

    def tilt(self, penalty: float) -> Array | None:
        if self._null is None:
            return None
        half = (self._forces + penalty / 2 * self._null) @ self._null.T
        return half + half.T

    def update(self, point: Array, penalty: float) -> float:
        """Move the multipliers, and return the miss."""
        if self._null is None:
            return 0.0
        miss = point.T @ self._null
        step = np.linalg.lstsq(point.T, miss, rcond=1e-4)[0]
        self._forces += penalty * (step - self._null @ (self._null.T @ step))
        return float(np.linalg.norm(point @ miss))


def misses_cost(box: Box) -> PenalisedDistance:
    """Return a quarter of the sum of the squared misses of the limits."""
    zeros = np.zeros_like(box.lower)
    return PenalisedDistance(zeros, EntryNorm(zeros), box, 1.0, zeros)
