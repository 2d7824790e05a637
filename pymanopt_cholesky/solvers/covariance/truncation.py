"""Product norms without limits: truncate the eigenvalues of ``R C R``."""

import numpy as np

from ...linalg.arrays import EPSILON, Array, inner
from ...linalg.packed import eigensystem
from ...problem.problem import Problem
from ...problem.solution import Solution


def truncated_factor(problem: Problem, matrix: Array) -> tuple[Array, Array]:
    """Return the factor of the nearest matrix within the rank, and what is cut off."""
    norm = problem.norm.product_form()
    weighed = np.array(norm.congruent(matrix, 0.5))
    # LAPACK keeps the digits of a graded matrix if the largest variances come first.
    order = np.argsort(-np.abs(weighed.diagonal()), kind="stable")
    values, vectors = eigensystem(weighed[np.ix_(order, order)].T)
    kept = (values > 0) & (np.arange(problem.n) >= problem.n - problem.rank)
    root = vectors[np.argsort(order)][:, kept] * np.sqrt(values[kept])
    return norm.weigh(root[:, ::-1], -0.5), values * ~kept


def truncate(problem: Problem) -> Solution:
    """Solve in closed form, which is its own proof."""
    target = problem.target.dense().matrix
    root, dropped = truncated_factor(problem, target)
    whole = (root := np.ascontiguousarray(root)) @ root.T
    error = 8 * EPSILON * problem.norm.squared(target) ** 0.5
    bound = max(inner(dropped, dropped) ** 0.5 - error, 0.0) ** 2 / 4
    return Solution(None, problem.cost_of(whole), whole=whole, bound=bound)
