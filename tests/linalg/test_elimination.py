"""Cholesky's method by rounds agrees with dense eigenvalues and dense solves."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from pymanopt_cholesky import thresholds
from pymanopt_cholesky.linalg.elimination import OutOfReachError, cholesky
from tests.graphs import random_graph


@pytest.fixture
def _free_rounds(monkeypatch):
    monkeypatch.setattr(thresholds, "ROUND_OPERATIONS", 0)
    monkeypatch.setattr(thresholds, "ROUND_ENTRY_OPERATIONS", 1)


@pytest.mark.usefixtures("_free_rounds")
@pytest.mark.parametrize("degree", [0, 1, 3, 20])
@pytest.mark.parametrize("is_sparse", [True, False])
def test_it_succeeds_just_above_the_least_eigenvalue_and_then_solves(degree, is_sparse):
    rng = np.random.default_rng(degree)
    graph, diagonal = random_graph(rng, 80, degree), rng.normal(size=80)
    whole = graph.toarray() + np.diag(diagonal)
    least = np.linalg.eigvalsh(whole)[0]
    matrix = graph if is_sparse else graph.toarray()

    assert cholesky(matrix, diagonal - least - 1e-9, lambda _: True) is None
    assert cholesky(matrix, diagonal - least + 1e-9, lambda _: True).error < 1e-10
    found = cholesky(matrix, diagonal - least + 1, lambda _: True)

    assert bool(found.rounds) == is_sparse
    block = rng.normal(size=(80, 3))
    solved = found.solve(block)
    assert_allclose(whole @ solved + (1 - least) * solved, block, atol=1e-12)


def test_it_refuses_what_takes_too_much_memory_or_time(monkeypatch):
    graph, diagonal = random_graph(np.random.default_rng(0), 60, 20), np.full(60, 99.0)
    with pytest.raises(OutOfReachError):
        cholesky(graph, diagonal, lambda _: False)
    monkeypatch.setattr(thresholds, "MAX_DENSE_CORE", 30)
    with pytest.raises(OutOfReachError):
        cholesky(graph, diagonal, lambda _: True)


def test_a_long_path_leaves_only_a_small_dense_part():
    ones = np.ones(19_999)
    path = scipy.sparse.diags_array([ones, ones], offsets=[-1, 1], format="csr")
    assert len(cholesky(path, np.full(20_000, 2.0), lambda _: True).core) < 1000
