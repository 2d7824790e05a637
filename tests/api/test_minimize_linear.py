"""Linear costs reach the optimum that is known, and no bound lies above it."""

import itertools
import tracemalloc

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    minimize_linear,
    thresholds,
)
from tests import conic
from tests.graphs import cycle, random_graph
from tests.support import assert_valid, data_path

SDPLIB = {
    "mcp100": 226.157351,
    "mcp250-2": 531.930084,
    "mcp500-1": 598.148517,
    "mcp500-4": 3566.73805,
    "maxG11": 629.164783,
    "maxG51": 4006.25552,
    "maxG32": 1567.63964,
    "maxG55": 12869.8667,
    "maxG60": 15222.2680,
}


@pytest.fixture(params=["dense", "sparse"])
def _both_ways(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(thresholds, "ALWAYS_DENSE", 0)
        monkeypatch.setattr(thresholds, "SPARSE_SHARE", 1)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=(n, n))


def ring_minimum(n):
    return -2 * n * np.cos(np.pi / n)


def least(matrix, target=None, options=None):
    unknown = cp.Variable(matrix.shape, symmetric=True)
    demands = conic._demands(
        unknown, matrix if target is None else target, options or {}
    )
    return conic.optimum(cp.Minimize(cp.sum(cp.multiply(matrix, unknown))), demands)


def assert_proven(minimum, truth, error=0.0):
    assert minimum.is_global
    assert minimum.lower_bound <= truth + error
    assert abs(minimum.cost - truth) <= minimum.allowed_gap + error


@pytest.mark.parametrize("name", SDPLIB)
def test_sdplib_is_solved_and_proven(name):
    minimum = minimize_linear(-scipy.sparse.load_npz(data_path(f"sdplib/{name}")))
    # The published figures have nine digits.
    assert_proven(minimum, -SDPLIB[name], 1e-8 * SDPLIB[name])
    assert minimum.cost - minimum.lower_bound <= 1e-6 * SDPLIB[name]


@pytest.mark.usefixtures("_both_ways")
@pytest.mark.parametrize(
    "seed, features",
    list(enumerate(["", "fixed", "bounds", "tied", "floor", "linear", "tied bounds"]))
    + [(7, "fixed bounds floor linear"), (8, "tied fixed linear")],
)
def test_limits_agree_with_a_conic_solver(seed, features):
    (target, options), matrix = conic.draw(seed, features, noise=0), noise(7, seed)
    limits = {k: v for k, v in options.items() if k not in ("missing", "fixed")}
    if "fixed" in options:
        limits["known"] = np.where(options["fixed"], target, np.nan)
    minimum = minimize_linear(matrix, **limits)
    assert_proven(minimum, least(matrix, target, options), 1e-7)
    conic.assert_within_limits(minimum.matrix, target, options)
    assert minimum.cost == pytest.approx(np.sum(matrix * minimum.matrix), abs=1e-12)


def test_infeasible_limits_are_refused():
    with pytest.raises(ValueError, match="infeasible"):
        minimize_linear(noise(3), upper=-0.6)


@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
def test_any_sparse_format_of_one_triangle_and_a_diagonal(form):
    half = 2 * scipy.sparse.triu(cycle(301)) + scipy.sparse.eye(301)
    given = scipy.sparse.csr_matrix(half, dtype=np.int8).asformat(form)
    assert_proven(minimize_linear(given), 301 + ring_minimum(301))
    np.testing.assert_array_equal(given.toarray(), half.toarray())


@pytest.mark.usefixtures("_both_ways")
@pytest.mark.parametrize("size", [1e-300, 1e-9, 1e12, 1e300])
def test_the_scale_does_not_matter_and_nor_do_empty_rows(size):
    matrix = np.pad(size * cycle(9).toarray(), 2)
    minimum = minimize_linear(matrix)
    assert_proven(minimum, size * ring_minimum(9))
    assert minimum.allowed_gap == pytest.approx(-1e-6 * size * ring_minimum(9))
    assert minimum.history[-1].cost == pytest.approx(minimum.cost)
    assert_valid(minimum.matrix)


@pytest.mark.parametrize("diagonal", [1e7, 1e18])
def test_a_large_diagonal_neither_makes_nor_spoils_a_proof(diagonal):
    matrix = cycle(21).toarray() + diagonal * np.eye(21)
    assert minimize_linear(matrix).is_global
    assert not minimize_linear(matrix, 1).is_global


@pytest.mark.usefixtures("_both_ways")
@pytest.mark.parametrize("limit", [{}, {"rank": 1}, {"rank": 2}, {"factors": 1}])
@pytest.mark.parametrize("matrix", [[[3]], np.eye(14), noise(14) - noise(14).T])
def test_a_constant_cost_is_proven(matrix, limit):
    assert_proven(minimize_linear(matrix, **limit), np.trace(matrix))


