"""Rank 1, where each row is a sign and there is no manifold to descend on."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Array, inner, row_dots
from ..model.answer import Answer
from ..model.box import Box
from ..model.norms import EntryNorm, MetricNorm, ProductNorm
from ..model.posed import Posed
from ..objectives.distance import distance_cost
from .monitor import Monitor

# Up to this many free signs, all of them are tried.
EXACT_LIMIT = 20


class SignProblem:
    """The cost of ``X = s s'``: a constant plus ``(s' B s)**2 / 4 - s' A s / 2``.

    ``A`` is the weighted target. ``B`` is the metric; for other norms that term is
    constant too. Limits that forbid a sign tie variables together into groups.

    Attributes:
        exact: Whether there are few enough groups to try every choice.
    """

    def __init__(self, posed: Posed) -> None:
        self._posed, norm = posed, posed.norm
        self._groups, self._possible = _groups(posed.box, posed.n)
        self._metric = norm.power(1.0) if isinstance(norm, MetricNorm) else None
        self._weighted = None
        if isinstance(norm, EntryNorm):
            self._weighted = norm.apply(posed.target.dense().matrix)
        self.exact = self._groups.shape[1] <= EXACT_LIMIT

    def enumerate(self) -> Answer:
        """Try every choice of signs."""
        groups = self._groups.toarray()
        count = groups.shape[1]
        # Splitting the signs in two turns all the quadratic forms into one product.
        half = (count + 1) // 2
        first, second = _all_signs(half)[: 2 ** (half - 1)], _all_signs(count - half)

        def forms(image: Array) -> Array:
            matrix = groups.T @ image
            values: Array = 2 * first @ matrix[:half, half:] @ second.T
            values += row_dots(first @ matrix[:half, :half], first)
            values += row_dots(second @ matrix[half:, half:], second).T
            return values

        costs = -forms(self._pull(groups)) / 2
        if self._metric is not None:
            costs += forms(self._metric @ groups) ** 2 / 4
        row, column = np.unravel_index(np.argmin(costs), costs.shape)
        answer = self._answer(groups @ np.append(first[row], second[column]))
        answer.bound = answer.cost if self._possible else 0.0
        return answer

    def improve(self, guesses: Sequence[Array], monitor: Monitor) -> Answer:
        """Flip signs from each guess while that helps, and return the best."""
        best, least = None, np.inf
        own = self._own_terms()
        for guess in guesses:
            signs, cost = self._flip(
                np.where(self._groups.T @ guess < 0, -1.0, 1.0), own
            )
            if cost < least:
                best, least = signs, cost
            if monitor.stopped():
                break
        answer = self._answer(self._groups @ best)
        answer.failure = monitor.reason or answer.failure
        return answer

    def _pull(self, block: Array) -> Array:
        """Return ``A @ block``."""
        if self._weighted is not None:
            return np.asarray(self._weighted @ block)
        norm = self._posed.norm
        assert isinstance(norm, ProductNorm)
        return norm.weigh(self._posed.target.times(norm.weigh(block)))

    def _own_terms(self) -> tuple[Array, Array]:
        """Return the diagonals of ``A`` and ``B`` over the groups."""
        posed = self._posed
        if posed.box is None and self._metric is None:
            own = posed.norm.row_weights[:, 0] ** 2 * (self._weighted is None)
            return own, 0 * own
        groups = self._groups.toarray()
        own = np.sum(groups * self._pull(groups), axis=0)
        if self._metric is None:
            return own, 0 * own
        return own, np.sum(groups * (self._metric @ groups), axis=0)

    def _state(self, signs: Array, own: tuple[Array, Array]) -> tuple[float, Array]:
        """Return the cost, less its constant, and how each single flip changes it."""
        spread = (self._groups @ signs)[:, None]
        pull = self._groups.T @ self._pull(spread)[:, 0]
        cost, changes = -inner(signs, pull) / 2, 2 * (signs * pull - own[0])
        if self._metric is not None:
            push = self._groups.T @ (self._metric @ spread)[:, 0]
            size = inner(signs, push)
            cost += size**2 / 4
            changes += ((size - 4 * (signs * push - own[1])) ** 2 - size**2) / 4
        return cost, changes

    def _flip(self, signs: Array, own: tuple[Array, Array]) -> tuple[Array, float]:
        cost, changes = self._state(signs, own)
        batch = len(signs)
        # Flips interact, so a batch that does harm is halved, down to the best one.
        while batch := min(batch, int(np.count_nonzero(changes < 0))):
            trial = signs.copy()
            trial[np.argsort(changes)[:batch]] *= -1
            trial_cost, trial_changes = self._state(trial, own)
            if trial_cost < cost:
                signs, cost, changes, batch = (
                    trial,
                    trial_cost,
                    trial_changes,
                    2 * batch,
                )
            else:
                batch //= 2
        return signs, cost

    def _answer(self, signs: Array) -> Answer:
        point, posed = (signs * signs[0])[:, None], self._posed
        cost = distance_cost(posed.target, posed.norm, careful=True).at(point).cost
        failure = "no matrix of rank 1 meets the fixed entries and bounds"
        return Answer(point, cost, failure="" if self._possible else failure)


def _all_signs(count: int) -> Array:
    bits = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    return 1.0 - 2 * bits


def _groups(box: Box | None, n: int) -> tuple[scipy.sparse.csr_array, bool]:
    """Return each variable's group and sign within it, and whether that can be done."""
    free = scipy.sparse.eye_array(n, format="csr")
    if box is None:
        return free, True
    same, opposite = box.lower > -1 + 1e-12, box.upper < 1 - 1e-12
    # Node i stands for s_i and node n + i for -s_i; an edge says that two are equal.
    edges = np.block([[same, opposite], [opposite, same]])
    _, components = connected_components(scipy.sparse.csr_array(edges), directed=False)
    plus, minus = components[:n], components[n:]
    if np.any(plus == minus):
        return free, False
    _, groups = np.unique(np.minimum(plus, minus), return_inverse=True)
    signs = np.where(plus < minus, 1.0, -1.0)
    return scipy.sparse.csr_array((signs, (np.arange(n), groups))), True
