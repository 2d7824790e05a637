"""A failure of one of LAPACK's eigensolvers changes no answer."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.linalg import lapack

import pymanopt_cholesky as pc
from pymanopt_cholesky.linalg import eigensolvers
from tests.support import random_norm, random_target

DRIVERS = ["ssyevd", "dsyevd", "dsyevr", "dsyev"]


@pytest.fixture
def sabotage(monkeypatch):
    """Make the wrappers and so many drivers fail; return the list of their calls."""
    calls = []

    def break_one(owner, name, how):
        solve = getattr(owner, name)

        def broken(matrix, *arguments, **settings):
            calls.append(name)
            found = solve(matrix, *arguments, **settings)
            if how == "error" and owner is not lapack:
                raise np.linalg.LinAlgError("Eigenvalues did not converge")
            # The last of the arrays that were asked for.
            wanted = int(settings.get("compute_v", 1))
            last = found[wanted] if isinstance(found, tuple) else found
            last.flat[-1] = np.nan if how == "nan" else 7.0
            return (*found[:-1], 1) if how == "error" else found

        monkeypatch.setattr(owner, name, broken)

    def apply(how, drivers):
        for owner, name in [
            (np.linalg, "eigh"),
            (np.linalg, "eigvalsh"),
            (scipy.linalg, "eigh"),
            (scipy.linalg, "eigvalsh"),
            *((lapack, name) for name in DRIVERS[:drivers]),
        ]:
            break_one(owner, name, how)
        return calls

    return apply


def with_spectrum(values, precision):
    """Return a lower triangle, in the order in which LAPACK could overwrite it."""
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(len(values),) * 2))[0]
    matrix = basis * values @ basis.T
    return matrix, np.asfortranarray(np.tril(matrix), precision)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("drivers", [1, 2, 3])
@pytest.mark.parametrize("how", ["error", "nan"])
def test_each_solver_survives_while_one_driver_works(how, drivers, precision, sabotage):
    spectrum = np.arange(-2.0, 4)
    matrix, triangle = with_spectrum(spectrum, precision)
    before, tolerance = triangle.copy(), 100 * np.finfo(precision).eps
    sabotage(how, drivers)
    for count, (values, vectors) in [
        (6, eigensolvers.eigh(triangle)),
        (6, eigensolvers.eigh_in_own_precision(triangle)),
        (2, eigensolvers.largest_eigenpairs(triangle, 2)),
        (6, [part[1] for part in eigensolvers.eigh(np.stack([-before, before]))]),
    ]:
        assert values.dtype == vectors.dtype == precision
        assert_allclose(values, spectrum[-count:], atol=tolerance)
        assert_allclose(matrix @ vectors, vectors * values, atol=tolerance)
        assert_allclose(vectors.T @ vectors, np.eye(count), atol=tolerance)
    assert_allclose(eigensolvers.eigvalsh(triangle), spectrum, atol=tolerance)
    assert np.array_equal(triangle, before)


@pytest.mark.parametrize("how", ["error", "nan"])
def test_a_matrix_that_was_overwritten_is_made_again(how, sabotage):
    def make():
        return with_spectrum(np.arange(6.0), float)[1]

    sabotage(how, 0)
    first, second = make(), make()
    assert_allclose(eigensolvers.eigvalsh(first, make), range(6), atol=1e-13)
    assert_allclose(eigensolvers.largest_eigenpairs(second, 2, make)[0], [4, 5])
    assert not np.allclose(first, make()) and not np.allclose(second, make())


def test_the_lower_bound_survives(sabotage):
    expected = pc.nearest_correlation(SMALL, 2, hops=1).certificate
    sabotage("error", 2)
    found = pc.nearest_correlation(SMALL, 2, hops=1).certificate
    assert not found.is_global
    assert found.lower_bound == pytest.approx(expected.lower_bound, rel=1e-5)


def test_double_precision_comes_first_and_the_last_failure_is_raised(sabotage):
    calls = sabotage("error", 4)
    with pytest.raises(np.linalg.LinAlgError, match="any driver"):
        eigensolvers.eigh_in_own_precision(np.eye(3, dtype=np.float32))
    assert calls == DRIVERS


def test_input_that_is_not_finite_is_not_tried_again(sabotage):
    calls = sabotage("error", 4)
    with pytest.raises(np.linalg.LinAlgError):
        eigensolvers.eigh(np.diag([1, np.nan]))
    assert calls == ["eigh"]


def test_too_few_of_the_largest_pairs_are_a_failure(monkeypatch):
    monkeypatch.setattr(scipy.linalg, "eigh", lambda a, **_: (np.ones(1), a[:, :1]))
    values, vectors = eigensolvers.largest_eigenpairs(np.diag([3.0, 1, 2]), 2)
    assert values.tolist() == [2, 3]
    assert np.abs(vectors).argmax(axis=0).tolist() == [2, 0]


RNG = np.random.default_rng(0)
SMALL, LARGE = random_target(RNG, 12), random_target(RNG, 130)
ENTRY, METRIC = (random_norm(RNG, 12, kind) for kind in ("entry", "metric"))
JOBS = {
    "single precision": lambda: pc.nearest_correlation(LARGE),
    "entry weights": lambda: pc.nearest_correlation(SMALL, **ENTRY),
    "metric": lambda: pc.nearest_correlation(SMALL, **METRIC),
    "bounds": lambda: pc.nearest_correlation(SMALL, upper=0.4),
    "rank 2": lambda: pc.nearest_correlation(LARGE, 2, hops=0),
    "rank 3": lambda: pc.nearest_correlation(SMALL, 3, hops=2, **ENTRY),
    "factor model": lambda: pc.nearest_factor_model(SMALL, 2, hops=0),
    "shrinking": lambda: pc.shrink_correlation(SMALL, towards=(np.eye(12) + 1) / 2),
}


@pytest.mark.parametrize("job, how", list(itertools.product(JOBS, ["error", "nan"])))
def test_a_solve_survives(job, how, sabotage):
    expected = JOBS[job]().distance
    calls = sabotage(how, 2)
    result = JOBS[job]()
    assert result.distance == pytest.approx(expected, rel=1e-7)
    assert str(result) and calls
