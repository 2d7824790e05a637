"""Small problems with every kind of limit, and their answers by a conic solver."""

import warnings

import cvxpy as cp
import numpy as np

from benchmarks.workloads import linear_limits, mirrored, noisy
from pymanopt_cholesky import nearest_correlation, nearest_covariance
from tests.support import random_factor


def lags(n):
    return abs(np.arange(n)[:, None] - np.arange(n))


def sectors(members):
    """Tie the entries of each pair of sectors."""
    members = np.asarray(members)
    groups = (
        1
        + 100 * np.minimum.outer(members, members)
        + np.maximum.outer(members, members)
    )
    return groups * (1 - np.eye(len(members), dtype=int))


def draw(seed, features, n=7, noise=0.6):
    """Return a target and options, around a matrix that meets all their limits."""
    rng, features = np.random.default_rng(seed), features.split()
    factor, options = random_factor(rng, n, 3), {"missing": "ignore"}
    planted = 0.7 * mirrored(factor @ factor.T)
    if "tied" in features:
        groups = [
            lags(n),
            sectors(np.arange(n) % 3),
            mirrored(rng.integers(0, n, (n, n))),
        ]
        options["tied"] = groups = groups[seed % 3]
        for group in np.unique(groups[groups > 0]):
            planted[groups == group] = planted[groups == group].mean()
    planted *= min(1, -0.7 / np.linalg.eigvalsh(planted)[0])
    target, planted = noisy(planted, noise, rng), planted + np.eye(n)
    if "free" in features:
        options["variances"] = "free"
        target += np.diag(rng.normal(size=n) * noise)
    fixed = mirrored(rng.random((n, n)) < 0.15 * ("fixed" in features))
    fixed[0, 0] = "fixed" in features
    target[fixed] = planted[fixed]
    target[mirrored(rng.random((n, n)) < 0.35 * ("gaps" in features)) & ~fixed] = np.nan
    extras = {
        "fixed": {"fixed": fixed},
        "bounds": {"lower": planted - 0.15, "upper": planted + 0.25},
        "floor": {"min_eigenvalue": 0.1},
        "condition": {"max_condition": 1.2 * np.linalg.cond(planted)},
        "weights": {"weights": mirrored(10 ** rng.uniform(-1, 1, (n, n))) + np.eye(n)},
        "metric": {"metric": factor @ factor.T + np.eye(n)},
    }
    for feature in features:
        options |= extras.get(feature, {})
    if "linear" in features:
        options["linear"] = linear_limits(planted, rng)
    return target, options


def solve(target, options, **more):
    function = nearest_covariance if "variances" in options else nearest_correlation
    return function(target, **options, **more)


def unit_limits(options):
    """Yield each linear limit with a matrix of norm 1, and two numbers as its ends."""
    for given, lowest, highest in options.get("linear") or []:
        whole = np.outer(given, given) if np.ndim(given) == 1 else (given + given.T) / 2
        size = np.linalg.norm(whole) or 1.0
        lowest = -np.inf if lowest is None else lowest
        highest = np.inf if highest is None else highest
        yield whole / size, lowest / size, highest / size


def _demands(matrix, target, options):
    identity, above = np.eye(len(target)), np.triu(np.ones(target.shape, bool), 1)
    demands = [matrix >> options.get("min_eigenvalue", 0) * identity]
    if "variances" not in options:
        demands.append(cp.diag(matrix) == 1)
    if ratio := options.get("max_condition"):
        least = cp.Variable()
        demands += [matrix >> least * identity, matrix << ratio * least * identity]
    if (fixed := np.triu(options.get("fixed", ~above & above))).any():
        demands.append(matrix[fixed] == target[fixed])
    for name, sign in (("lower", -1), ("upper", 1)):
        if name in options:
            demands.append(sign * (matrix - options[name])[above] <= 0)
    groups = above * options.get("tied", 0)
    for group in np.unique(groups[groups > 0]):
        demands.append(matrix[groups == group] == cp.Variable())
    for unit, lowest, highest in unit_limits(options):
        value = cp.sum(cp.multiply(unit, matrix))
        if lowest == highest:
            demands.append(value == lowest)
        else:
            demands += [value >= lowest] if lowest > -np.inf else []
            demands += [value <= highest] if highest < np.inf else []
    return demands


def optimum(objective, demands):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        return cp.Problem(objective, demands).solve(
            "CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10
        )


def least_distance(target, options):
    matrix = cp.Variable(target.shape, symmetric=True)
    error = matrix - np.nan_to_num(target)
    root = np.linalg.cholesky(options.get("metric", np.eye(len(target))))
    roots = np.sqrt(options.get("weights", 1.0) * ~np.isnan(target))
    distance = cp.norm(root.T @ cp.multiply(roots, error) @ root, "fro")
    return optimum(cp.Minimize(distance), _demands(matrix, target, options))


def greatest_determinant(target, options):
    """Fill in a target that has a definite completion within its limits."""
    matrix, known = cp.Variable(target.shape, symmetric=True), ~np.isnan(target)
    optimum(
        cp.Maximize(cp.log_det(matrix)),
        _demands(matrix, target, options | {"fixed": known}),
    )
    return matrix.value


def assert_within_limits(matrix, target, options):
    """Entries meet their limits exactly, and eigenvalues theirs to 1e-10."""
    values, off = np.linalg.eigvalsh(matrix), ~np.eye(len(matrix), dtype=bool)
    assert np.array_equal(matrix, matrix.T)
    assert values[0] >= options.get("min_eigenvalue", 0) - 1e-10
    if ratio := options.get("max_condition"):
        assert values[-1] <= ratio * values[0] * (1 + 1e-10)
    assert not np.any(options.get("fixed", False) & (matrix != target))
    assert not np.any(off & (matrix < options.get("lower", -np.inf)))
    assert not np.any(off & (matrix > options.get("upper", np.inf)))
    groups = off * options.get("tied", 0)
    assert all(
        np.ptp(matrix[groups == group]) == 0 for group in np.unique(groups[groups > 0])
    )
    for unit, lowest, highest in unit_limits(options):
        assert lowest - 1e-10 <= np.sum(unit * matrix) <= highest + 1e-10
