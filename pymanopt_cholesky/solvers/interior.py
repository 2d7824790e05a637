"""An interior-point method, for small convex problems that resist the manifold.

Bounds on entries of little or no weight make the augmented Lagrangian crawl. This
method does not mind, but it factorises a matrix with one row for each free entry. It is
Mehrotra's predictor-corrector with the Nesterov-Todd scaling, from an infeasible start.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, inner
from ..model.answer import Answer
from ..model.box import Box
from ..model.norms import MetricNorm
from ..model.posed import Posed
from ..objectives.preconditioners import factorise
from .monitor import Monitor

# With this many variables an iteration takes a few seconds and about a gigabyte.
INTERIOR_LIMIT = 120

_MAX_ITERATIONS = 100
_GAP = 1e-11
_RESIDUAL = 1e-12


class _State(NamedTuple):
    """The unknowns, or a step in them."""

    entries: Array  # The free entries above the diagonal.
    matrix: Array  # A positive definite matrix, which is to equal X.
    price: Array  # Its multiplier.
    slacks: Array  # Positive, and to equal the room that each bound leaves.
    forces: Array  # Their multipliers.


def interior_point(posed: Posed, monitor: Monitor) -> Answer | None:
    """Return the last valid iterate within the limits, if there was one."""
    problem, answer = _Problem(posed), None
    state = problem.start()
    for _ in range(_MAX_ITERATIONS):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                state = problem.advance(state)
        except (np.linalg.LinAlgError, FloatingPointError):
            break
        matrix = problem.whole(state.entries)
        cost, gap = posed.cost_of(matrix), _gap(state)
        monitor.record(cost, gap, "interior")
        if problem.miss(state) <= _RESIDUAL:
            answer = problem.answer(state, cost)
            if gap <= _GAP * cost + 1e-20 * posed.norm.typical:
                break
        if monitor.stopped():
            break
    return answer


def _gap(state: _State) -> float:
    return inner(state.matrix, state.price) + inner(state.slacks, state.forces)


class _Problem:
    def __init__(self, posed: Posed) -> None:
        self._posed, self._target = posed, posed.target.dense().matrix
        self._box = box = posed.box or Box.free(posed.n)
        fixed = box.lower == box.upper
        self._base = np.where(fixed, box.lower, np.eye(posed.n))
        self._free = np.nonzero(np.triu(~fixed, 1))
        # Bound k reads signs[k] * (entries[owners[k]] - limits[k]) >= 0.
        limits = np.concatenate([box.lower[self._free], box.upper[self._free]])
        count = len(self._free[0])
        present = np.flatnonzero(np.isfinite(limits))
        self._limits, self._owners = limits[present], present % max(count, 1)
        self._signs = np.where(present < count, 1.0, -1.0)

    def whole(self, entries: Array) -> Array:
        return np.asarray(self._base + self._spread(entries))

    def start(self) -> _State:
        n, ones = self._posed.n, np.ones(len(self._limits))
        size = max(np.abs(self._pull(self._base)).max(), self._posed.norm.typical)
        entries = np.zeros(len(self._free[0]))
        return _State(entries, np.eye(n), size * np.eye(n), ones, size * ones)

    def miss(self, state: _State) -> float:
        """Return how far the entries are from the definite matrix and the slacks."""
        return float(sum(map(np.linalg.norm, self._residuals(state))))

    def answer(self, state: _State, cost: float) -> Answer:
        matrix = np.clip(self.whole(state.entries), -1.0, 1.0)
        rest = state.price - self._pull(matrix)
        forces = None if self._posed.box is None else rest * self._box.limited()
        return Answer(
            None, cost, whole=matrix, forces=forces, multipliers=-rest.diagonal()
        )

    def advance(self, state: _State) -> _State:
        """Take one predictor-corrector step."""
        lower = np.linalg.cholesky(state.price)
        left, values, _ = np.linalg.svd(lower.T @ np.linalg.cholesky(state.matrix))
        # This scaling takes both the matrix and its price to diag(values).
        scaling = (lower @ left / np.sqrt(values)).T
        middle = scaling.T @ scaling
        solve = factorise(self._schur(middle, state.forces / state.slacks), 1e-16)
        matrix_miss, slack_miss = self._residuals(state)
        pull = self._pull(self.whole(state.entries)) - state.price

        def direction(
            products: Array, slack_products: Array
        ) -> tuple[_State, Array, Array]:
            """Solve for a step that changes the complementary products as given."""
            aim = 2 * products / (values[:, None] + values)
            price = scaling.T @ aim @ scaling - middle @ matrix_miss @ middle
            forces = (slack_products - state.forces * slack_miss) / state.slacks
            pushes = self._gather(self._signs * (state.forces + forces))
            entries = solve((price - pull)[self._free] + pushes)
            matrix = self._spread(entries) + matrix_miss
            slacks = self._signs * entries[self._owners] + slack_miss
            scaled = scaling @ matrix @ scaling.T
            price = scaling.T @ (aim - scaled) @ scaling
            forces = (slack_products - state.forces * slacks) / state.slacks
            step = _State(entries, matrix, (price + price.T) / 2, slacks, forces)
            return step, scaled, aim - scaled

        def moved(step: _State, *scaled: Array, share: float) -> _State:
            roots = np.sqrt(np.outer(values, values))
            rates = [np.linalg.eigvalsh(each / roots) for each in scaled]
            rates += [step.slacks / state.slacks, step.forces / state.forces]
            length = share / max(-np.concatenate(rates).min(), share)
            return _State(*(a + length * b for a, b in zip(state, step, strict=True)))

        products, slack_products = -np.diag(values**2), -state.slacks * state.forces
        step, first, second = direction(products, slack_products)
        shrink = _gap(moved(step, first, second, share=1.0)) / _gap(state)
        centre = shrink**2 * _gap(state) / (len(values) + len(state.slacks))
        products += centre * np.eye(len(values)) - (first @ second + second @ first) / 2
        slack_products += centre - step.slacks * step.forces
        return moved(*direction(products, slack_products), share=0.95)

    def _schur(self, middle: Array, stiffness: Array) -> Array:
        norm, weights = self._posed.norm, self._posed.norm.entry_weights()
        schur, diagonal = self._sandwich(middle), self._gather(stiffness)
        if isinstance(norm, MetricNorm):
            schur += self._sandwich(norm.power(1.0))
        elif weights is not None:
            diagonal += weights[self._free]
        schur[np.diag_indices_from(schur)] += diagonal
        return schur

    def _sandwich(self, matrix: Array) -> Array:
        """Return the matrix of ``E -> matrix @ E @ matrix`` on the free entries."""
        rows, columns = self._free
        first, second = matrix[rows], matrix[columns]
        sandwich: Array = first.take(rows, 1) * second.take(columns, 1)
        sandwich += first.take(columns, 1) * second.take(rows, 1)
        return sandwich

    def _residuals(self, state: _State) -> tuple[Array, Array]:
        room = self._signs * (state.entries[self._owners] - self._limits)
        return self.whole(state.entries) - state.matrix, room - state.slacks

    def _pull(self, matrix: Array) -> Array:
        return self._posed.norm.apply(matrix - self._target)

    def _spread(self, entries: Array) -> Array:
        matrix = np.zeros_like(self._base)
        matrix[self._free] = entries
        return np.asarray(matrix + matrix.T)

    def _gather(self, values: Array) -> Array:
        """Add up the values of each entry's bounds."""
        return np.bincount(self._owners, values, len(self._free[0])).astype(float)
