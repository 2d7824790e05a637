import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymanopt_cholesky import pairwise_correlation

NAN = np.nan


@given(st.integers(0, 999), st.integers(2, 30), st.integers(1, 6), st.floats(0, 0.9))
def test_matches_one_pair_at_a_time(seed, rows, n, gaps):
    rng = np.random.default_rng(seed)
    # Few distinct values make many pairs constant where they overlap.
    data = rng.integers(0, 3, (rows, n)) / 10
    data[rng.random(data.shape) < gaps] = NAN
    correlation, counts = pairwise_correlation(data)
    for i, j in np.ndindex(n, n):
        pair = data[:, [i, j]][~np.isnan(data[:, [i, j]]).any(axis=1)]
        defined = len(pair) > 1 and np.ptp(pair, axis=0).all()
        expected = 1 if i == j else np.corrcoef(pair.T)[0, 1] if defined else NAN
        assert counts[i, j] == len(pair)
        np.testing.assert_allclose(correlation[i, j], expected, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(correlation, correlation.T)


@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
def test_an_overlap_far_from_the_mean_loses_no_digits(scale):
    data = np.array([[1e9 + 1, 1], [1e9 + 2, 3], [1e9 + 3, 2], [-1e9, NAN]])
    correlation, _ = pairwise_correlation(scale * data)
    assert correlation[0, 1] == pytest.approx(0.5, abs=1e-15)


def test_a_frame_keeps_its_labels_and_loses_its_dates():
    data = pandas.DataFrame({"a": [1, 2, 4, None], "b": [3, 1, 2, 5]}, dtype="Float64")
    dated = data.assign(day=pandas.date_range("2024-01-01", periods=4))
    correlation, counts = pairwise_correlation(dated)
    pandas.testing.assert_frame_equal(correlation, data.corr())
    assert counts.loc["a"].to_dict() == {"a": 3, "b": 3}


def test_bad_observations():
    with pytest.raises(ValueError, match=r"inf at \(1, 'a'\)"):
        pairwise_correlation(pandas.DataFrame({"a": [1, np.inf]}))
    with pytest.raises(ValueError, match=r"found \(3,\)"):
        pairwise_correlation([1, 2, 3])
