import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from pymanopt_cholesky import correlation_of, shrink_correlation
from tests.support import assert_valid, load, random_target, standard


def bisected(target, anchor, floor=0.0):
    low, high = 0.0, 1.0
    for _ in range(50):
        alpha = (low + high) / 2
        least = np.linalg.eigvalsh((1 - alpha) * target + alpha * anchor)[0]
        low, high = (low, alpha) if least >= floor - 1e-13 else (alpha, high)
    return high


def test_the_known_answers():
    target, fixed = load("higham-strabic/usgs13"), load("higham-strabic/usgs13-fixed")
    assert shrink_correlation(target).alpha == pytest.approx(0.044348740, abs=1e-9)
    assert shrink_correlation(target, fixed=fixed).alpha == pytest.approx(
        0.082366397, abs=1e-9
    )


@pytest.mark.parametrize("n", [3, 8, 150])
@pytest.mark.parametrize("floor", [0, 0.05])
@pytest.mark.parametrize("kind", ["identity", "towards", "fixed"])
def test_alpha_is_the_least_that_is_valid(n, floor, kind):
    target, anchor = (
        1.5 * random_target(np.random.default_rng(n), n) - np.eye(n) / 2,
        np.eye(n),
    )
    options, fixed = {}, np.zeros((n, n), bool)
    if kind != "identity":
        options["towards"] = anchor = (standard(n) + np.eye(n)) / 2
    if kind == "fixed":
        fixed[0, 1], target[:2, :2] = True, [[1, 0.6], [0.6, 1]]
        options["fixed"], anchor = fixed, np.where(fixed | fixed.T, target, anchor)
    found = shrink_correlation(target, **options, min_eigenvalue=floor)
    assert found.alpha == pytest.approx(bisected(target, anchor, floor), abs=1e-9)
    assert_allclose(found.matrix, target + found.alpha * (anchor - target), atol=1e-15)
    assert found.distance == pytest.approx(np.linalg.norm(found.matrix - target))
    assert np.all(found.matrix[fixed] == target[fixed])
    assert_valid(found.matrix, floor=floor)
    assert ("singular" in str(found)) == (floor == 0 < found.alpha)


@pytest.mark.parametrize("target", [standard(5), np.ones((4, 4)), np.eye(1)])
def test_a_valid_target_is_unchanged(target):
    found = shrink_correlation(target)
    assert found.alpha == found.distance == 0
    assert np.array_equal(found.matrix, target)


def test_a_singular_matrix_to_shrink_towards():
    target = random_target(np.random.default_rng(0), 6)[np.ix_(*2 * [[0, *range(6)]])]
    fixed = scipy.linalg.block_diag(np.ones((2, 2)), np.eye(5))
    assert shrink_correlation(target, fixed=fixed).alpha == pytest.approx(
        bisected(target, fixed), abs=1e-9
    )
    target[0, 2] = target[2, 0] = 0.1
    assert shrink_correlation(target, fixed=fixed).alpha == 1
    equal = np.full((3, 3), -0.8) + 1.8 * np.eye(3)
    assert shrink_correlation(equal, np.ones((3, 3))).alpha == pytest.approx(
        1 / 6, abs=1e-9
    )


def test_labels_are_kept_and_aligned():
    target = pd.DataFrame(
        load("user-cases/rank-correlations") * 1.2 - np.eye(3) / 5,
        list("abc"),
        list("abc"),
    )
    towards = pd.DataFrame(standard(3) ** 20, list("abc"), list("abc"))
    order = list("bac")
    found = shrink_correlation(target, towards.loc[order, order])
    pd.testing.assert_frame_equal(
        found.matrix, shrink_correlation(target, towards).matrix
    )


def test_refusals_and_warnings():
    target = load("user-cases/far-from-valid")
    with pytest.raises(ValueError, match=r"nearest_correlation\(fixed=\.\.\.\)"):
        shrink_correlation(target, fixed=np.ones((8, 8)))
    with pytest.raises(ValueError, match="meet min_eigenvalue"):
        shrink_correlation(target, standard(8), min_eigenvalue=0.5)
    with pytest.raises(ValueError, match="1 on its diagonal"):
        shrink_correlation(target, 2 * np.eye(8))
    with pytest.raises(ValueError, match="no gaps"):
        shrink_correlation(load("user-cases/ring"))
    with pytest.warns(UserWarning, match="covariance"):
        assert shrink_correlation(np.diag([1, 4])).distance == 3


def test_a_huge_entry_keeps_its_digits_and_observations_are_a_target():
    assert shrink_correlation([[1, 1e12], [1e12, 1]]).matrix[0, 1] == pytest.approx(
        1, abs=1e-9
    )
    found = shrink_correlation(correlation_of(standard(5)), min_eigenvalue=0.1)
    assert found.alpha == pytest.approx(0.1, abs=1e-9)
