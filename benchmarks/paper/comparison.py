"""The paper's four settings, and the costs that the methods reach in them."""

import math
from dataclasses import dataclass

import numpy as np

from pymanopt_cholesky import pca_start, random_rate_correlation
from pymanopt_cholesky.linalg.arrays import Array

from .race import NAMES, PAPER_METHODS, race

# The time allowances, as multiples of a setting's calibrated unit.
MULTIPLES = (1, 4, 16)
# The calibration's own matrices come after any that are compared.
_CALIBRATION_SEED = 10**6
_CALIBRATION_STEPS = 100
_CALIBRATION_ACCURACY = 1e-4


@dataclass(frozen=True)
class Setting:
    """A size, a rank, and whether only the first three rates count."""

    n: int
    rank: int
    trigger_swap: bool = False

    def __str__(self) -> str:
        kind = "trigger swap" if self.trigger_swap else "equal weights"
        return f"n = {self.n}, d = {self.rank}, {kind}"

    def problem(self, seed: int) -> tuple[Array, Array | None, Array]:
        """Return a target, its weights and its rescaled PCA start."""
        target = random_rate_correlation(self.n, seed=seed)
        weights = None
        if self.trigger_swap:
            weights = np.zeros_like(target)
            weights[:3] = weights[:, :3] = 1
        return target, weights, pca_start(target, self.rank)


SETTINGS = (Setting(30, 3), Setting(50, 4), Setting(60, 5), Setting(15, 3, True))


def calibrate(setting: Setting, matrices: int) -> float:
    """Return the median time that the quickest of the paper's seven methods needs.

    A method has arrived when its cost is within 0.01% of the least that any reaches.
    """
    times = []
    for seed in range(_CALIBRATION_SEED, _CALIBRATION_SEED + matrices):
        problem = setting.problem(seed)
        traces = [
            race(name, *problem, steps=_CALIBRATION_STEPS, allowances=[0.3])
            for name in PAPER_METHODS
        ]
        goal = (1 + _CALIBRATION_ACCURACY) * min(trace.costs[-1] for trace in traces)
        times.append(min(trace.time_to(goal) for trace in traces))
    return float(np.median(times))


def costs_in_time(setting: Setting, matrices: int, allowances: list[float]) -> Array:
    """Return the best costs, indexed by allowance, matrix and method."""
    costs = np.empty((len(allowances), matrices, len(NAMES)))
    for seed in range(matrices):
        problem = setting.problem(seed)
        # Taking turns to go first shares out the price of a cold cache.
        for column in np.roll(np.arange(len(NAMES)), seed):
            trace = race(NAMES[column], *problem, allowances=allowances)
            costs[:, seed, column] = [trace.cost_at(limit) for limit in allowances]
    return costs


def costs_in_steps(setting: Setting, matrices: int, steps: int) -> Array:
    """Return the best costs with no clock at all, indexed by matrix and method."""
    problems = map(setting.problem, range(matrices))
    return np.array(
        [
            [race(name, *problem, steps=steps).cost_at(math.inf) for name in NAMES]
            for problem in problems
        ]
    )
