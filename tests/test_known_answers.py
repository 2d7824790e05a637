"""Every published or best known figure, with default settings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation, nearest_covariance
from tests.support import PAPER_EXAMPLE, assert_valid, data_path, load, standard

# Distances without a rank limit: plain, with a floor of 0.1, and with fixed entries.
CONVEX = {
    "higham-strabic/high02": (0.527790464, 0.656760002),
    "higham-strabic/tec03": (0.037416673, 0.178593277),
    "higham-strabic/bhwi01": (0.150554221, 0.269147252),
    "higham-strabic/fing97": (0.049078081, 0.181384086, 0.049515781),
    "higham-strabic/tyda99r1": (1.404550724, 1.577566229),
    "higham-strabic/usgs13": (0.055051059, 0.216737762, 0.063698025),
    "higham-strabic/bccd16": (29.05631277,),
    "market/ecb32": (0.000002679,),
    "market/sp452": (0,),
    "market/movielens500": (76.38245094,),
    "user-cases/far-from-valid": (1.311399733,),
    "user-cases/pairwise-deletion": (1.177801104,),
    "user-cases/entry-above-one": (0.156488228,),
    "user-cases/capped": (0.032556693,),
    "user-cases/banded": (0.295582916, None, 0.433765307),
    "user-cases/asymmetric-rounding": (0,),
}
PROVEN = {
    "higham-strabic/high02": {2: 0.527790464},
    "higham-strabic/tec03": {2: 0.141431124, 3: 0.037416673},
    "higham-strabic/bhwi01": {3: 0.284055989},
    "higham-strabic/fing97": {3: 0.867823861},
    "higham-strabic/tyda99r1": {2: 3.099351345, 3: 1.753990932},
    "market/ecb32": {2: 4.3249972, 3: 1.6025422},
    "user-cases/duplicate-variable": {2: 0},
    "standard": {
        5: 78.8287467,
        10: 38.6825762,
        20: 15.7068704,
        50: 4.1391743,
        100: 1.4662807,
    },
}
BEST_KNOWN = {
    "higham-strabic/bhwi01": {2: 1.158474589},
    "higham-strabic/fing97": {2: 2.303664765},
    "higham-strabic/usgs13": {2: 49.6435281, 3: 39.2356580, 5: 28.3812191},
    "higham-strabic/bccd16": {3: 854.3270595},
    "market/sp452": {3: 196.6773938, 10: 98.3707307, 30: 50.3833330},
    "market/movielens500": {3: 228.0737101, 10: 116.1218719, 30: 80.2832358},
    "user-cases/independent-blocks": {2: 1.897366596},
    "user-cases/equicorrelated": {2: 1.954535910},
    "standard": {2: 156.3923812},
}


def by_rank(table):
    return [
        (name, *pair) for name, figures in table.items() for pair in figures.items()
    ]


def solve(name, **options):
    target = standard(500) if name == "standard" else load(name)
    result = nearest_correlation(target, **options)
    assert result.converged
    if len(target) <= 500:
        assert_valid(
            result.matrix, options.get("rank"), options.get("min_eigenvalue", 0)
        )
    assert np.linalg.norm(result.matrix - target) == pytest.approx(
        result.distance, rel=1e-9, abs=1e-10
    )
    return result


def assert_proven(result, figure):
    assert result.distance == pytest.approx(figure, abs=1e-7 * max(1, figure))
    assert result.certificate.is_global


@pytest.mark.parametrize(
    "name, column, figure",
    [
        (name, k, x)
        for name, row in CONVEX.items()
        for k, x in enumerate(row)
        if x is not None
    ],
)
def test_without_a_rank_limit(name, column, figure):
    options = {"min_eigenvalue": 0.1} if column == 1 else {}
    if column == 2:
        options = {"fixed": load(f"{name}-fixed") == 1}
    result = solve(name, **options)
    assert_proven(result, figure)
    if column == 2:
        assert np.array_equal(
            result.matrix[options["fixed"]], load(name)[options["fixed"]]
        )


@pytest.mark.parametrize("name, rank, figure", by_rank(PROVEN))
def test_proven_minima(name, rank, figure):
    assert_proven(solve(name, rank=rank), figure)


@pytest.mark.parametrize("name, rank, figure", by_rank(BEST_KNOWN))
def test_best_known_minima(name, rank, figure):
    result = solve(name, rank=rank)
    assert result.distance <= figure * (1 + 1e-5)
    # Where minimisers tie the bound has a kink, and its tuning may stall there.
    least = 0 if "equicorrelated" in name else 0.9 * figure
    if len(result.matrix) <= 500:
        assert least < result.certificate.lower_bound <= figure + 1e-7 * figure


def test_clustered_spectrum_converges():
    result = solve("higham-strabic/bccd16", rank=10, search=False)
    factor = result.factor
    gradient = (result.matrix - load("higham-strabic/bccd16")) @ factor
    tangent = gradient - np.sum(gradient * factor, axis=1, keepdims=True) * factor
    assert np.linalg.norm(tangent) < 1e-6 * np.linalg.norm(gradient)


def test_the_papers_example():
    result = nearest_correlation(PAPER_EXAMPLE, rank=2)
    found = result.matrix[np.triu_indices(3, 1)]
    assert_allclose(found, [-0.4068, -0.6277, -0.4559], atol=1e-4)
    assert result.certificate.is_global


def test_far_from_valid_stopped_early_is_still_valid():
    with pytest.warns(UserWarning, match="max_time"):
        result = nearest_correlation(load("user-cases/far-from-valid"), max_time=0)
    assert not result.converged
    assert_valid(result.matrix)


def test_labelled_guesses_keep_their_labels():
    target = pd.read_csv(data_path("user-cases/labelled-guesses"), index_col=0)
    result = nearest_correlation(target)
    assert_proven(result, 0.517706209)
    assert result.matrix.index.equals(target.index)
    row, column = (result.matrix - target).abs().stack().idxmax()
    assert f"Largest changes:\n  {row} / {column}:" in str(result)


def test_a_valid_input_is_lifted_to_the_floor():
    assert_proven(
        solve("user-cases/valid-below-floor", min_eigenvalue=0.01), 0.013435029
    )


def test_capped():
    result = solve("user-cases/capped", lower=-0.8, upper=0.8)
    assert_proven(result, 0.035746503)
    assert np.abs(result.matrix - np.eye(5)).max() == 0.8


def test_unknown_entry():
    target = load("user-cases/unknown-entry")
    with pytest.raises(ValueError, match=r'\(0, 1\).*missing="ignore"'):
        nearest_correlation(target)
    result = nearest_correlation(target, missing="ignore")
    assert_proven(result, 0)
    assert 0.28 <= result.matrix[0, 1] <= 1
    assert np.array_equal(result.filled, np.isnan(target))


def test_conflict_with_gaps():
    target = load("user-cases/conflict-with-gaps")
    assert_proven(nearest_correlation(target, missing="ignore"), 0.537453821)


def test_tied_minimisers_are_broken_the_same_way_twice():
    first, second = (solve("user-cases/equicorrelated", rank=2) for _ in range(2))
    assert np.array_equal(first.matrix, second.matrix)


@pytest.mark.parametrize(
    "name, complaint",
    [
        ("asymmetric-typo", r"symmetric.*\(0, 2\) is -0.5 and \(2, 0\) is 0.5"),
        ("upper-triangle-zero", "only one triangle is filled.*mirror"),
    ],
)
def test_asymmetric_cases_are_refused(name, complaint):
    with pytest.raises(ValueError, match=complaint):
        nearest_correlation(load(f"user-cases/{name}"))


def test_zero_variance_is_carried_through():
    target = load("user-cases/covariance-zero-variance")
    assert_allclose(nearest_covariance(target).matrix, target, rtol=1e-14, atol=0)
