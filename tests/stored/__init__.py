"""What users stored with a release, and the calls that made it; by format version."""

import warnings

import numpy as np
import pandas as pd

import pymanopt_cholesky as package
from tests.support import standard

INVALID = pd.DataFrame(
    [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]], list("abc"), list("abc")
)
FUNCTIONS = """certify correlation_of diagnose minimize nearest_correlation
nearest_correlations nearest_covariance nearest_factor_model pairwise_correlation
pca_start pivot_order random_rate_correlation rank_profile weighted_distance"""


def results():
    """One result of each shape that a pickle can take: results-*.pickle."""
    gappy = np.array([[1, np.nan, 0.9], [np.nan, 1, 0.9], [0.9, 0.9, 1]])
    covariance = np.array([[4.0, 0, 7], [0, 0, 0], [7, 0, 9]])
    return [
        package.nearest_correlation(standard(4)),
        package.nearest_correlation(standard(4), 2, min_eigenvalue=0.01),
        package.nearest_correlation(gappy, missing="ignore", upper=0.8, lower=0.8),
        package.nearest_covariance(covariance, upper=0.5),
    ]


def types():
    """One object of each public type, without labels: types-*.pickle."""
    target = INVALID.to_numpy()
    result = package.nearest_correlation(target, weights=1 + np.abs(target))
    observations = np.array([[1, 2, 4], [2, np.nan, 1], [4, 3, 3], [3, 7, 0]])
    return {
        "Result": result,
        "Certificate": result.certificate,
        "Iteration": result.history[-1],
        "FactorModel": package.nearest_factor_model(standard(5), 1),
        "Minimum": package.minimize(lambda x: ((x - target) ** 2).sum(), 3, 2),
        "RankProfile": package.rank_profile(target, [1, 2]),
        "Diagnosis": package.diagnose(target),
        "PairwiseCorrelation": package.pairwise_correlation(observations),
    }


def labelled():
    """Results that hold labels: labelled-*.pickle."""
    labels = pd.Index(list("abc"), dtype=object)
    target = pd.DataFrame(INVALID.to_numpy(), labels, labels)
    return [
        package.nearest_correlation(target),
        package.nearest_factor_model(target, 1),
    ]


def limited():
    """Objects that hold limits, free variances, a blend or ranges: limited-*.pickle."""
    target, lags = INVALID.to_numpy(), np.abs(np.arange(3)[:, None] - np.arange(3))
    return [
        package.nearest_correlation(INVALID, tied=lags, upper=0.555, max_condition=5),
        package.nearest_covariance(9 * target, variances="free", min_eigenvalue=2),
        package.shrink_correlation(INVALID),
        package.correlation_range(target, lags == 2),
    ]


def linear():
    """Results that hold linear limits: linear-*.pickle."""
    average, weights = (1 - np.eye(3)) / 6, np.array([1.0, -1, 0.5])
    limits = [(average, 0.3, 0.3), (weights, None, 1.5)]
    return [
        package.nearest_correlation(INVALID, linear=limits, upper=0.7),
        package.nearest_covariance(INVALID, variances="free", linear=limits),
    ]


def report():
    """The result behind report-1.json."""
    return package.nearest_correlation(INVALID, weights=1 + INVALID.abs())


def stopped():
    """A result for each way to end unconverged: stopped-*.pickle."""
    target, held = standard(30), {"fixed": np.ones((3, 3))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", package.ConvergenceWarning)
        return [
            package.nearest_correlation(target, 2, max_time=0),
            package.nearest_correlation(target, 2, max_iterations=1),
            package.nearest_correlation(target, 2, callback=lambda _: True),
            package.nearest_correlation(np.eye(3), 2, **held, search=False),
            package.nearest_correlation(np.eye(3), 1, **held),
            package.nearest_factor_model(target, 2, max_iterations=1),
            package.minimize(lambda x: x.sum(), 3, 2, max_time=0),
        ]


def tools():
    """What else can be pickled: tools-*.pickle."""
    observations = np.array([[1, 2, 4], [2, 5, 1], [4, 3, 3], [3, 7, 0]])
    return {
        "correlation_of": package.correlation_of(observations),
        "CholeskyManifold": package.CholeskyManifold(3, 2, order=[2, 0, 1]),
        "Newton": package.Newton(verbosity=0),
        "LevenbergMarquardt": package.LevenbergMarquardt(verbosity=0),
        "GeodesicConjugateGradient": package.GeodesicConjugateGradient(verbosity=0),
        "BatchError": package.BatchError([None], {0: ValueError("bad")}),
        "ConvergenceWarning": package.ConvergenceWarning("late"),
        "functions": [getattr(package, name) for name in FUNCTIONS.split()],
    }


def minimum():
    """A minimum with its history: minimum-*.pickle."""
    return package.minimize(lambda x: ((x - INVALID.to_numpy()) ** 2).sum(), 3, hops=1)


def tables():
    """The named pairs of tables, with labels and without: tables-*.pickle."""
    return [
        make(data)
        for data in (INVALID, INVALID.to_numpy())
        for make in (
            package.pairwise_correlation,
            lambda target: package.correlation_range(target, np.ones((3, 3))),
        )
    ]


def minima():
    """A minimum within limits, with labels, loadings and a bound: minima-*.pickle."""
    known = INVALID.where(INVALID == 0.9)
    options = {"known": known, "min_eigenvalue": 0.05, "factors": 2, "convex": True}
    return [
        package.minimize(lambda x: ((x - INVALID.to_numpy()) ** 2).sum(), 3, **options),
        package.minimize_linear(INVALID),
    ]
