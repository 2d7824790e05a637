"""Cholesky's method by rounds agrees with dense eigenvalues and dense solves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import thresholds
from pymanopt_cholesky.linalg.elimination import OutOfReachError, cholesky
from tests.graphs import cycle, random_graph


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
    monkeypatch.setattr(thresholds, "MAX_CORE_NUMBERS", 900)
    with pytest.raises(OutOfReachError):
        cholesky(graph, diagonal, lambda _: True)


@pytest.mark.parametrize("room", [5e7, 5e4])
def test_a_long_ring_is_factorised_whether_or_not_its_core_fits(monkeypatch, room):
    monkeypatch.setattr(thresholds, "MAX_CORE_NUMBERS", room)
    n = 20_001
    ring, least = cycle(n), -2 * np.cos(np.pi / n)
    assert cholesky(ring, np.full(n, -least - 1e-10), lambda _: True) is None
    assert cholesky(ring, np.full(n, -least + 1e-10), lambda _: True)
    block = np.random.default_rng(0).normal(size=(n, 2))
    solved = cholesky(ring, np.full(n, 3.0), lambda _: True).solve(block)
    assert_allclose(ring @ solved + 3 * solved, block, atol=1e-13)
