"""What we assume of pymanopt's back ends, pandas, NumPy and LAPACK."""

import importlib.util
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pymanopt
import pytest
from numpy.testing import assert_allclose

import pymanopt_cholesky as pc
from pymanopt_cholesky import thresholds
from tests.support import ROOT, random_target

INVALID = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])


@pytest.mark.parametrize("backend", ["jax", "torch"])
def test_a_back_end_of_pymanopt_reaches_the_papers_answer(backend):
    if importlib.util.find_spec(backend) is None:
        pytest.skip(f"{backend} is not installed")
    # In a process of its own, since a back end starts threads and sets global state.
    command = [sys.executable, "-m", "tests.backends", backend]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) == 7


DAYS = pd.date_range("2024-01-01", periods=6)


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.date,
        [None, *DAYS.date[1:]],
        DAYS.to_period("D"),
        pd.Categorical(DAYS),
        pd.array(DAYS.date, dtype="date32[pyarrow]"),
    ],
)
def test_columns_of_dates_are_left_out(dates):
    values = np.random.default_rng(0).normal(size=(6, 2))
    frame = pd.DataFrame({"a": values[:, 0], "when": dates, "b": values[:, 1]})
    expected = frame[["a", "b"]].corr()
    pd.testing.assert_frame_equal(pc.pairwise_correlation(frame).correlation, expected)
    pd.testing.assert_frame_equal(
        pc.nearest_correlation(pc.correlation_of(frame)).matrix, expected
    )


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([1.0, np.nan, 3.0]),
        pd.Index(["a", None, "c"]),
        pd.Index(["a", pd.NA, "c"], dtype="string"),
        pd.DatetimeIndex(["2024-01-01", None, "2024-01-03"]),
        pd.MultiIndex.from_arrays([list("aab"), [1, np.nan, np.nan]]),
    ],
)
def test_a_missing_label_aligns_like_any_other(index):
    weights, order = np.array([1.0, 2, 5]), [1, 2, 0]
    result = pc.nearest_correlation(
        pd.DataFrame(INVALID, index, index).iloc[:, order],
        weights=pd.Series(weights, index).iloc[order],
    )
    assert_allclose(
        result.matrix, pc.nearest_correlation(INVALID, weights=weights).matrix
    )


@pytest.mark.parametrize(
    "job",
    [
        lambda c: pickle.dumps(pc.nearest_correlation(c, 3, search=False)),
        lambda c: pc.nearest_correlation(c, 1).report(),
        lambda c: pc.nearest_correlation(c, 2, weights=c, max_iterations=5).report(),
        lambda c: pc.nearest_covariance(c, min_eigenvalue=0.4).matrix,
        lambda c: pc.nearest_correlations([c])[0].factor,
        lambda c: pc.nearest_factor_model(c, 2, search=False).matrix,
        lambda c: str(pc.rank_profile(c, [2], search=False)),
        lambda c: pc.diagnose(c, covariance=True),
        lambda c: pc.certify(c, pc.pca_start(c, 3)),
        lambda c: pc.pairwise_correlation(c),
        lambda c: pc.nearest_correlation(pc.correlation_of(c)).matrix,
    ],
)
@pytest.mark.filterwarnings("ignore::pymanopt_cholesky.ConvergenceWarning")
def test_underflow_is_harmless_whatever_numpy_is_told(job):
    index = np.arange(100)
    target = 0.1 ** abs(index[:, None] - index)
    with np.errstate(all="raise"):
        assert job(target) is not None
        assert np.geterr()["under"] == "raise"


def test_underflow_is_harmless_to_a_stock_optimizer_too():
    index = np.arange(300)
    target = 0.5 ** abs(index[:, None] - index)
    with np.errstate(all="raise"):
        start = pc.pca_start(target, 3)
        manifold = pc.CholeskyManifold(300, 3, order=pc.pivot_order(start))
        problem = pc.weighted_distance(manifold, target).problem()
        point = manifold.from_factor(start)
        optimizer = pymanopt.optimizers.TrustRegions(verbosity=0, max_iterations=3)
        assert optimizer.run(problem, initial_point=point).cost < problem.cost(point)


@pytest.mark.parametrize("options", [{}, {"upper": 0.5}])
def test_the_driver_for_huge_matrices_gives_the_same_answer(options, monkeypatch):
    n = thresholds.MAX_DIVIDE_AND_CONQUER
    assert 2 * n**2 + 6 * n + 1 < 2**31 <= 2 * (n + 1) ** 2 + 6 * (n + 1) + 1
    target = random_target(np.random.default_rng(0), 60)
    expected = pc.nearest_correlation(target, **options).distance
    monkeypatch.setattr(thresholds, "MAX_DIVIDE_AND_CONQUER", 0)
    assert pc.nearest_correlation(target, **options).distance == pytest.approx(expected)
    assert pc.diagnose(target).min_eigenvalue == pytest.approx(
        np.linalg.eigvalsh(target)[0]
    )
