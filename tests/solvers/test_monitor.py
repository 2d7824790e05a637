import numpy as np
import pytest

from pymanopt_cholesky import ConvergenceWarning, nearest_correlation
from tests.support import assert_valid, distance, random_norm, random_target, standard

RNG = np.random.default_rng(0)
TARGET = random_target(RNG, 25)
PROBLEMS = {
    "dual": {},
    "entry weights": random_norm(RNG, 25, "entry"),
    "bounds": {"upper": 0.4},
    "low rank": {"rank": 8},
    "low rank, bounds": {"rank": 8, "upper": 0.5, "search": False},
    "conjugate gradients": {"rank": 8, "method": "conjugate-gradient"},
}


@pytest.mark.parametrize("options", PROBLEMS.values(), ids=PROBLEMS)
@pytest.mark.parametrize(
    "limit, reason",
    [
        ({"max_time": 0}, "max_time"),
        ({"max_iterations": 1}, "max_iterations"),
        ({"callback": lambda iteration: True}, "callback"),
    ],
)
def test_a_stopped_run_is_valid_says_why_and_resumes(options, limit, reason):
    with pytest.warns(ConvergenceWarning, match=reason):
        early = nearest_correlation(TARGET, **options, **limit)
    assert not early.converged
    assert reason in early.message
    assert "NOT CONVERGED" in str(early)
    assert_valid(early.matrix, options.get("rank"))
    weights = options.get("weights")
    assert early.distance == pytest.approx(
        distance(early.matrix, TARGET, weights=weights)
    )
    above = (early.matrix - np.eye(25)).max() - options.get("upper", 1)
    assert early.constraint_violation == pytest.approx(max(above, 0))

    resumed = nearest_correlation(TARGET, **options, initial=early)
    assert resumed.distance == pytest.approx(
        nearest_correlation(TARGET, **options).distance
    )


@pytest.mark.parametrize("options", PROBLEMS.values(), ids=PROBLEMS)
def test_the_callback_sees_the_history(options):
    seen = []
    history = nearest_correlation(TARGET, **options, callback=seen.append).history
    assert {each.time for each in history} <= {each.time for each in seen}
    assert np.all(np.diff([each.time for each in seen]) >= 0)


@pytest.mark.parametrize("n, rank", [(30, 3), (60, 5), (200, 40)])
def test_the_history_falls_to_the_answer(n, rank):
    seen = []
    result = nearest_correlation(
        standard(n), rank, weights=np.full(n, 3), callback=seen.append
    )
    costs = np.array([each.cost for each in result.history])
    assert costs[-1] == pytest.approx(result.distance**2 / 4, rel=1e-9)
    assert np.all(np.diff(costs) <= 1e-6 * costs[-1])
    assert min(each.cost for each in seen) > costs[-1] - 1e-6 * 9 * np.sum(
        standard(n) ** 2
    )
    assert result.history[-1].gradient_norm < 1e-5 * result.history[0].gradient_norm


def test_stopping_the_search_keeps_the_best_minimum():
    first = nearest_correlation(TARGET, 2, search=False)
    with pytest.warns(ConvergenceWarning, match="during the search"):
        result = nearest_correlation(
            TARGET, 2, callback=lambda each: each.stage == "search"
        )
    assert result.distance == first.distance


def test_a_start_at_the_minimum_takes_no_step():
    best = nearest_correlation(standard(40), 4)
    again = nearest_correlation(standard(40), 4, initial=best, method="trust-regions")
    assert len(again.history) == 1


@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("initial", [np.ones((10, 1)), np.eye(3)[[0] * 10], np.eye(10)])
def test_a_degenerate_start_is_left_behind(rank, initial):
    target, norm = standard(10), random_norm(np.random.default_rng(0), 10, "entry")
    target[0, 1] = target[1, 0] = 0.5
    result = nearest_correlation(target, rank, initial=initial, search=False, **norm)
    assert result.distance == pytest.approx(
        nearest_correlation(target, rank, **norm).distance
    )