def test_labels_are_aligned_and_kept():
    frame = pd.DataFrame(noise(4), index=list("abcd"), columns=list("abcd"))
    minimum = minimize_linear(frame[list("dcab")])
    assert list(minimum.matrix.columns) == list("abcd")
    assert_proven(minimum, least(noise(4)), 1e-7)


@pytest.mark.parametrize(
    "matrix, error, words",
    [
        ([[0, np.nan], [0, 0]], ValueError, r"finite, found nan at \(0, 1\)"),
        (scipy.sparse.coo_array([[0, 0], [np.inf, 0]]), ValueError, r"inf at \(1, 0\)"),
        (np.ones((2, 3)), ValueError, "square"),
        (scipy.sparse.csr_array((2, 3)), ValueError, "square"),
        (scipy.sparse.csr_array([[1j]]), TypeError, "real"),
        (np.full((2, 2), 1e308), ValueError, "too large"),
    ],
)
def test_a_bad_matrix_is_named(matrix, error, words):
    with pytest.raises(error, match=f"matrix.*{words}"):
        minimize_linear(matrix)


@pytest.mark.usefixtures("_both_ways")
@pytest.mark.parametrize("n", [9, 15])
@pytest.mark.parametrize("is_limited", [False, True])
def test_rank_one_finds_the_best_signs_and_claims_only_what_it_has_proven(
    n, is_limited
):
    matrix, known = noise(n), np.full((n, n), np.nan)
    signs = np.array(list(itertools.product([1, -1], repeat=n)))
    if is_limited:
        known[0, 1], known[1, 2] = 1, -1
        signs = signs[(signs[:, 0] == signs[:, 1]) & (signs[:, 1] != signs[:, 2])]
    best = np.sum(signs * (signs @ matrix), axis=1).min()
    minimum = minimize_linear(matrix, 1, known=known)
    assert minimum.cost == pytest.approx(best)
    assert 1.3 * best < minimum.lower_bound <= best
    assert minimum.is_global == (n == 9)


@pytest.mark.usefixtures("_both_ways")
@pytest.mark.parametrize("limit", [{"rank": 2}, {"factors": 2}])
def test_a_rank_limit_has_the_bound_of_the_relaxation(limit):
    matrix = noise(24)
    minimum, truth = minimize_linear(matrix, **limit), least(matrix)
    assert minimum.converged
    assert not minimum.is_global
    assert truth - 1e-3 < minimum.lower_bound < truth + 1e-7
    assert minimum.cost == pytest.approx(np.sum(matrix * minimum.matrix))
    assert_proven(minimize_linear(cycle(31), **limit), ring_minimum(31))


def test_a_graph_on_which_sweeps_crawl_is_proven():
    points = np.random.default_rng(0).random((220, 2))
    is_near = np.linalg.norm(points[:, None] - points, axis=2) < 0.11
    minimum = minimize_linear(scipy.sparse.csr_array(is_near))
    slack = is_near - np.diag(np.sum(is_near * minimum.matrix, axis=1))
    assert minimum.is_global
    assert 220 * np.linalg.eigvalsh(slack)[0] > -10 * minimum.allowed_gap


def test_a_large_even_ring_is_cut_completely():
    assert_proven(minimize_linear(cycle(400), 1), -800)


@pytest.mark.usefixtures("_both_ways")
def test_a_tolerance_makes_the_entries_accurate():
    minimum = minimize_linear(cycle(15), tolerance=1e-10)
    expected = np.cos(np.arange(15) * np.pi * 14 / 15)
    np.testing.assert_allclose(minimum.matrix[0], expected, atol=1e-8)


@pytest.mark.parametrize("n", [21, 301])
def test_a_start_at_the_maximum_is_left(n):
    assert_proven(minimize_linear(cycle(n), initial=np.ones((n, 1))), ring_minimum(n))


@pytest.mark.parametrize("rank", [None, 1, 3])
def test_without_time_the_bound_still_holds(rank):
    with pytest.warns(ConvergenceWarning, match="max_time"):
        minimum = minimize_linear(cycle(301), rank, max_time=0)
    assert minimum.status is Status.TIME_LIMIT
    assert not minimum.is_global
    assert -603 < minimum.lower_bound <= ring_minimum(301)


@pytest.mark.parametrize("rank", [None, 1, 3])
def test_a_proof_out_of_reach_is_owned_up_to_and_nothing_square_is_formed(
    monkeypatch, rank
):
    monkeypatch.setattr(thresholds, "MAX_CORE_NUMBERS", 1e4)
    n = 3000
    graph = random_graph(np.random.default_rng(0), n, 6)
    tracemalloc.start()
    minimum = minimize_linear(graph, rank, hops=1, tolerance=1e-3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * n**2  # A square array would take four times that.
    assert not minimum.is_global
    assert "out of reach" in minimum.message
    assert minimum.lower_bound == pytest.approx(-abs(graph).sum())
