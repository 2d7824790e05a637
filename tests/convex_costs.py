"""Random convex costs under random mixes of limits, for us and for a conic solver."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from benchmarks.workloads import mirrored
from tests.conic import lags
from tests.support import random_factor

KINDS = ["distance", "linear", "likelihood", "huber", "variances", "barrier"]


class Case(NamedTuple):
    n: int
    cost: object
    gradient: object
    limits: dict
    program: cp.Problem

    def optimum(self):
        return self.program.solve("SCS", eps=1e-10, max_iters=200_000)


def draw(kind, seed):
    """Return a cost, and limits that a planted definite matrix meets."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = int(rng.integers(3, 10))
    limits, matrix = _limits(rng, n), cp.Variable((n, n), symmetric=True)
    cost, gradient, objective = _cost(kind, rng, matrix)
    program = cp.Problem(cp.Minimize(objective), demands(matrix, limits))
    return Case(n, cost, gradient, limits, program)


def _limits(rng, n):
    factor, limits = random_factor(rng, n, int(rng.integers(1, n + 1))), {}
    planted = rng.choice([0.7, 0.95]) * mirrored(factor @ factor.T)
    if rng.random() < 0.35:
        ties = [lags(n), mirrored(rng.integers(0, n, (n, n)))][rng.integers(2)]
        for group in np.unique(ties[ties > 0]):
            planted[ties == group] = planted[ties == group].mean()
        planted *= min(1, -0.9 / np.linalg.eigvalsh(planted)[0])
        limits["tied"] = ties
    planted += np.eye(n)
    linear = []
    for _ in range(rng.integers(1, 4)):
        form = rng.normal(size=[(n,), (n, n)][rng.integers(2)])
        value = np.sum(_square(form) * planted)
        ends = [(value, value), (None, value + 0.1), (value - 0.1, value + 0.1)]
        linear.append((form, *ends[rng.integers(3)]))
    is_known = mirrored(rng.random((n, n)) < rng.choice([0.1, 0.5]))
    others = {
        "known": np.where(is_known, planted, np.nan),
        "lower": planted - rng.uniform(0, 0.3),
        "upper": planted + rng.uniform(0, 0.3),
        "min_eigenvalue": np.linalg.eigvalsh(planted)[0] * rng.choice([0.9, 1e-3]),
        "linear": linear,
    }
    return limits | {name: each for name, each in others.items() if rng.random() < 0.4}


def _square(form):
    return np.outer(form, form) if form.ndim == 1 else form


def _log_determinant(x):
    return 2 * np.log(np.linalg.cholesky(x).diagonal()).sum()


def _cost(kind, rng, matrix):
    n = matrix.shape[0]
    c = mirrored(rng.uniform(-1, 1, (n, n))) + np.eye(n)
    w = mirrored(10 ** rng.uniform(-1, 1, (n, n)))
    precision = np.linalg.inv(np.corrcoef(rng.normal(size=(n, n + 3))))
    books, quotes = rng.normal(size=(4, n)), rng.uniform(0, 2 * n, 4)

    def misses(x):
        return np.sum(books @ x * books, axis=1) - quotes

    return {
        "distance": (
            lambda x: np.sum(w * (x - c) ** 2),
            lambda x: 2 * w * (x - c),
            cp.sum(cp.multiply(w, cp.square(matrix - c))),
        ),
        "linear": (lambda x: np.sum(c * x), lambda x: c, cp.trace(c @ matrix)),
        "likelihood": (
            lambda x: np.sum(precision * x) - _log_determinant(x),
            lambda x: precision - np.linalg.inv(x),
            cp.trace(precision @ matrix) - cp.log_det(matrix),
        ),
        "huber": (
            lambda x: np.hypot(0.1, x - c).sum(),
            lambda x: (x - c) / np.hypot(0.1, x - c),
            cp.sum(cp.norm(cp.vstack([cp.vec(matrix - c, "C"), [0.1] * n**2]), axis=0)),
        ),
        "variances": (
            lambda x: np.sum(misses(x) ** 2) + 0.01 * np.sum((x - c) ** 2),
            lambda x: 2 * (books.T * misses(x)) @ books + 0.02 * (x - c),
            cp.sum_squares(cp.diag(books @ matrix @ books.T) - quotes)
            + 0.01 * cp.sum_squares(matrix - c),
        ),
        "barrier": (
            lambda x: np.sum((x - c) ** 2) - 0.01 * _log_determinant(x),
            lambda x: 2 * (x - c) - 0.01 * np.linalg.inv(x),
            cp.sum_squares(matrix - c) - 0.01 * cp.log_det(matrix),
        ),
    }[kind]


def demands(matrix, limits):
    """Return the limits as constraints on a variable of cvxpy."""
    n = matrix.shape[0]
    above, floor = np.triu(lags(n) > 0), limits.get("min_eigenvalue", 0)
    found = [cp.diag(matrix) == 1, matrix >> floor * np.eye(n)]
    if (known := above & ~np.isnan(limits.get("known", np.nan))).any():
        found.append(matrix[known] == limits["known"][known])
    for name, sign in (("lower", -1), ("upper", 1)):
        if name in limits:
            found.append(sign * (matrix - limits[name])[above] <= 0)
    ties = limits.get("tied", 0) * above
    for group in np.unique(ties[ties > 0]):
        found.append(matrix[ties == group] == matrix[ties == group][0])
    for form, lowest, highest in limits.get("linear", []):
        value = cp.sum(cp.multiply(_square(form), matrix))
        found += [value <= highest] + ([] if lowest is None else [value >= lowest])
    return found


def assert_meets(minimum, limits):
    """Entries meet their limits exactly; eigenvalues and linear limits to 1e-10."""
    matrix = np.asarray(minimum.matrix)
    above, floor = np.triu(lags(len(matrix)) > 0), limits.get("min_eigenvalue", 0)
    assert minimum.converged and minimum.constraint_violation == 0
    assert np.array_equal(matrix, matrix.T) and np.all(matrix.diagonal() == 1)
    assert np.linalg.eigvalsh(matrix)[0] >= floor - 1e-10
    product = (1 - floor) * minimum.factor @ minimum.factor.T
    assert np.abs(product - matrix)[above].max() <= 1e-10
    misses = np.abs(matrix - limits.get("known", np.nan))[above]
    # Tied members that are known may differ in their last digit.
    assert np.nansum(misses) <= 1e-14 * ("tied" in limits)
    assert np.all((matrix >= limits.get("lower", -1))[above])
    assert np.all((matrix <= limits.get("upper", 1))[above])
    ties = limits.get("tied", 0) * above
    assert all(np.ptp(matrix[ties == k]) == 0 for k in np.unique(ties[ties > 0]))
    for form, lowest, highest in limits.get("linear", []):
        value = np.sum(_square(form) * matrix)
        room = 1e-10 * np.linalg.norm(_square(form))
        assert (-np.inf if lowest is None else lowest) - room <= value <= highest + room
