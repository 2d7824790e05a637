import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_covariance
from tests import conic
from tests.support import distance, load, random_target, symmetric


def free(target, rank=None, **options):
    return nearest_covariance(target, rank, variances="free", **options)


def test_the_known_answers():
    weak = free(load("user-cases/weak-trait"))
    assert weak.distance == pytest.approx(0.033676400, abs=1e-9)
    assert weak.matrix[0, 1] == pytest.approx(0.117816, abs=1e-6)
    assert free(load("user-cases/negative-variance")).distance == pytest.approx(
        0.101959279, abs=1e-9
    )
    with pytest.raises(ValueError, match=r'variable 2 has -0.05; variances="free"'):
        nearest_covariance(load("user-cases/negative-variance"))


@pytest.mark.parametrize("scale", [1e-9, 3e7])
def test_everything_is_in_the_units_of_the_covariance(scale):
    target, options = conic.draw(0, "free weights gaps bounds fixed floor")
    scaled = options | {
        name: scale * options[name] for name in ("lower", "upper", "min_eigenvalue")
    }
    one, other = conic.solve(target, options), conic.solve(scale * target, scaled)
    assert_allclose(other.matrix / scale, one.matrix, atol=1e-5)
    assert other.certificate.lower_bound == pytest.approx(
        scale * one.distance, rel=1e-7
    )
    assert other.matrix[0, 0] == scale * target[0, 0]
    deviations = np.sqrt(other.matrix.diagonal())
    assert_allclose(
        other.factor @ other.factor.T,
        other.matrix / np.outer(deviations, deviations),
        atol=1e-9,
    )
    assert other.min_eigenvalue == 0.1 * scale


def test_a_floor_above_one_clips_the_eigenvalues():
    target = 10 * random_target(np.random.default_rng(0), 6)
    values, vectors = np.linalg.eigh(target)
    assert_allclose(
        free(target, min_eigenvalue=4).matrix,
        vectors * values.clip(4) @ vectors.T,
        atol=1e-12,
    )


def test_a_zero_variance_may_move_and_a_negative_one_may_end_at_zero():
    assert free([[1, 1], [1, 0]]).matrix[1, 1] == pytest.approx(5**-0.5)
    target = pd.DataFrame([[2, np.nan], [np.nan, -1]], list("ab"), list("ab"))
    for result in (
        found := free(target, missing="ignore"),
        pickle.loads(pickle.dumps(found)),
    ):
        assert_allclose(result.matrix, [[2, 0], [0, 0]], atol=1e-8)
        assert result.filled.loc["a", "b"]
        assert "b / b: -1 ->" in str(result)
    assert not free(-np.eye(2)).matrix.any()


def test_gaps_are_filled_whatever_the_scales():
    deviations = 10.0 ** np.array([-2, 0, 2, 1, -1])
    outer = np.outer(deviations, deviations)
    matrix = free(load("user-cases/ring") * outer, missing="ignore").matrix / outer
    assert matrix[0, 2] == pytest.approx(0.5725802, abs=1e-7)


def test_a_rank_limit_truncates():
    target = random_target(np.random.default_rng(0), 6)
    result = free(target, 2)
    assert result.distance == pytest.approx(
        np.linalg.norm(np.linalg.eigvalsh(target)[:4])
    )
    assert result.certificate.is_global and result.rank == 2


def test_a_rank_limit_with_weights_and_limits():
    rng = np.random.default_rng(0)
    target, weights = random_target(rng, 5), symmetric(rng.uniform(0.5, 2, (5, 5)))

    def cost(flat):
        return distance(
            flat.reshape(5, 2) @ flat.reshape(5, 2).T, target, weights=weights
        )

    best = min(scipy.optimize.minimize(cost, rng.normal(size=10)).fun for _ in range(3))
    result = free(target, 2, weights=weights, hops=1)
    assert (
        result.certificate.lower_bound
        <= result.distance
        == pytest.approx(best, abs=1e-7)
    )
    limited = free(target, 2, weights=weights, lower=-0.1, search=False)
    conic.assert_within_limits(limited.matrix, target, {"lower": -0.1})
    assert limited.report()["rank_found"] == 2 and limited.distance > best


@pytest.mark.parametrize(
    "options, words",
    [
        ({"rank": 1, "min_eigenvalue": 0.1}, "rank limit"),
        ({"weights": [1, 0]}, "variance of 1 has none"),
        ({"min_eigenvalue": -1}, "must lie in"),
        ({"fixed": np.ones((2, 2))}, "infeasible: no covariance matrix"),
        ({"fixed": np.eye(2), "min_eigenvalue": 1.5}, "fixed variance below 1.5"),
        ({"method": "newton"}, "auto"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        free([[1, 3], [3, 2]], **options)


def test_each_variance_must_be_known_and_the_choice_spelled_right():
    with pytest.raises(ValueError, match="missing variance"):
        free([[1, 0], [0, np.nan]], missing="ignore")
    with pytest.raises(ValueError, match='"fixed" or "free"'):
        nearest_covariance(np.eye(2), variances="loose")


def test_small_variables_stay_valid_beside_large_ones():
    outer = np.outer(*2 * [[1e-2, 1, 1e2]])
    target = outer * [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    assert np.linalg.eigvalsh(free(target, fixed=np.eye(3)).matrix / outer)[0] > -1e-9
    target = np.array([[1e-4, 5e-4, 0], [5e-4, 1e-4, 0], [0, 0, 1e8]])
    with pytest.raises(ValueError, match="infeasible"):
        free(target, fixed=target < 1)


def test_rank_one_with_a_bound_matches_a_bounded_solver():
    target = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])
    best = scipy.optimize.minimize(
        lambda y: np.sum((np.outer(y, y) - target) ** 2),
        np.ones(3),
        bounds=[(0, None)] * 3,
        tol=1e-14,
    )
    assert free(target, 1, lower=0).distance == pytest.approx(best.fun**0.5, rel=1e-8)
