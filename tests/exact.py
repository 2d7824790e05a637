"""Problems with weights over 30 orders of magnitude, judged in rational arithmetic."""

import itertools
import math
import re
import warnings
from fractions import Fraction

import numpy as np
import scipy.linalg

from pymanopt_cholesky import ConvergenceWarning, certify, nearest_correlation
from tests.support import random_factor, random_target, symmetric

WEIGHTS = ("equal", "spread", "levels", "pair", "block", "variable", "zeros", "metric")
rational = np.vectorize(Fraction, otypes=[object])


def squared_distance(matrix, target, norm):
    known = ~np.isnan(target)
    residual = (rational(matrix) - rational(np.nan_to_num(target))) * known
    if "metric" in norm:
        half = residual @ rational(norm["metric"])
        return np.sum(half * half.T)
    weights = rational(norm.get("weights", np.ones(len(target))))
    weights = np.outer(weights, weights) if weights.ndim == 1 else weights
    return np.sum(weights * residual * residual)


def exactly_valid(factor):
    """Move each row, by a rounding error, to a rational point of its sphere."""
    rows = []
    for row in np.asarray(factor):
        rest = rational(row[1:] / (1 + abs(row[0])))
        size = Fraction(sum(rest * rest))
        first = (1 - size) * (-1 if row[0] < 0 else 1)
        rows.append(np.array([first, *(2 * rest)], object) / (1 + size))
    return np.array(rows) @ np.array(rows).T


def planted(rng, n, rank):
    """Return a correlation matrix within the rank whose entries are exact floats."""

    def plane():
        cosines = [1.0, rng.integers(-7, 8) / 8 if n < 10 else rng.choice([-0.5, 0.5])]
        while len(cosines) < n:
            cosines.append(2 * cosines[1] * cosines[-1] - cosines[-2])
        order = rng.permutation(n)
        return np.array(cosines)[abs(order[:, None] - order)]

    signs = rng.choice([-1.0, 1.0], n)
    line = np.outer(signs, signs)
    if rank < 3:
        return line if rank == 1 else plane()
    return (plane() + (line if rank == 3 else plane())) / 2


def draw_norm(rng, n, kind):
    orders, draws = rng.uniform(0, 30), symmetric(rng.random((n, n)))
    if kind == "equal":
        return {}
    if kind == "metric":
        basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
        spectrum = 10 ** (0.45 * orders * draws[0])
        return {"metric": symmetric((basis * spectrum) @ basis.T)}
    inside = rng.random(n) < 0.5
    levels = {
        "variable": draws[0] / 2,
        "levels": draws < rng.random(),
        "pair": draws == np.triu(draws, 1).max(),
        "block": ~np.outer(inside, inside),
    }.get(kind, draws)
    weights = 10 ** (orders * (levels - rng.random()))
    if kind == "zeros":
        weights *= symmetric(rng.random((n, n))) < 0.8
    return {"weights": weights}


def draw(seed, kind, sizes=(3, 9)):
    """Return a target, a rank, a norm, and a valid matrix that is near the best."""
    rng = np.random.default_rng(seed)
    n, rank = int(rng.integers(*sizes)), [1, 2, 3, None][rng.integers(4)]
    norm, best = draw_norm(rng, n, kind), planted(rng, n, rank or 4)
    weights = norm.get("weights", np.ones(n))
    weights = np.outer(weights, weights) if weights.ndim == 1 else weights
    noise = random_target(rng, n) - np.eye(n)
    style = rng.integers(4)
    if style == 0:
        return noise + np.eye(n), rank, norm, best
    if style == 1:
        # Only the lighter entries are off, and maybe by very little.
        noise *= (weights <= rng.choice(weights.flat)) * 10.0 ** -rng.integers(10)
        return best + noise, rank, norm, best
    # With a semidefinite Z and Z X = 0, X is the nearest matrix to X - Z / W.
    null = scipy.linalg.null_space(best, 1e-9)
    pull = np.divide(null @ null.T, weights, out=0 * best, where=weights > 0)
    np.fill_diagonal(pull, 0.0)
    pull *= (style == 3) * 10.0 ** -rng.integers(8) / max(abs(pull).max(), 1e-300)
    return symmetric(best - pull), rank, norm, best


