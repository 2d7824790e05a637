"""The completion of greatest determinant, by Newton's method and multipliers.

Each round minimises the `Envelope`, moves the multipliers and raises the penalty.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import EPSILON
from ...linalg.packed import dot, length
from .correction import NOISE
from .envelope import Completion, Effort, Envelope, Multipliers

_FIRST_PENALTY, _LAST_PENALTY = 10.0, 1e14
_MAX_ROUNDS, _MAX_STEPS, _FEW_STEPS = 60, 40, 5


class Round(NamedTuple):
    """The end of a round.

    Attributes:
        here: Its minimum.
        is_settled: Whether that has stopped moving.
        is_stuck: Whether a higher penalty brought the limits no nearer.
    """

    here: Envelope
    is_settled: bool
    is_stuck: bool


def rounds(task: Completion, stopped: Callable[[], bool]) -> Iterator[Round]:
    """Run the method of multipliers, for as long as it makes progress."""
    move, penalty, before = np.zeros(task.freedom.size), _FIRST_PENALTY, np.inf
    multipliers = Multipliers(0 * task.matrix, 0 * task.matrix, 0 * move)
    effort = Effort()
    rounding = 8 * EPSILON * length(task.matrix)
    for _ in range(_MAX_ROUNDS):
        here = Envelope(task, move, multipliers, penalty)
        for steps in range(_MAX_STEPS):  # noqa: B007
            step, effort = here.newton_step(effort, stopped)
            gain = -dot(here.gradient, step)
            if length(step) <= rounding or stopped():
                break
            here, share = here.along(step)
            if share == 1 and gain <= penalty * max(here.infeasibility, rounding) ** 2:
                break
        moved, move, multipliers = length(here.move - move), here.move, here.multipliers
        ratio, before = here.infeasibility / before, max(here.infeasibility, rounding)
        # On a face the last digits are noise, which `corrected` sees to.
        is_spent = ratio > 0.5 or (task.frozen.size and here.infeasibility < 1e-8)
        is_still = moved * min(10 * ratio, 1) <= NOISE
        is_settled = here.infeasibility <= rounding or bool(is_spent and is_still)
        yield Round(here, is_settled and not stopped(), ratio > 0.7 and penalty > 1e3)
        if stopped() or (ratio > 0.2 and penalty == _LAST_PENALTY):
            return
        # Many steps mean that eigenvalues are crossing limits, which a higher penalty
        # would make harder still.
        if here.is_interior or ratio > (0.05 if steps < _FEW_STEPS else 0.7):
            penalty = min(penalty * (100 if here.is_interior else 10), _LAST_PENALTY)
