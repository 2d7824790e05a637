"""The nearest matrix of rank 1, where a distance is a quadratic form in the signs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ... import thresholds
from ...linalg.arrays import EPSILON, Array
from ...objectives.distance import distance_cost
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ..convex.splitting import check_feasible
from ..engine.descent import descend
from ..engine.progress import Goal
from ..engine.signs import SignChoices, SignCosts, all_flips, search_signs
from ..engine.start import resize
from ..monitor import Monitor
from .start import principal_start


def solve_signs(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Find a matrix of signs: exactly if they are few, else by flipping."""
    guesses = _guesses(problem, options, monitor)
    solution = search_signs(_SignDistances(problem), guesses, monitor)
    solution.bound = max(solution.bound - problem.norm.rounding * solution.cost, 0.0)
    if not solution.converged and problem.constraints:
        with monitor.trial_run(solution.cost, 0.0, "descent"):
            check_feasible(problem.constraints, problem.n, monitor)
    return solution


def _guesses(problem: Problem, options: Options, monitor: Monitor) -> Iterator[Array]:
    """Yield columns whose signs may be good: the start, and rank 2 seen edge on."""
    rng = np.random.default_rng(options.seed)
    if options.initial is not None:
        yield resize(options.initial, 1, rng)[:, 0]
    start = principal_start(problem.target, problem.norm, 2, rng, rough=True)
    yield (signs := resize(start, 1, rng))[:, 0]
    if options.hops == 0:
        return
    cost = distance_cost(problem.target, problem.norm)
    with monitor.trial_run(cost.value_at(signs), 0.0, "search"):
        plane = descend(cost, start, monitor, Goal(1e-8)).factor()
    count = options.hops or int(np.clip(thresholds.SIGN_ROUNDINGS / problem.n, 4, 100))
    for angle in np.pi * np.arange(count) / count:
        if not monitor.stopped():
            yield plane @ [np.cos(angle), np.sin(angle)]


class _SignDistances(SignCosts):
    """The cost of ``X = s s'``: a constant plus ``(s' B s)**2 / 4 - s' A s / 2``.

    ``A`` is the weighted target. ``B`` is the metric; for other norms that term is
    constant too.
    """

    def __init__(self, problem: Problem) -> None:
        cost = distance_cost(problem.target, problem.norm, careful=True)
        super().__init__(cost, SignChoices(problem.constraints, problem.n))
        self._problem, self._metric = problem, problem.norm.metric()
        self._pull = problem.norm.weighted_target(problem.target)

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        """Each choice of the sets that flip an entry, in bits, and each entry's one."""
        codes = (2.0 ** np.arange(self.count) @ self.choices.sets).astype(int)
        return np.unique((codes[:, None] ^ codes).ravel(), return_inverse=True)

    def is_few(self) -> bool:
        most = thresholds.SIGN_TABLE_OPERATIONS / 2.0 ** min(self.count, 99)
        return most > self.count**2 / 2 and most > len(self._pairs[0])

    def table(self, monitor: Monitor) -> tuple[Array, float]:
        norm, target = self._problem.norm, self._problem.target.dense().matrix
        base = np.outer(self.choices.base, self.choices.base)
        if (metric := self._metric) is None:
            # A sum of squares keeps the light entries; s' A s loses them to the heavy.
            squares = (norm.apply((sign * base - target) ** 2) / 4 for sign in (1, -1))
            return self._sums(*squares), 0.0
        own, pull = metric * base, norm.apply(target) * base
        sizes = np.abs(metric).sum(axis=0)
        size = sizes.sum() ** 2 + sizes @ abs(target) @ sizes
        table = self._sums(own, -own) ** 2 / 4 - self._sums(pull, -pull) / 2
        return table, 8 * (len(target) + 30) * EPSILON * size

    def _sums(self, kept: Array, flipped: Array) -> Array:
        """Sum one array or the other over the entries, for each row of `all_flips`."""
        (codes, kinds), half = self._pairs, self.count // 2
        bits = codes >> np.arange(self.count - 1)[:, None] & 1
        # Splitting the sets in two turns all the sums into one product.
        low, high = (all_flips(len(x), len(x)) @ x % 2 for x in np.split(bits, [half]))
        kept, flipped = (np.bincount(kinds, each.ravel()) for each in (kept, flipped))
        parts = np.where(low, flipped, kept), np.where(low, kept, flipped)
        return np.asarray(np.hstack([1 - high, high]) @ np.hstack(parts).T).ravel()

    def changes(self, flips: Array, monitor: Monitor) -> tuple[float, Array]:
        signs, (problem, sets) = (
            self.choices.signs(flips),
            (self._problem, self.choices.sets),
        )
        pull = signs * self._pull(signs[:, None])[:, 0]
        if problem.constraints.entrywise or self._metric is not None:
            parts = sets.multiply(signs).tocsr()
            own = parts.multiply(parts @ self._weighted).sum(axis=1)
        else:
            own = problem.norm.diagonal_weights()
        value, changes = -pull.sum() / 2, 2 * (sets @ pull - own)
        if self._metric is not None:
            push = signs * (self._metric @ signs)
            own = parts.multiply(parts @ self._metric).sum(axis=1)
            value += (size := push.sum()) ** 2 / 4
            changes += ((size - 4 * (sets @ push - own)) ** 2 - size**2) / 4
        return float(value), changes

    @cached_property
    def _weighted(self) -> Array:
        return self._problem.norm.apply(self._problem.target.dense().matrix)
