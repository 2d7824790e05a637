"""--max-time covers --decimals. The clock here is the test's own."""

import itertools
import math

import numpy as np
import pytest

from pymanopt_cholesky.solvers.monitor import Monitor
from pymanopt_cholesky.solvers.rounding.search import GridSearch
from tests import conic
from tests.cli.test_next_step import FAR, csv, numbers
from tests.support import assert_valid, distance

CUT = "s was reached while rounding"


def end_time_after(monkeypatch, looks):
    """Let the solve finish, and the rounding look at the clock so many times."""
    counts = itertools.count()

    class Clock(Monitor):
        def time_left(self):
            return math.inf if next(counts) < looks else 0.0

    monkeypatch.setattr("pymanopt_cholesky.cli.rounding.Monitor", Clock)


@pytest.mark.parametrize("looks", [0, 1, 2, 3, 5, 8, 20])
@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--lower -0.5 --upper 0.7",
        "--fixed x",
        "--tied t",
        "--min-eigenvalue 0.1",
        "--max-condition 20",
        "--variances free",
    ],
)
def test_a_rounding_that_is_cut_short_is_valid_and_says_so(
    command, monkeypatch, flags, looks
):
    end_time_after(monkeypatch, looks)
    lags, fixed = conic.lags(8), conic.lags(8) == 1
    line = f"m --decimals 2 --max-time 1e6 -q {flags}"
    run = command(line, m=csv(FAR), x=csv(1 * fixed), t=csv(lags * (lags < 3)))
    assert run.status == 0 and run.err.count(CUT) == 1
    matrix = numbers(run.out)
    assert np.array_equal(np.triu(matrix, 1), np.triu(matrix, 1).round(2))
    assert np.linalg.eigvalsh(matrix)[0] >= 0.1 * ("eigenvalue" in flags) - 1e-14
    if "lower" in flags:
        assert matrix.min() >= -0.5 and np.triu(matrix, 1).max() <= 0.7
    assert "fixed" not in flags or np.array_equal(matrix[fixed], FAR[fixed])
    assert "tied" not in flags or not np.ptp(matrix[lags == 2])
    assert "condition" not in flags or np.linalg.cond(matrix) <= 20 + 1e-9


def test_the_time_of_the_solve_counts(command, monkeypatch):
    class Spent(Monitor):
        def time_left(self):
            return 7e5

    given = []
    monkeypatch.setattr("pymanopt_cholesky.cli.run.Monitor", Spent)
    monkeypatch.setattr(
        "pymanopt_cholesky.cli.rounding.Monitor",
        lambda seconds: given.append(seconds) or Monitor(seconds),
    )
    run = command("m --decimals 2 --max-time 1e6 -q", m=csv(FAR))
    assert given == [7e5] and not run.err
    assert run.out == command("m --decimals 2").out


def test_no_time_at_all_means_no_search_and_no_solve(command, monkeypatch):
    monkeypatch.delattr(GridSearch, "at")
    for name in ("solve", "fill_gaps"):
        monkeypatch.delattr(f"pymanopt_cholesky.solvers.rounding.room.{name}")
    run = command("m --decimals 2 --max-time 0 -q", m=csv(FAR))
    matrix = numbers(run.out)
    assert_valid(matrix)
    assert np.array_equal(matrix, matrix.round(2))
    assert distance(matrix, FAR) < 1.5  # The nearest is at 1.31, the identity at 3.85.
    assert run.status == 1 and CUT in run.err


def test_without_a_valid_rounding_in_time_the_digits_stay(command, monkeypatch):
    end_time_after(monkeypatch, 0)
    target, fixed = FAR.copy(), np.zeros((8, 8))
    target[:3, :3], fixed[:3, :3] = [[1, 0.6, 0.8], [0.6, 1, 0], [0.8, 0, 1]], 1
    line = "m --fixed x --max-time 1e6 -q"
    run = command(f"{line} --decimals 2", m=csv(target), x=csv(fixed))
    assert run.status == 1 and "valid, but not rounded" in run.err
    assert np.array_equal(numbers(run.out), numbers(command(line).out))


def test_a_quiet_run_works_out_no_bound(command, monkeypatch):
    monkeypatch.delattr("pymanopt_cholesky.api.results.result.certificate_of")
    assert_valid(numbers(command("m --max-time 0 -q", m=csv(FAR)).out))
