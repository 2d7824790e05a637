"""Sparse symmetric matrices for the tests of linear costs."""

import numpy as np
import scipy.sparse


def random_graph(rng, n, degree):
    """Draw normal weights on random edges, about so many for each node."""
    rows, columns = rng.integers(n, size=(2, n * degree // 2))
    weights = rng.normal(size=len(rows)) * (rows != columns)
    half = scipy.sparse.csr_array((weights, (rows, columns)), shape=(n, n))
    return scipy.sparse.csr_array(half + half.T)


def cycle(n):
    """Return the adjacency matrix of a ring."""
    nodes = np.arange(n)
    half = scipy.sparse.csr_array((np.ones(n), (nodes, (nodes + 1) % n)), shape=(n, n))
    return scipy.sparse.csr_array(half + half.T)