def false_claims(seed, kind, sizes=(3, 9)):
    """Solve a drawn problem, and list whatever is said of it that is not true."""
    target, rank, norm, best = draw(seed, kind, sizes)
    n, rng = len(target), np.random.default_rng(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = nearest_correlation(target, rank, hops=1, max_iterations=60, **norm)
    factors = [result.factor, random_factor(rng, n, rank or n)]
    rivals = [best, *map(exactly_valid, factors)]
    if rank == 1 and n < 10:
        signs = itertools.product([1.0], *[(1.0, -1.0)] * (n - 1))
        rivals += [np.outer(each, each) for each in signs]
    least = min(squared_distance(each, target, norm) for each in rivals)

    false = _false_in(result.certificate, result.matrix, target, norm, least)
    for factor in factors:
        factor = np.pad(factor, ((0, 0), (0, min(rank or n, n) - factor.shape[1])))
        found = certify(target, factor, **norm)
        false += [
            f"certify: {claim}"
            for claim in _false_in(found, exactly_valid(factor), target, norm, least, 1)
        ]
    false += _false_in_summary(result, target, least)
    return false + ["warning"] * (bool(caught) == result.converged)


def false_claims_within_limits(seed, kind):
    """Do likewise with gaps, fixed entries, bounds and a floor that ``best`` meets."""
    target, rank, norm, best = draw(seed, kind)
    n, rng = len(target), np.random.default_rng(seed)
    floor, draws = rng.choice([0, 0.125]), symmetric(rng.random((n, n))) + np.eye(n)
    best, target = (floor * np.eye(n) + (1 - floor) * each for each in (best, target))
    limits = {"fixed": draws < rng.choice([0, 0.2]), "min_eigenvalue": floor}
    target = np.where(limits["fixed"], best, target)
    if rng.random() < 0.5:
        limits["upper"] = np.where(draws < 0.6, best + (draws > 0.4) / 8, np.nan)
    if "metric" not in norm:
        target[(draws > 0.9) & (draws < 1)] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = nearest_correlation(
            target, rank, hops=0, max_iterations=30, missing="ignore", **norm, **limits
        )
    matrix, least = result.matrix, squared_distance(best, target, norm)
    misses = abs(matrix - target)[limits["fixed"]], matrix - limits.get("upper", 1)
    missed = max(np.nanmax(each, initial=0) for each in misses)
    false = _false_in(result.certificate, matrix, target, norm, least)
    return false + ["violation"] * bool(
        abs(missed - result.constraint_violation) > 1e-15
    )


def _false_in(certificate, matrix, target, norm, least, moved=0):
    """Judge a certificate. The matrix may be ``moved`` by rounding from its own."""
    weights = norm.get("weights", np.ones(len(target)))
    weights = np.outer(weights, weights) if weights.ndim == 1 else weights
    counted = (weights > 0) & ~np.eye(len(target), dtype=bool) & ~np.isnan(target)
    spectrum = np.linalg.eigvalsh(norm["metric"]) if "metric" in norm else None
    if spectrum is not None:
        weights = np.outer(spectrum, spectrum)
    lightest = weights[counted | (spectrum is not None)].min(initial=np.inf)
    error = abs(np.array(matrix, float) - target)[counted].max(initial=0)
    distance = math.sqrt(squared_distance(matrix, target, norm))
    # A distance is good to nine digits, less those that a metric's eigenvalues lose.
    digits = 1e-9 + (0 if spectrum is None else 1e-15 * spectrum[-1] / spectrum[0])
    slack = digits * distance + 1e-12 * min(lightest, weights.max()) ** 0.5
    slack += (moved or error <= 1e-8) * 1e-15 * weights.sum() ** 0.5
    proven, tolerance = certificate.is_global, certificate.tolerance
    claims = {
        "lower bound": Fraction(certificate.lower_bound) ** 2 <= least,
        "distance": abs(certificate.distance - distance) <= slack,
        "gap": not proven
        or certificate.distance - certificate.lower_bound <= tolerance,
        "global": not proven or distance <= math.sqrt(least) + tolerance + slack,
        "tolerance": error <= 1.1e-8
        or tolerance <= 5.1e-8 * certificate.distance + 1.1e-8 * lightest**0.5,
        "exact fit": "exactly" not in certificate.reason or error <= 1.1e-8,
        "reason": certificate.reason.startswith("Proven") == proven,
    }
    return [claim for claim, holds in claims.items() if not holds]


def _false_in_summary(result, target, least):
    report, text, matrix = result.report(), str(result), result.matrix

    def printed(pattern, absent):
        match = re.search(pattern + r" ?(-?\d[\d.e+-]*)", text)
        return Fraction(match[1]) if match else absent

    before, after = np.linalg.eigvalsh(target)[0], np.linalg.eigvalsh(matrix)
    sizes = sorted(abs(matrix - target)[np.triu_indices(len(target), 1)], reverse=True)
    changes = report["largest_changes"]
    listed = [abs(each["after"] - each["before"]) for each in changes]
    excess = 1 + printed("within", Fraction(10**300)) / 100
    claims = {
        "valid": after[0] > -1e-13 and (matrix.diagonal() == 1).all(),
        "printed bound": printed("(?:lower bound|at least)", 0) ** 2 <= least,
        "printed excess": not least
        or Fraction(result.distance) ** 2 <= excess**2 * least,
        "printed distance": math.isclose(
            printed("Distance:", None), result.distance, rel_tol=1e-7
        ),
        "printed verdict": (", proven optimal" in text) == report["is_global"],
        "printed rank": np.sum(after > 1e-9)
        <= printed(", rank", None)
        <= np.sum(after > 1e-12),
        "smallest eigenvalue": abs(report["smallest_eigenvalue_before"] - before)
        < 1e-13,
        "printed eigenvalue": math.isclose(
            printed("before:", None), before, rel_tol=1e-3, abs_tol=1e-13
        ),
        "changes": np.allclose(np.pad(listed, (0, 5))[:3], sizes[:3], atol=2e-10)
        and all(
            abs(matrix[each["row"], each["column"]] - each["after"]) < 1e-15
            and target[each["row"], each["column"]] == each["before"]
            for each in changes
        ),
        "history": len(result.history) <= 60,
        "columns": report["rank"] == result.factor.shape[1],
    }
    return [claim for claim, holds in claims.items() if not holds]
