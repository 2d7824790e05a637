"""The nearest correlation matrix of low rank, and the Cholesky manifold for pymanopt.

The names exported here are the public interface; the submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Names are imported on first use, so that the command's --help need not wait for SciPy.
_EXPORTS = {
    "api.batch": ["BatchError", "nearest_correlations"],
    "api.correlation": ["nearest_correlation"],
    "api.covariance": ["nearest_covariance"],
    "api.diagnosis": ["Diagnosis", "diagnose"],
    "api.factor_model": ["FactorModel", "nearest_factor_model"],
    "api.generator": ["random_rate_correlation"],
    "api.minimize": ["Minimum", "minimize"],
    "api.observations": ["correlation_of"],
    "api.pairwise": ["pairwise_correlation"],
    "api.ranks": ["RankProfile", "rank_profile"],
    "api.result": ["Result"],
    "api.warning": ["ConvergenceWarning"],
    "api.toolkit": ["Objective", "certify", "pca_start", "weighted_distance"],
    "certificates.verdict": ["Certificate"],
    "manifold": ["CholeskyManifold", "pivot_order"],
    "optimizers": [
        "GeodesicConjugateGradient",
        "GeodesicLineSearcher",
        "LevenbergMarquardt",
        "Newton",
    ],
    "solvers.monitor": ["Iteration"],
}
__all__ = [
    "BatchError",
    "Certificate",
    "CholeskyManifold",
    "ConvergenceWarning",
    "Diagnosis",
    "FactorModel",
    "GeodesicConjugateGradient",
    "GeodesicLineSearcher",
    "Iteration",
    "LevenbergMarquardt",
    "Minimum",
    "Newton",
    "Objective",
    "RankProfile",
    "Result",
    "certify",
    "correlation_of",
    "diagnose",
    "minimize",
    "nearest_correlation",
    "nearest_correlations",
    "nearest_covariance",
    "nearest_factor_model",
    "pairwise_correlation",
    "pca_start",
    "pivot_order",
    "random_rate_correlation",
    "rank_profile",
    "weighted_distance",
]

if TYPE_CHECKING:
    from .api.batch import BatchError, nearest_correlations
    from .api.correlation import nearest_correlation
    from .api.covariance import nearest_covariance
    from .api.diagnosis import Diagnosis, diagnose
    from .api.factor_model import FactorModel, nearest_factor_model
    from .api.generator import random_rate_correlation
    from .api.minimize import Minimum, minimize
    from .api.observations import correlation_of
    from .api.pairwise import pairwise_correlation
    from .api.ranks import RankProfile, rank_profile
    from .api.result import Result
    from .api.toolkit import Objective, certify, pca_start, weighted_distance
    from .api.warning import ConvergenceWarning
    from .certificates.verdict import Certificate
    from .manifold import CholeskyManifold, pivot_order
    from .optimizers import (
        GeodesicConjugateGradient,
        GeodesicLineSearcher,
        LevenbergMarquardt,
        Newton,
    )
    from .solvers.monitor import Iteration
else:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
