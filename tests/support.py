"""Inputs and independent checks that several test modules share."""

from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"

PAPER_EXAMPLE = np.array(
    [[1, -0.1980, -0.3827], [-0.1980, 1, -0.2416], [-0.3827, -0.2416, 1]]
)


def data_path(name):
    """Find a reference file such as "market/ecb32", or skip the test."""
    for suffix in (".csv", ".npz"):
        if (path := DATA / f"{name}{suffix}").exists():
            return path
    pytest.skip(f"the reference matrix {name} is not in ../shared/data")


def load(name):
    path = data_path(name)
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return archive["matrix"]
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
