"""Rank 1, where each row is a sign and there is no manifold to descend on."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ... import thresholds
from ...imports import load
from ...linalg.arrays import Array
from ...objectives.base import Cost
from ...problem.constraints.base import Constraints
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .sign_limits import SignLimits

# The first prices on missing the linear limits. At a price of 1, a usual flip changes
# that term as much as it does the cost.
_LOW_PRICE, _HIGH_PRICE, _MAX_RISES = 0.125, 2.0, 30


class SignChoices:
    """The columns of signs that meet some constraints.

    A bound fixes the product of two signs, and a tie that of four. Those are linear
    equations in bits. Their solutions are one of them, with any sets of signs flipped.

    Attributes:
        base: One solution, if `is_possible`.
        sets: A sparse row for each set. Flipping them all flips every sign.
        is_possible: Whether there is a solution.
        limits: The linear limits, which only some of the solutions meet.
    """

    def __init__(self, constraints: Constraints, n: int) -> None:
        self.base, self.is_possible = np.ones(n), True
        self.sets = load("scipy.sparse").eye_array(n, format="csr")
        if constraints.entrywise:
            self._meet_bounds(*map(np.asarray, constraints.entrywise.forced_signs()))
        if np.any(ties := constraints.ties()):
            self._meet_ties(np.asarray(ties))
        self.limits = SignLimits(constraints.forms, self.sets)

    def signs(self, flips: Array) -> Array:
        """Return the signs after flipping the sets that are marked with 1."""
        return np.asarray(self.base * (1 - 2 * (flips @ self.sets % 2)))

    def _meet_bounds(self, same: Array, opposite: Array) -> None:
        # Node i stands for s_i and node n + i for -s_i; an edge makes two equal.
        sparse, graphs = load("scipy.sparse"), load("scipy.sparse.csgraph")
        edges = sparse.csr_array(np.block([[same, opposite], [opposite, same]]))
        plus, minus = np.split(graphs.connected_components(edges, directed=False)[1], 2)
        self.is_possible = not np.any(plus == minus)
        if self.is_possible:
            groups = np.unique(np.minimum(plus, minus), return_inverse=True)[1]
            cells = groups, np.arange(len(plus))
            self.sets = sparse.csr_array((self.base, cells))
            self.base = np.where(plus < minus, 1.0, -1.0)

    def _meet_ties(self, ties: Array) -> None:
        """Eliminate. A sign is the sum of the bits in its mask, whose last bit is 1."""
        count, cells = self.sets.shape[0], np.argwhere(np.triu(ties))
        masks = [
            1 << int(group) | int(sign < 0) << count
            for group, sign in zip(self.sets.argmax(axis=0), self.base, strict=True)
        ]
        _, first, tie = np.unique(
            ties[tuple(cells.T)], return_index=True, return_inverse=True
        )
        for a, b, c, d in np.hstack([cells, cells[first][tie]]).tolist():
            total = masks[a] ^ masks[b] ^ masks[c] ^ masks[d]
            if total == 1 << count:
                self.is_possible = False
            elif total:
                pivot = total & -total
                masks = [mask ^ total if mask & pivot else mask for mask in masks]
        bits = np.array([[mask >> k & 1 for mask in masks] for k in range(count + 1)])
        self.base, sets = 1.0 - 2 * bits[-1], bits[:-1]
        sets = sets[sets.any(axis=1)]
        self.sets = load("scipy.sparse").csr_array(sets, dtype=float)


class SignCosts:
    """A cost on columns of signs, one at a time. A subclass can be quicker."""

    def __init__(self, cost: Cost, choices: SignChoices) -> None:
        self.cost, self.choices, self.count = cost, choices, choices.sets.shape[0]

    def is_few(self) -> bool:
        """Say whether every choice can be tried."""
        return bool(self.count <= thresholds.EXACT_SIGNS)

    def table(self, monitor: Monitor) -> tuple[Array, float]:
        """Return the cost of each row of `all_flips`, and the error in that."""
        flips = all_flips(self.count - 1, self.count)
        return self._values(flips, monitor), 0.0

    def changes(self, flips: Array, monitor: Monitor) -> tuple[float, Array]:
        """Return the cost, up to a constant, and how flipping each set changes it."""
        value = self.value(flips)
        rows = (abs(flips - np.eye(1, self.count, k)[0]) for k in range(self.count))
        return value, self._values(rows, monitor) - value

    def value(self, flips: Array) -> float:
        """Return the cost."""
        return self.cost.value_at(self.choices.signs(flips)[:, None])

    def _values(self, rows: Iterable[Array], monitor: Monitor) -> Array:
        return np.array([np.inf if monitor.stopped() else self.value(x) for x in rows])


def all_flips(count: int, width: int) -> Array:
    """Return the binary digits of all numbers below ``2**count``, the lowest first."""
    return 1.0 * (np.arange(2**count)[:, None] >> np.arange(width) & 1)


def search_signs(
    costs: SignCosts, guesses: Iterable[Array], monitor: Monitor
) -> Solution:
    """Try every choice if they are few; else flip from each guess while that helps."""
    choices, error = costs.choices, None
    if costs.is_few():
        # Flipping every sign changes nothing, so the last set may stay.
        table, error = costs.table(monitor)
        if choices.limits:
            table = _within(table, choices.limits.table(choices.base))
        best = int(table.argmin())
        flips = 1.0 * (best >> np.arange(costs.count) & 1)
        if error and len(table) > 1:
            # Only a runner-up within the rounding of the least can be the true least.
            error = max(error - (np.partition(table, 1)[1] - table[best]), 0.0)
    else:
        flips = min(_descents(costs, guesses, monitor), key=lambda end: end[1:])[0]
    signs, value = choices.signs(flips), costs.value(flips)
    status = Status.CONVERGED if choices.is_possible else Status.RANK_INFEASIBLE
    if choices.is_possible and choices.limits.missed(signs):
        is_sure = error is not None
        status = Status.RANK_INFEASIBLE if is_sure else Status.CONSTRAINTS_NOT_MET
    solution = Solution(
        (signs * signs[0])[:, None], value, 0.0, monitor.interruption or status
    )
    if error is not None and solution.converged:
        solution.bound = value - error
    monitor.record(value, 0.0, "descent")
    return solution


def _within(table: Array, missed: Array) -> Array:
    """Rule out all choices but those that miss the linear limits least."""
    return np.where(missed > missed.min(), np.inf, table.clip(max=1e300))


def _descents(
    costs: SignCosts, guesses: Iterable[Array], monitor: Monitor
) -> Iterator[tuple[Array, float, float]]:
    """Yield flips, how far they miss the linear limits, and their cost."""
    choices, limits, seen = costs.choices, costs.choices.limits, set()

    def judged(flips: Array) -> tuple[Array, float, float]:
        return (
            flips,
            limits.missed(choices.signs(flips)),
            costs.changes(flips, monitor)[0],
        )

    for guess in guesses:
        first = 1.0 * (choices.sets @ (choices.base * guess) < 0)
        flips, value = _flip(partial(costs.changes, monitor=monitor), first, monitor)
        yield flips, (missed := limits.missed(choices.signs(flips))), value
        if missed:
            yield judged(first)
            # Many guesses lead to one minimum. A high price keeps them apart.
            key = (flips == flips[0]).tobytes()
            start, price = (first, _HIGH_PRICE) if key in seen else (flips, _LOW_PRICE)
            seen.add(key)
            yield judged(_into_limits(costs, start, price, monitor))


def _into_limits(
    costs: SignCosts, flips: Array, price: float, monitor: Monitor
) -> Array:
    """Flip under a rising price on missing the linear limits, until they are met."""
    choices, limits = costs.choices, costs.choices.limits

    def priced(flips: Array) -> tuple[float, Array]:
        value, changes = costs.changes(flips, monitor)
        missed, effects = limits.changes(choices.signs(flips))
        return value + price * missed, changes + price * effects

    usual = np.abs(costs.changes(flips, monitor)[1]).mean()
    if monitor.stopped():
        return flips
    effect = np.abs(limits.changes(choices.signs(flips))[1]).mean()
    price *= (usual if 0 < usual < np.inf else 1.0) / (effect or 1.0)
    for _ in range(_MAX_RISES):
        missed, effects = limits.changes(
            choices.signs(flips := _flip(priced, flips, monitor)[0])
        )
        if not missed or effects.min() >= 0 or monitor.stopped():
            break
        price *= 2
    return flips


def _flip(
    changes_at: Callable[[Array], tuple[float, Array]], flips: Array, monitor: Monitor
) -> tuple[Array, float]:
    (value, changes), batch = changes_at(flips), len(flips)
    # Flips interact, so a batch that does harm is halved, down to the best one.
    while (batch := min(batch, int(np.sum(changes < 0)))) and not monitor.stopped():
        trial, chosen = flips.copy(), np.argsort(changes)[:batch]
        trial[chosen] = 1 - trial[chosen]
        trial_value, trial_changes = changes_at(trial)
        if trial_value < value:
            flips, value, changes, batch = trial, trial_value, trial_changes, 2 * batch
        else:
            batch //= 2
    return flips, value
