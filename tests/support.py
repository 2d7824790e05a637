"""Inputs and independent checks that several test modules share."""

import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from pymanopt_cholesky import CholeskyManifold, weighted_distance

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"

PAPER_EXAMPLE = np.array(
    [[1, -0.1980, -0.3827], [-0.1980, 1, -0.2416], [-0.3827, -0.2416, 1]]
)


def in_a_new_process(script, *arguments):
    """Run Python that needs nothing to have been imported yet; return its output."""
    line = [sys.executable, "-W", "error", "-c", textwrap.dedent(script), *arguments]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def data_path(name):
    """Find a reference file such as "market/ecb32", or skip the test."""
    if name.startswith("user-cases/"):
        return ROOT / "tests" / f"{name}.csv"
    for suffix in (".csv", ".npz"):
        if (path := DATA / f"{name}{suffix}").exists():
            return path
    pytest.skip(f"the reference matrix {name} is not in ../shared/data")


def load(name, array="matrix"):
    path = data_path(name)
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return archive[array]
    return np.loadtxt(path, delimiter=",")


def standard(n):
    index = np.arange(n)
    return 0.5 + 0.5 * np.exp(-0.05 * np.abs(index[:, None] - index))


def symmetric(matrix):
    return np.triu(matrix) + np.triu(matrix, 1).T


def random_target(rng, n):
    target = symmetric(rng.uniform(-1, 1, (n, n)))
    np.fill_diagonal(target, 1)
    return target


def random_factor(rng, n, rank):
    factor = rng.normal(size=(n, rank))
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def assert_valid(matrix, rank=None, floor=0.0):
    matrix = np.asarray(matrix)
    assert np.array_equal(matrix, matrix.T)
    assert np.all(np.diag(matrix) == 1)
    assert np.abs(matrix).max() <= 1
    eigenvalues = np.linalg.eigvalsh(matrix)
    assert eigenvalues[0] >= floor - 1e-10
    if rank is not None:
        assert np.sum(eigenvalues > floor + 1e-10) <= rank


NORMS = ("equal", "variable", "entry", "zeros", "metric")
UNEVEN_NORMS = ("uneven variable", "uneven entry", "two levels", "uneven metric")


def random_norm(rng, n, kind):
    """Return the keyword arguments for one kind of weights."""
    if kind == "equal":
        return {}
    if kind.endswith("metric"):
        basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
        spectrum = np.geomspace(1, 10 if kind == "metric" else 1e4, n)
        return {"metric": symmetric((basis * spectrum) @ basis.T)}
    mild, draws = rng.uniform(0.1, 10, (n, n)), rng.random((n, n))
    weights = {
        "variable": mild[0],
        "entry": symmetric(mild),
        "zeros": symmetric(mild * (draws < 0.7)),
        "uneven variable": 10 ** (6 * draws[0] - 3),
        "uneven entry": symmetric(10 ** (6 * draws - 3)),
        "two levels": symmetric(np.where(draws < 0.3, 1e6, 1.0)),
    }
    return {"weights": weights[kind]}


def random_objective(kind, n=7, rank=3):
    """Return an objective, its target and norm, a point and a tangent vector."""
    rng = np.random.default_rng(0)
    target, norm = random_target(rng, n), random_norm(rng, n, kind)
    target[1, 1] = 1.5
    manifold = CholeskyManifold(n, rank, order=rng.permutation(n))
    point = manifold.random_point()
    objective = weighted_distance(manifold, target, **norm)
    return objective, target, norm, point, manifold.random_tangent_vector(point)


def weigh(residual, weights=None, metric=None):
    """Apply a norm by its definition; autograd can trace this."""
    if metric is not None:
        return metric @ residual @ metric
    if weights is None:
        return residual
    return (np.outer(weights, weights) if weights.ndim == 1 else weights) * residual


def distance(matrix, target, **norm):
    residual = np.asarray(matrix) - target
    return np.sqrt(np.sum(residual * weigh(residual, **norm)))


def assert_stationary(result, target, norm):
    """The gradient on the whole product of spheres is small beside its two parts."""
    factor = result.factor
    gradient = weigh(result.matrix - target, **norm) @ factor
    tangent = gradient - np.sum(gradient * factor, axis=1, keepdims=True) * factor
    assert np.linalg.norm(tangent) < 1e-5 * np.linalg.norm(gradient)


def sparse_weights(rng, n, pattern):
    """Return weights that are zero outside a pattern, which takes in the diagonal."""
    index = np.arange(n)
    hubs = np.isin(index, [5, n // 2, n - 1])
    counts = {
        "full": True,
        "band": abs(index[:, None] - index) < 30,
        "scattered": symmetric(rng.random((n, n))) < 0.02,
        "three rows": hubs[:, None] | hubs,
    }[pattern]
    return symmetric(rng.uniform(0.5, 2, (n, n))) * (counts | np.eye(n, dtype=bool))
