import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pymanopt_cholesky import certify, nearest_correlation
from tests.support import (
    NORMS,
    PAPER_EXAMPLE,
    UNEVEN_NORMS,
    distance,
    load,
    random_factor,
    random_norm,
    random_target,
    standard,
    weigh,
)

seeds = st.integers(0, 10**6)


@settings(max_examples=60)
@given(
    seeds, st.integers(3, 8), st.integers(2, 3), st.sampled_from(NORMS + UNEVEN_NORMS)
)
def test_no_feasible_point_is_below_a_bound_and_no_worse_minimum_is_global(
    seed, n, rank, kind
):
    rng = np.random.default_rng(seed)
    target, norm = random_target(rng, n), random_norm(rng, n, kind)
    factors = [random_factor(rng, n, rank) for _ in range(3)]
    factors += [
        nearest_correlation(target, rank, initial=start, search=False, **norm).factor
        for start in factors
    ]
    distances = [distance(factor @ factor.T, target, **norm) for factor in factors]
    for factor, reached in zip(factors, distances, strict=True):
        # A full-rank answer may come with fewer columns than the limit.
        padded = np.pad(factor, ((0, 0), (0, rank - factor.shape[1])))
        certificate = certify(target, padded, **norm)
        assert certificate.lower_bound <= min(distances) * (1 + 1e-10) + 1e-12
        assert (
            not certificate.is_global
            or reached <= min(distances) + certificate.tolerance
        )


@given(seeds, st.integers(3, 4))
@example(825, 4)
def test_the_bound_for_a_valid_target_is_zero_beside_one_heavy_variable(seed, n):
    rng = np.random.default_rng(seed)
    factor, weights = random_factor(rng, n, n), np.ones(n)
    weights[rng.integers(n)] = 10.0 ** rng.integers(2, 7)
    far = random_factor(rng, n, n)
    assert certify(factor @ factor.T, far, weights=weights).lower_bound == 0


@given(seeds, st.sampled_from(NORMS))
def test_bounds_hold_against_every_matrix_of_rank_one(seed, kind):
    rng = np.random.default_rng(seed)
    target, norm = random_target(rng, 5), random_norm(rng, 5, kind)
    signs = [
        np.array([1, *rest])[:, None] for rest in itertools.product((1, -1), repeat=4)
    ]
    distances = np.array([distance(each @ each.T, target, **norm) for each in signs])
    for position in (distances.argmin(), rng.integers(16)):
        certificate = certify(target, signs[position], **norm)
        assert certificate.lower_bound <= distances.min() * (1 + 1e-12)
        assert not certificate.is_global or distances[position] < distances.min() + 1e-7


def test_the_first_minimum_of_the_yield_curve_is_refused_with_a_tight_bound():
    target = load("market/ecb32")
    first = nearest_correlation(target, 2, search=False)
    certificate = certify(target, first.factor)
    assert first.distance == pytest.approx(4.5041265)
    assert not certificate.is_global
    assert certificate.status == "not certified"
    assert "test fails" in certificate.reason
    # Tuning the multipliers finds nearly all the distance of the true minimum.
    assert first.certificate.lower_bound < 4.3 < certificate.lower_bound <= 4.3249972


@pytest.mark.parametrize("kind", NORMS)
def test_multipliers_follow_their_formula(kind):
    rng = np.random.default_rng(0)
    target, norm = random_target(rng, 6), random_norm(rng, 6, kind)
    target[2, 2] = 1.2
    factor = random_factor(rng, 6, 2)
    matrix = factor @ factor.T
    with pytest.warns(UserWarning, match="diagonal"):
        certificate = certify(target, factor, **norm)
    assert_allclose(
        certificate.multipliers, np.diag(weigh(matrix - target, **norm) @ matrix)
    )
    assert certificate.distance == pytest.approx(distance(matrix, target, **norm))


def test_the_answer_carries_the_leading_eigenvalues_as_the_paper_says():
    result = nearest_correlation(PAPER_EXAMPLE, 2)
    shifted = PAPER_EXAMPLE + np.diag(result.certificate.multipliers)
    assert_allclose(
        np.linalg.eigvalsh(shifted)[1:], np.linalg.eigvalsh(result.matrix)[1:]
    )


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_verdict_ignores_the_scale_of_entry_weights(scale):
    rng = np.random.default_rng(0)
    target = standard(20)
    weights = scale * (10 + random_norm(rng, 20, "entry")["weights"] / 10)
    best = nearest_correlation(target, 3, weights=weights).factor
    assert certify(target, best, weights=weights).is_global
    near = best + 1e-3 * rng.normal(size=best.shape)
    near /= np.linalg.norm(near, axis=1, keepdims=True)
    assert not certify(target, near, weights=weights).is_global


def test_one_huge_weight_does_not_buy_a_proof():
    target, weights = np.eye(4), np.ones((4, 4))
    weights[0, 1] = weights[1, 0] = 1e14
    assert not certify(target, np.eye(2)[[0, 1, 1, 1]], weights=weights).is_global


def test_zero_weights_get_a_plain_warning_of_a_weak_bound():
    rng = np.random.default_rng(1)
    norm = random_norm(rng, 12, "zeros")
    result = nearest_correlation(random_target(rng, 12), 2, search=False, **norm)
    assert "weak bound" in result.certificate.reason


@pytest.mark.parametrize("factor", [np.ones((3, 2)), np.eye(2), np.ones(3)])
def test_a_bad_factor_is_refused(factor):
    with pytest.raises(ValueError, match="^factor must"):
        certify(PAPER_EXAMPLE, factor)
