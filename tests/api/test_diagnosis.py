import json

import numpy as np
import pandas
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from pymanopt_cholesky import diagnose, nearest_correlation
from tests.support import random_factor, random_target, standard

IMPOSSIBLE = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])


def test_a_singular_matrix_is_valid_until_a_floor_is_asked():
    factor = random_factor(np.random.default_rng(0), 50, 3)
    diagnosis = diagnose(factor @ factor.T)
    assert diagnosis.is_valid and str(diagnosis).startswith("Valid")
    assert "47 eigenvalues are below 0.01" in str(
        diagnose(factor @ factor.T, min_eigenvalue=0.01)
    )


def test_the_guilty_are_named_by_label():
    matrix = scipy.linalg.block_diag(standard(2), IMPOSSIBLE, standard(2))
    labels = list("abxyzcd")
    diagnosis = diagnose(pandas.DataFrame(matrix, labels, labels))
    assert not diagnosis
    assert diagnosis.min_eigenvalue == pytest.approx(-0.8)
    assert diagnosis.conflict == ("x", "y", "z")
    assert dict(list(diagnosis.blame.items())[:3]) == pytest.approx(
        dict.fromkeys("xyz", 1 / 3)
    )
    assert json.loads(json.dumps(diagnosis.report()))["conflict"] == ["x", "y", "z"]


@given(st.integers(0, 999), st.integers(6, 20))
def test_a_conflict_is_impossible_and_has_no_spare_variable(seed, n):
    matrix = random_target(np.random.default_rng(seed), n)
    diagnosis = diagnose(matrix)

    def smallest(variables):
        return np.linalg.eigvalsh(matrix[np.ix_(variables, variables)])[0]

    assert diagnosis.is_valid == (smallest(range(n)) > 0)
    if not diagnosis.is_valid:
        conflict = set(diagnosis.conflict)
        assert smallest(list(conflict)) < 0
        assert all(smallest(list(conflict - {k})) > 0 for k in conflict)
        assert sum(diagnosis.blame.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    "matrix, words",
    [
        ([[1, 1.2], [1.2, 1]], "1 entry lies outside [-1, 1]: (0, 1) is 1.2"),
        ([[1, 0], [0, 4]], "1 diagonal entry is not 1: (1, 1) is 4"),
        ([[1, np.nan], [np.nan, 1]], "1 entry is missing, starting with (0, 1)"),
    ],
)
def test_faulty_entries(matrix, words):
    assert words in diagnose(matrix).faults[0]


def test_covariances():
    assert diagnose([[4, 6, 0], [6, 9, 0], [0, 0, 0]], covariance=True).is_valid
    assert diagnose([[4, 7], [7, 9]], covariance=True).conflict == (0, 1)
    assert "cannot be 1" in str(diagnose([[0, 1], [1, 9]], covariance=True))


def test_what_is_no_symmetric_matrix_is_an_error():
    with pytest.raises(ValueError, match="symmetric"):
        diagnose([[1, 0.5], [0.4, 1]])
    with pytest.raises(ValueError, match="min_eigenvalue"):
        diagnose(np.eye(2), min_eigenvalue=1)


@pytest.mark.parametrize("diagonal", [[0.31, 0.24, 0.05], [0, 0, 0], [0.02, 1, 12.5]])
def test_other_statistics_on_the_diagonal_neither_make_nor_hide_a_conflict(diagonal):
    matrix = standard(3) + np.diag(np.subtract(diagonal, 1))
    found = diagnose(matrix)
    assert (len(found.faults), found.blame, found.conflict) == (1, {}, ())
    assert found.min_eigenvalue == pytest.approx(np.linalg.eigvalsh(matrix)[0])
    found = diagnose(IMPOSSIBLE + np.diag(np.subtract(diagonal, 1)))
    assert found.conflict == (0, 1, 2)
    assert "With 1 on the diagonal, 1 eigenvalue is negative" in str(found)


@pytest.mark.parametrize("convert", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    "matrix, is_advised",
    [
        ([[4, 6], [6, 9]], True),
        ([[0.04, 0.01], [0.01, 0.09]], True),
        ([[0.04, 0], [0, 0]], True),
        ([[0.31, 0.62], [0.62, 0.24]], False),
        ([[0, 0.5], [0.5, 0]], False),
        ([[4, 7], [7, 9]], False),
    ],
)
def test_a_covariance_is_advised_only_where_it_is_possible(convert, matrix, is_advised):
    with pytest.warns(UserWarning, match="diagonal") as caught:
        nearest_correlation(convert(matrix))
    assert ("nearest_covariance" in str(caught[0].message)) == is_advised
