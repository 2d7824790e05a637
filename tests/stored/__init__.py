"""What users stored with a release, and the calls that made it."""

import numpy as np
import pandas as pd

import pymanopt_cholesky as package
from tests.support import standard

INVALID = pd.DataFrame(
    [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]], list("abc"), list("abc")
)


def results():
    """One result of each shape that a pickle can take: results-1.pickle."""
    gappy = np.array([[1, np.nan, 0.9], [np.nan, 1, 0.9], [0.9, 0.9, 1]])
    covariance = np.array([[4.0, 0, 7], [0, 0, 0], [7, 0, 9]])
    return [
        package.nearest_correlation(standard(4)),
        package.nearest_correlation(standard(4), 2, min_eigenvalue=0.01),
        package.nearest_correlation(gappy, missing="ignore", upper=0.8, lower=0.8),
        package.nearest_covariance(covariance, upper=0.5),
    ]


def types():
    """One object of each public type, without labels: types-1.pickle."""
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


def report():
    """The result behind report-1.json."""
    return package.nearest_correlation(INVALID, weights=1 + INVALID.abs())
