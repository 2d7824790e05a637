"""A line search that usually takes one evaluation, and bears a cost that is noisy."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...linalg.arrays import Array, inner
from ...manifolds.mixed_precision import MixedSpheres
from ...objectives.base import Expansion

_MAX_TRIALS = 12
# The secant rule may shorten or lengthen a step so much; a smaller change is skipped.
_SHORTEST, _LONGEST, _NEGLIGIBLE = 0.3, 3.0, 0.2


class Position(NamedTuple):
    """A point that was evaluated, or one predicted from an evaluation nearby.

    Attributes:
        evaluated: The latest evaluation.
        point: The point.
        gradient: The gradient there.
        gain: By how much the cost there is below that of the evaluation.
    """

    evaluated: Expansion
    point: Array
    gradient: Array
    gain: float = 0.0

    @classmethod
    def at(cls, here: Expansion) -> "Position":
        """Return the position of an evaluation."""
        return cls(here, here.point, here.gradient)


def secant_search(
    evaluate: Callable[[Array], Expansion],
    manifold: MixedSpheres,
    start: Position,
    direction: Array,
    slope: float,
) -> tuple[Position, float] | None:
    """Return a lower position and the change in the evaluated cost, if there is one.

    A step that meets Wolfe's conditions shows the curvature along the line. The minimum
    on the line follows by the secant rule, and its gradient by interpolation, as in
    linear conjugate gradients. The next trial is a true evaluation again, so errors do
    not pile up.
    """
    before, step, best = start.evaluated, 1.0, None
    # If a predicted start allows no step, it is the prediction that is at fault.
    for _ in range(3 if start.gain else _MAX_TRIALS):
        move = direction if step == 1 else step * direction
        trial = evaluate(manifold.retraction(start.point, move))
        rise, linear = trial.cost - before.cost + start.gain, step * slope
        bend = inner(trial.gradient, move) - linear
        if abs(rise) <= before.noise and -linear <= 100 * before.noise:
            # Small gains drown in the cost's rounding error, but slopes show them.
            rise = linear + bend / 2
        if best is not None and not rise < best[0]:
            break
        if rise < 1e-4 * linear:
            best = rise, linear, bend, move, trial
            if rise > 0.95 * linear:
                break
            step *= 3
        else:
            step *= max(0.1, linear / (linear - rise) / 2)
    if best is None:
        return None
    rise, linear, bend, move, trial = best
    ratio = -linear / bend if bend > 0 else math.inf
    quadratic = abs(rise - linear - bend / 2) < -0.1 * linear < 0.003 * trial.cost
    end = Position.at(trial)
    if quadratic and _SHORTEST < ratio < _LONGEST and abs(ratio - 1) > _NEGLIGIBLE:
        end = Position(
            trial,
            manifold.retraction(start.point, ratio * move),
            trial.gradient + (1 - ratio) * (start.gradient - trial.gradient),
            (1 - ratio) ** 2 * bend / 2,
        )
    return end, rise - start.gain
