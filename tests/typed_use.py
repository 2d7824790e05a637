"""What a user's type checker sees. CI runs ``mypy --strict`` on this file.

An ignore that is not needed is an error, so each one asserts that a mistake is caught.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray
from typing_extensions import assert_type

import pymanopt_cholesky as pc

array = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])
frame = pd.DataFrame(array)
gappy: list[list[float | None]] = [[1, None], [0.5, 1]]
options: pc.CorrelationOptions = {"method": "newton", "search": False, "upper": 1.0}

plain = pc.nearest_correlation(array, 2, **options)
labelled = pc.nearest_correlation(frame, weights=frame.abs(), initial=plain)
assert_type(plain, pc.Result)
assert_type(plain.matrix, NDArray[Any])
assert_type(plain.status, pc.Status)
assert_type(labelled.factor, pd.DataFrame)
assert_type(pc.nearest_correlation(gappy).matrix, NDArray[Any])
assert_type(pc.nearest_correlation(pc.correlation_of(array)).matrix, NDArray[Any])
assert_type(pc.nearest_correlation(pc.correlation_of(frame)).matrix, pd.DataFrame)
assert_type(pc.nearest_covariance(frame).matrix, pd.DataFrame)
assert_type(pc.nearest_factor_model(frame, 1, hops=0).loadings, pd.DataFrame)
assert_type(pc.nearest_correlations([frame])[0].matrix, pd.DataFrame)
assert_type(pc.rank_profile(frame).results[0].matrix, pd.DataFrame)
assert_type(pc.pairwise_correlation(frame).counts, pd.DataFrame)
assert_type(pc.pairwise_correlation(array, "kendall").correlation, NDArray[Any])
assert_type(pc.copula_correlation(frame, "spearman"), pd.DataFrame)
assert_type(pc.correlation_range(frame).lower, pd.DataFrame)
assert_type(pc.shrink_correlation(array, fixed=array > 0.8).matrix, NDArray[Any])
assert_type(pc.nearest_covariance(frame, variances="free").sample(5), pd.DataFrame)
pc.nearest_correlation(scipy.sparse.eye_array(3))
pc.Newton(line_searcher=pc.GeodesicLineSearcher(), max_iterations=5)


def mistakes() -> None:
    pc.nearest_correlation(array, method="neuton")  # type: ignore[call-overload]
    pc.nearest_covariance(array, missing="drop")  # type: ignore[call-overload]
    pc.rank_profile(array, wieghts=array)  # type: ignore[call-overload]
    pc.nearest_factor_model(array, 1, metric=array)  # type: ignore[call-overload]
    pc.minimize(np.sum, 3, 2, method="dual-newton")  # type: ignore[arg-type]
    pc.Newton(max_iteration=5)  # type: ignore[call-arg]
