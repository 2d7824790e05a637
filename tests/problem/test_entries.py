"""The step on the entries, against its definition."""

import numpy as np
import pytest
import scipy.optimize

from pymanopt_cholesky.linalg.packed import pack
from pymanopt_cholesky.problem.constraints.bounds import Bounds
from pymanopt_cholesky.problem.entries import Entries
from pymanopt_cholesky.problem.norms.weights import EntryNorm
from pymanopt_cholesky.problem.problem import Problem
from pymanopt_cholesky.problem.targets.base import DenseTarget
from tests.support import random_target, symmetric


def test_the_step_on_the_entries_minimises_each_one():
    rng = np.random.default_rng(0)
    target, lower = random_target(rng, 6), symmetric(rng.uniform(-1, 0, (6, 6)))
    upper = lower + symmetric(rng.choice([0, 0.5, 1], (6, 6)))
    weights = symmetric(rng.choice([0, 0.1, 30], (6, 6)))
    for limit in (lower, upper):
        np.fill_diagonal(limit, 1)
    entries = Entries(
        Problem(DenseTarget(target), EntryNorm(weights), Bounds(lower, upper))
    )
    matrix, dual = 0.3 * rng.normal(size=(2, 21))
    outer = rng.uniform(0.5, 2, 21)

    def cost(y, c, w, x, z, scale):
        return w * (y / scale - c) ** 2 / 2 - z * y + (y - x) ** 2 / 2

    found = matrix + entries.step(matrix, dual, outer).step
    data = np.column_stack([pack(target), pack(weights), matrix, dual, outer])
    limits = np.column_stack([outer * pack(lower), outer * pack(upper)])
    for y, row, bounds in zip(found, data, limits, strict=True):
        best = scipy.optimize.minimize_scalar(
            cost, bounds=bounds, args=tuple(row), options={"xatol": 1e-10}
        )
        assert y == pytest.approx(best.x, abs=1e-6)
