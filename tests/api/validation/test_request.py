"""What each kind of input gets."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import (
    ConvergenceWarning,
    certify,
    nearest_correlation,
    nearest_covariance,
    nearest_factor_model,
)
from tests.support import assert_valid, distance, random_norm, random_target

TARGET = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
DISTANCE = 0.527790464  # Higham, IMA J. Numer. Anal. 22 (2002).
ONES = np.ones((3, 3))


def changed(matrix, value, *cells):
    matrix = matrix.copy()
    for cell in cells:
        matrix[cell] = value
    return matrix


@pytest.mark.parametrize("rank", [None, 2, np.int64(3), 99])
@pytest.mark.parametrize(
    "target",
    [
        TARGET.tolist(),
        TARGET.astype(int),
        TARGET.astype(np.float32),
        TARGET.astype(object),
        np.asfortranarray(TARGET),
        np.broadcast_to(TARGET, (3, 3)),
        changed(TARGET, 1e-10, (0, 2)),
        changed(TARGET, np.nan, (0, 1), (2, 1), (1, 1)),
        np.ma.masked_array(np.tril(TARGET), ~np.tri(3, dtype=bool)),
        [[1, None, None], [1, 1, None], [0, 1, None]],
    ],
)
def test_ordinary_forms_are_accepted(target, rank):
    result = nearest_correlation(target, rank)
    assert result.distance == pytest.approx(DISTANCE, abs=1e-9)
    assert result.matrix.dtype == np.float64


@pytest.mark.parametrize("rank", [None, 1, 2])
def test_one_variable(rank):
    result = nearest_correlation([[1]], rank, weights=[[2]])
    assert result.matrix.tolist() == result.factor.tolist() == [[1]]
    assert result.certificate.is_global
    assert "1 variable," in str(result)


@pytest.mark.parametrize(
    "options, complaint",
    [
        ({"target": changed(TARGET, 1e-5, (0, 2))}, r"symmetric.*\(0, 2\) is 1e-05"),
        ({"target": np.triu(TARGET)}, "triangle"),
        (
            {"target": changed(TARGET, np.inf, (1, 2))},
            r"target must be finite.*\(1, 2\)",
        ),
        ({"target": TARGET * 1e200}, "target must be below"),
        ({"target": TARGET + 0j}, "target must be real, found complex"),
        (
            {"target": [["1", "a"], ["a", "1"]]},
            "target must hold real numbers, found text",
        ),
        ({"target": None}, "target must hold real numbers, found None"),
        ({"target": []}, "target is empty"),
        ({"target": ONES[:2]}, r"target must be a square.*\(2, 3\)"),
        ({"target": [[1, 0], [0]]}, "target must be a rectangular"),
        ({"rank": 0}, "rank must be at least 1"),
        ({"rank": 1.5}, "rank must be an integer"),
        ({"rank": True}, "rank must be an integer"),
        ({"weights": [1, -1, 1]}, "weights must be.*negative, found -1 for variable 1"),
        ({"weights": -ONES}, "weights must not be negative"),
        ({"weights": [1e200] * 3}, "weights must be scaled"),
        ({"weights": [1, 1]}, "weights must have shape"),
        ({"weights": changed(ONES, 2, (0, 1))}, "weights must be symmetric"),
        ({"weights": 1e-9 * changed(ONES, 2, (0, 1))}, "weights must be symmetric"),
        ({"weights": changed(ONES, np.inf, (0, 1))}, "weights must be finite"),
        ({"weights": changed(ONES, np.nan, (0, 1), (1, 0))}, "weights must be numbers"),
        (
            {"weights": ONES, "metric": np.eye(3)},
            "metric cannot be combined with weights",
        ),
        ({"metric": ONES}, "metric must be positive definite"),
        (
            {
                "target": changed(TARGET, np.nan, (0, 1), (1, 0)),
                "metric": np.eye(3),
                "missing": "ignore",
            },
            "metric cannot be combined with missing",
        ),
        ({"fixed": TARGET / 2}, "fixed must be a mask"),
        ({"fixed": [True, False]}, "fixed must have shape"),
        ({"lower": changed(-ONES, 0, (0, 1))}, "lower must be symmetric"),
        ({"upper": np.nan}, "upper must be a number"),
        ({"upper": "high"}, "upper must be a real number"),
        ({"min_eigenvalue": 1}, r"min_eigenvalue must lie in \[0, 1\)"),
        ({"missing": "drop"}, "missing must be"),
        ({"method": "magic"}, "method must be one of"),
        ({"method": "dual-newton", "rank": 2}, "takes no rank limit"),
        ({"search": 5}, "search must be True or False"),
        ({"search": False, "hops": 5}, "search is False"),
        ({"initial": np.eye(2)}, "initial must have one row for each"),
        ({"max_time": -1}, "max_time must not be negative"),
        ({"callback": 3}, "callback must be callable"),
    ],
)
def test_bad_input_names_the_cause(options, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        nearest_correlation(**{"target": TARGET, **options})


def test_asymmetry_is_found_in_any_block_of_a_large_matrix():
    with pytest.raises(ValueError, match=r"\(450, 599\) is 0 and \(599, 450\) is 0.5"):
        nearest_correlation(changed(np.eye(600), 0.5, (599, 450), (0, 1), (1, 0)))


@pytest.mark.parametrize("kind", ["equal", "variable", "entry", "metric"])
@pytest.mark.parametrize("rank", [None, 2])
def test_another_diagonal_is_solved_as_posed_with_a_warning(kind, rank):
    target = TARGET + np.diag([3.0, -1, 0.5])
    norm = random_norm(np.random.default_rng(0), 3, kind)
    with pytest.warns(UserWarning, match="nearest_covariance") as caught:
        result = nearest_correlation(target, rank, **norm)
    assert caught[0].filename == __file__
    assert result.distance == pytest.approx(distance(result.matrix, target, **norm))
    assert result.certificate.lower_bound == pytest.approx(result.distance)


def test_product_weights_in_a_matrix_are_spotted():
    rng = np.random.default_rng(0)
    target, weights = random_target(rng, 8), rng.uniform(1, 5, 8)
    whole = nearest_correlation(
        target, weights=np.outer(weights, weights), method="dual-newton"
    )
    assert whole.distance == pytest.approx(
        nearest_correlation(target, weights=weights).distance
    )


NAMES = ["bonds", "gold", "oil", "shares", "wheat"]


def frame(matrix, rows=range(5), columns=range(5)):
    return pd.DataFrame(matrix, NAMES, NAMES).iloc[list(rows), list(columns)]


@pytest.mark.parametrize("vector", [False, True])
def test_everything_labelled_is_aligned_by_label(vector):
    rng = np.random.default_rng(0)
    target = random_target(rng, 5)
    weights = random_norm(rng, 5, "variable" if vector else "entry")["weights"]
    fixed, upper = (
        np.eye(5, k=4, dtype=bool),
        changed(np.ones((5, 5)), -0.1, (1, 2), (2, 1)),
    )
    plain = nearest_correlation(target, weights=weights, fixed=fixed, upper=upper)
    mixed = [3, 0, 4, 2, 1]
    result = nearest_correlation(
        frame(target, columns=mixed),
        weights=pd.Series(weights, NAMES).iloc[mixed]
        if vector
        else frame(weights, mixed),
        fixed=frame(fixed, mixed, mixed),
        upper=frame(upper, mixed[::-1], mixed),
    )
    pd.testing.assert_frame_equal(result.matrix, frame(plain.matrix))
    assert list(result.factor.index) == NAMES


def test_labelled_factors_are_aligned_too():
    target = frame(random_target(np.random.default_rng(0), 5))
    result = nearest_correlation(target, 3)
    assert certify(target, result.factor[::-1]).distance == pytest.approx(
        result.distance
    )
    assert list(nearest_factor_model(target, 1, search=False).loadings.index) == NAMES
    assert list(nearest_covariance(4 * target).matrix.columns) == NAMES


@pytest.mark.parametrize(
    "options, complaint",
    [
        (
            {"target": frame(changed(np.eye(5), np.nan, (1, 2), (2, 1)))},
            "'gold', 'oil'",
        ),
        ({"target": frame(np.eye(5)).rename(columns={"oil": "gas"})}, "'oil'.*'gas'"),
        ({"weights": pd.Series(1.0, NAMES[:4])}, "weights.*missing 'wheat'"),
        ({"weights": pd.Series(1.0, [*NAMES[:4], "oil"])}, "'oil' appears twice"),
        (
            {"target": frame(changed(np.eye(5).astype(object), "?", (0, 1)))},
            "'bonds', 'gold'",
        ),
    ],
)
def test_errors_name_cells_by_label(options, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        nearest_correlation(**{"target": frame(np.eye(5)), **options})


def test_nullable_columns_are_read():
    target = pd.DataFrame(changed(TARGET, np.nan, (0, 2))).astype("Float64")
    assert_allclose(nearest_correlation(target).distance, DISTANCE, rtol=1e-8)


@pytest.mark.parametrize("rank", [None, 1, 3])
def test_variables_of_zero_weight_are_solved_around(rank):
    target = random_target(np.random.default_rng(0), 150)
    weights = np.arange(150) % 3
    result = nearest_correlation(target, rank, weights=weights, search=False)
    kept = weights > 0
    part = nearest_correlation(
        target[np.ix_(kept, kept)], rank, weights=weights[kept], search=False
    )
    assert_valid(result.matrix, rank)
    assert result.distance == pytest.approx(
        distance(result.matrix, target, weights=weights)
    )
    assert result.distance == pytest.approx(part.distance)
    assert result.certificate.lower_bound == pytest.approx(part.certificate.lower_bound)
    assert result.certificate.is_global == part.certificate.is_global


@pytest.mark.parametrize("rank", [None, 1])
def test_a_lone_entry_without_weight_costs_nothing(rank):
    assert nearest_correlation([[1, 2], [2, 1]], rank, weights=[1, 0]).distance == 0
    filled = nearest_correlation(
        [[1, np.nan], [np.nan, 1]], rank, missing="ignore", lower=0.5
    )
    assert filled.matrix[0, 1] >= 0.5


@pytest.mark.parametrize("seed", range(5))
def test_parallel_rows_are_an_exact_fit_under_uneven_weights(seed):
    norm = random_norm(np.random.default_rng(seed), 5, "uneven entry")
    assert_allclose(nearest_correlation(np.ones((5, 5)), 3, **norm).matrix, 1)


@pytest.mark.parametrize("heavy", [1e10, 1e16])
def test_one_huge_variable_weight_holds_its_row(heavy):
    target = random_target(np.random.default_rng(0), 6)
    weights = np.array([heavy, 1, 1, 1, 1, 1])
    held = nearest_correlation(target, fixed=np.outer(weights > 1, np.ones(6)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = nearest_correlation(target, weights=weights)
    assert result.distance == pytest.approx(
        distance(result.matrix, target, weights=weights)
    )
    assert result.certificate.lower_bound <= held.distance * (1 + 1e-9)
    assert not result.certificate.is_global or result.distance <= held.distance * (
        1 + 1e-6
    )
