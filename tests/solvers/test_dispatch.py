"""Each kind of problem reaches the solver that the manual names."""

import numpy as np
import pytest

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.solvers import dispatch
from tests.support import random_target

TARGET = random_target(np.random.default_rng(0), 6)


@pytest.mark.parametrize(
    "options, expected",
    [
        ({}, "solve_by_dual"),
        ({"rank": 9, "weights": np.arange(1, 7)}, "solve_by_dual"),
        ({"metric": 1 + np.eye(6), "min_eigenvalue": 0.1}, "solve_by_dual"),
        ({"weights": np.abs(TARGET)}, "solve_by_splitting"),
        ({"upper": 0.3}, "solve_by_splitting"),
        ({"upper": 0.3, "metric": 1 + np.eye(6)}, "solve_under_metric"),
        ({"rank": 1}, "solve_signs"),
        ({"rank": 4, "upper": 0.6}, "solve_low_rank"),
        ({"upper": 0.3, "method": "trust-regions"}, "solve_low_rank"),
        ({"rank": 2, "upper": 1}, "solve_low_rank"),
        ({"method": "trust-regions"}, "solve_low_rank"),
    ],
)
def test_the_table(options, expected, monkeypatch):
    called = []

    def spy(solver):
        return lambda *arguments: called.append(solver.__name__) or solver(*arguments)

    table = [(*row[:-1], spy(row[-1])) for row in dispatch._SOLVERS]
    monkeypatch.setattr(dispatch, "_SOLVERS", table)
    assert nearest_correlation(TARGET, **options, search=False).converged
    assert called == [expected]
