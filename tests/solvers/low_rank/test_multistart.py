import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation
from tests.support import (
    NORMS,
    UNEVEN_NORMS,
    assert_stationary,
    assert_valid,
    distance,
    load,
    random_factor,
    random_norm,
    random_target,
    standard,
)

METHODS = [
    "auto",
    "trust-regions",
    "conjugate-gradient",
    "fletcher-reeves",
    "polak-ribiere",
    "newton",
    "levenberg-marquardt",
    "steepest-descent",
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", NORMS)
def test_every_method_converges_under_every_norm(method, kind):
    target, norm = standard(30), random_norm(np.random.default_rng(0), 30, kind)
    result = nearest_correlation(target, 4, method=method, search=False, **norm)
    assert_valid(result.matrix, 4)
    assert_stationary(result, target, norm)
    assert result.distance == pytest.approx(distance(result.matrix, target, **norm))
    assert_allclose(result.factor @ result.factor.T, result.matrix, atol=1e-14)


@pytest.mark.parametrize("kind", UNEVEN_NORMS)
@pytest.mark.parametrize("n, rank", [(25, 4), (150, 10)])
def test_uneven_weights_converge(kind, n, rank):
    target, norm = standard(n), random_norm(np.random.default_rng(0), n, kind)
    assert_stationary(
        nearest_correlation(target, rank, search=False, **norm), target, norm
    )


@pytest.mark.parametrize("kind", NORMS[1:])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_weights_changes_only_the_distance(kind, scale):
    ((name, value),) = random_norm(np.random.default_rng(0), 20, kind).items()
    plain, scaled = (
        nearest_correlation(standard(20), 3, search=False, **{name: each})
        for each in (value, scale * value)
    )
    assert_allclose(scaled.matrix, plain.matrix, atol=1e-8)
    power = 0.5 if kind in ("entry", "zeros") else 1
    assert scaled.distance == pytest.approx(scale**power * plain.distance, rel=1e-10)


def test_the_order_of_the_variables_does_not_matter():
    target, order = standard(200), np.random.default_rng(0).permutation(200)
    plain = nearest_correlation(target, 12)
    mixed = nearest_correlation(target[np.ix_(order, order)], 12)
    assert_allclose(mixed.matrix, plain.matrix[np.ix_(order, order)], atol=1e-6)


@pytest.mark.parametrize("n, rank", [(6, 2), (6, 4), (200, 5)])
def test_the_identity_goes_to_a_tight_frame(n, rank):
    # The Welch bound; the start is far from unique, and exact PCA has zero rows.
    result = nearest_correlation(np.eye(n), rank, search=False)
    assert result.distance == pytest.approx(np.sqrt(n * n / rank - n), rel=1e-10)


@pytest.mark.parametrize("kind", NORMS + UNEVEN_NORMS)
@pytest.mark.parametrize(
    "n, true_rank, rank", [(8, 3, 3), (8, 2, 5), (300, 4, 4), (300, 1, 6)]
)
def test_a_valid_matrix_within_the_rank_comes_back_at_once(kind, n, true_rank, rank):
    rng = np.random.default_rng(0)
    factor = random_factor(rng, n, true_rank)
    target, norm = factor @ factor.T, random_norm(rng, n, kind)
    result = nearest_correlation(target, rank, **norm)
    assert_allclose(result.matrix, target, atol=1e-12)
    # A metric magnifies the rounding of the start, and steps may go into polishing it.
    assert len(result.history) == 1 or "metric" in kind
    assert result.history[0].cost <= 1e-20 * distance(target, 0 * target, **norm) ** 2
    assert result.certificate.is_global


@pytest.mark.parametrize("noise", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("rank", [3, 6])
def test_close_fits_keep_their_digits(noise, rank):
    rng = np.random.default_rng(0)
    factor = random_factor(rng, 150, 3)
    target = factor @ factor.T + noise * (random_target(rng, 150) - np.eye(150))
    result = nearest_correlation(target, rank, search=False)
    assert result.distance < distance(factor @ factor.T, target)
    assert result.distance == pytest.approx(distance(result.matrix, target), rel=1e-6)


def test_a_limit_above_the_rank_of_the_convex_answer_gives_that_answer():
    target = random_target(np.random.default_rng(0), 40)
    free = nearest_correlation(target)
    result = nearest_correlation(target, free.rank + 8)
    assert result.distance == pytest.approx(free.distance, rel=1e-10)
    assert result.certificate.is_global


@pytest.mark.parametrize("kind", NORMS)
def test_a_floor_lies_under_the_factor(kind):
    target, norm = standard(15), random_norm(np.random.default_rng(0), 15, kind)
    result = nearest_correlation(target, 3, min_eigenvalue=0.2, search=False, **norm)
    expected = 0.2 * np.eye(15) + 0.8 * result.factor @ result.factor.T
    assert_allclose(result.matrix, expected, atol=1e-14)
    assert result.distance == pytest.approx(distance(expected, target, **norm))
    assert_stationary(result, target, norm)


@pytest.mark.parametrize("kind", ["variable", "entry"])
def test_the_search_gains_with_weights_too(kind):
    target = load("market/ecb32")
    weights = 20 + random_norm(np.random.default_rng(0), 32, kind)["weights"]
    # A named method has no row moves, which here would leave the search nothing.
    options = {"weights": weights, "method": "trust-regions"}
    first = nearest_correlation(target, 2, search=False, **options)
    assert nearest_correlation(target, 2, **options).distance < 0.99 * first.distance


def test_hops_counts_the_trials_and_a_proof_ends_them():
    def trials(target, **options):
        history = nearest_correlation(target, 2, **options).history
        return sum(iteration.stage == "search" for iteration in history)

    hard = random_target(np.random.default_rng(0), 40)
    assert [trials(hard, hops=hops) for hops in (0, 7)] == [0, 7]
    assert trials(standard(10), hops=7) == 0


def test_calls_repeat_in_silence_and_leave_no_trace(capsys):
    target = random_target(np.random.default_rng(0), 130)
    copy, state = target.copy(), np.random.get_state()[1].copy()
    first, second = (nearest_correlation(target, 2, hops=4) for _ in range(2))
    assert np.array_equal(first.factor, second.factor)
    assert np.array_equal(target, copy)
    assert np.array_equal(np.random.get_state()[1], state)
    assert capsys.readouterr() == ("", "")
