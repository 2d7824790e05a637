import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation, nearest_covariance
from tests.support import random_norm, random_target

RNG = np.random.default_rng(0)
CORRELATIONS = random_target(RNG, 6)
DEVIATIONS = 10.0 ** np.array([-6, -2, 0, 0.3, 3, 7])
SCALES = np.outer(DEVIATIONS, DEVIATIONS)
FIXED = np.eye(6, k=3, dtype=bool)
OPTIONS = [
    {},
    {"rank": 3, "min_eigenvalue": 0.05},
    {"fixed": FIXED, "upper": 0.9, **random_norm(RNG, 6, "entry")},
    random_norm(RNG, 6, "variable"),
    random_norm(RNG, 6, "metric"),
]


@pytest.mark.parametrize("options", OPTIONS)
def test_it_repairs_the_correlations_and_keeps_the_variances(options):
    target = CORRELATIONS * SCALES
    result, plain = (
        nearest_covariance(target, **options),
        nearest_correlation(CORRELATIONS, **options),
    )
    assert_allclose(result.matrix / SCALES, plain.matrix, atol=1e-8)
    assert result.distance == pytest.approx(plain.distance)
    assert np.array_equal(result.matrix, result.matrix.T)
    kept = np.eye(6, dtype=bool) | options.get("fixed", False)
    assert np.array_equal(result.matrix[kept], target[kept])


@pytest.mark.parametrize("options", OPTIONS)
def test_a_variable_without_variance_takes_no_part(options):
    target = CORRELATIONS * SCALES
    target[0] = target[:, 0] = 0
    result = nearest_covariance(target, **options)
    cut = {
        name: value[(slice(1, None),) * value.ndim] if np.ndim(value) else value
        for name, value in options.items()
    }
    assert np.array_equal(
        result.matrix[1:, 1:], nearest_covariance(target[1:, 1:], **cut).matrix
    )
    assert not result.matrix[0].any()
    resumed = nearest_covariance(target, initial=result, **options)
    assert resumed.distance == pytest.approx(result.distance)


def test_no_variance_at_all():
    assert not nearest_covariance(np.zeros((3, 3))).matrix.any()


def test_covariances_of_a_constant_are_zeroed_with_a_warning():
    with pytest.warns(UserWarning, match="variable 0 has no variance"):
        assert nearest_covariance([[0, 1], [1, 2]]).matrix.tolist() == [[0, 0], [0, 2]]


@pytest.mark.parametrize(
    "target, complaint",
    [
        (np.diag([1, -2.0]), "variable 1 has -2"),
        (np.diag([np.nan, 1]), "variable 0 has nan"),
        (1e-10 * np.array([[1, 0.5], [0.4, 1]]), "symmetric"),
    ],
)
def test_bad_covariances_are_refused(target, complaint):
    with pytest.raises(ValueError, match=complaint):
        nearest_covariance(target)


def test_an_unknown_option_is_refused():
    with pytest.raises(TypeError, match="'wieghts'"):
        nearest_covariance(np.eye(2), wieghts=1)
