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

if TYPE_CHECKING:
    from .api.batch import BatchError as BatchError
    from .api.batch import nearest_correlations as nearest_correlations
    from .api.correlation import nearest_correlation as nearest_correlation
    from .api.covariance import nearest_covariance as nearest_covariance
    from .api.diagnosis import Diagnosis as Diagnosis
    from .api.diagnosis import diagnose as diagnose
    from .api.factor_model import FactorModel as FactorModel
    from .api.factor_model import nearest_factor_model as nearest_factor_model
    from .api.generator import random_rate_correlation as random_rate_correlation
    from .api.minimize import Minimum as Minimum
    from .api.minimize import minimize as minimize
    from .api.observations import correlation_of as correlation_of
    from .api.pairwise import pairwise_correlation as pairwise_correlation
    from .api.ranks import RankProfile as RankProfile
    from .api.ranks import rank_profile as rank_profile
    from .api.result import Result as Result
    from .api.toolkit import Objective as Objective
    from .api.toolkit import certify as certify
    from .api.toolkit import pca_start as pca_start
    from .api.toolkit import weighted_distance as weighted_distance
    from .api.warning import ConvergenceWarning as ConvergenceWarning
    from .certificates.verdict import Certificate as Certificate
    from .manifold import CholeskyManifold as CholeskyManifold
    from .manifold import pivot_order as pivot_order
    from .optimizers import GeodesicConjugateGradient as GeodesicConjugateGradient
    from .optimizers import GeodesicLineSearcher as GeodesicLineSearcher
    from .optimizers import LevenbergMarquardt as LevenbergMarquardt
    from .optimizers import Newton as Newton
    from .solvers.monitor import Iteration as Iteration
else:
    __all__ = sorted(name for names in _EXPORTS.values() for name in names)

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
