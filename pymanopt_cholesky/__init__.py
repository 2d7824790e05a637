"""The nearest correlation matrix of low rank, and the Cholesky manifold for pymanopt.

The names exported here are the public interface; the submodules are not.
"""

import _signal  # type: ignore[import-not-found]
import os
import sys


def _abort(*_: object) -> None:
    os.write(2, b"nearest-correlation: aborted\n")
    os._exit(130)


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that it is to run.
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == __name__
    return os.path.basename(program).removesuffix(".exe") == "nearest-correlation"


# The command imports this file before it can catch anything, so this comes before any
# import that takes time. Until it reads its input, there is nothing to clean up.
if (
    _is_the_command()
    and _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler
):
    _signal.signal(_signal.SIGINT, _abort)

from typing import TYPE_CHECKING

from .imports import load
from .pickling import alias_released_modules
from .version import __version__ as __version__

# Names are imported on first use, so that the command's --help need not wait for SciPy,
# nor a repair for pymanopt.
_EXPORTS = {
    "api.batch": ["BatchError", "ExecutorSource", "nearest_correlations"],
    "api.certify": ["certify"],
    "api.correlation": ["nearest_correlation"],
    "api.covariance": ["nearest_covariance"],
    "api.diagnosis": ["Diagnosis", "diagnose"],
    "api.factor_model": ["FactorModel", "nearest_factor_model"],
    "api.linear": ["minimize_linear"],
    "api.minimize": ["minimize"],
    "api.objective": ["Objective", "custom_cost", "weighted_distance"],
    "api.options": ["CorrelationOptions", "FactorModelOptions"],
    "api.pca_start": ["pca_start"],
    "api.ranges": ["CorrelationRange", "correlation_range"],
    "api.ranks": ["RankProfile", "rank_profile"],
    "api.results.minimum": ["Minimum"],
    "api.results.result": ["Result"],
    "api.shrink": ["Shrinkage", "shrink_correlation"],
    "api.targets.copula": ["copula_correlation"],
    "api.targets.generator": ["random_rate_correlation"],
    "api.targets.observations": ["correlation_of"],
    "api.targets.pairwise": ["PairwiseCorrelation", "pairwise_correlation"],
    "api.types": ["Answer", "Frame", "MatrixLike", "Missing", "SparseMatrix"],
    "api.validation.targets": ["SampleCorrelation", "TargetLike"],
    "api.warning": ["ConvergenceWarning"],
    "certificates.certificate": ["Certificate"],
    "manifolds.cholesky": ["CholeskyManifold"],
    "manifolds.order": ["pivot_order"],
    "optimizers.base": ["LineSearcher", "OptimizerOptions"],
    "optimizers.conjugate_gradient": ["GeodesicConjugateGradient"],
    "optimizers.lbfgs": ["LimitedMemoryBFGS"],
    "optimizers.levenberg_marquardt": ["LevenbergMarquardt"],
    "optimizers.line_search": ["GeodesicLineSearcher"],
    "optimizers.newton": ["Newton"],
    "problem.methods": ["ManifoldMethod", "Method"],
    "problem.solution": ["Callback", "Iteration"],
    "problem.status": ["Status"],
}

if TYPE_CHECKING:
    from .api.batch import BatchError as BatchError
    from .api.batch import ExecutorSource as ExecutorSource
    from .api.batch import nearest_correlations as nearest_correlations
    from .api.certify import certify as certify
    from .api.correlation import nearest_correlation as nearest_correlation
    from .api.covariance import nearest_covariance as nearest_covariance
    from .api.diagnosis import Diagnosis as Diagnosis
    from .api.diagnosis import diagnose as diagnose
    from .api.factor_model import FactorModel as FactorModel
    from .api.factor_model import nearest_factor_model as nearest_factor_model
    from .api.linear import minimize_linear as minimize_linear
    from .api.minimize import minimize as minimize
    from .api.objective import Objective as Objective
    from .api.objective import custom_cost as custom_cost
    from .api.objective import weighted_distance as weighted_distance
    from .api.options import CorrelationOptions as CorrelationOptions
    from .api.options import FactorModelOptions as FactorModelOptions
    from .api.pca_start import pca_start as pca_start
    from .api.ranges import CorrelationRange as CorrelationRange
    from .api.ranges import correlation_range as correlation_range
    from .api.ranks import RankProfile as RankProfile
    from .api.ranks import rank_profile as rank_profile
    from .api.results.minimum import Minimum as Minimum
    from .api.results.result import Result as Result
    from .api.shrink import Shrinkage as Shrinkage
    from .api.shrink import shrink_correlation as shrink_correlation
    from .api.targets.copula import copula_correlation as copula_correlation
    from .api.targets.generator import (
        random_rate_correlation as random_rate_correlation,
    )
    from .api.targets.observations import correlation_of as correlation_of
    from .api.targets.pairwise import PairwiseCorrelation as PairwiseCorrelation
    from .api.targets.pairwise import pairwise_correlation as pairwise_correlation
    from .api.types import Answer as Answer
    from .api.types import Frame as Frame
    from .api.types import MatrixLike as MatrixLike
    from .api.types import Missing as Missing
    from .api.types import SparseMatrix as SparseMatrix
    from .api.validation.targets import SampleCorrelation as SampleCorrelation
    from .api.validation.targets import TargetLike as TargetLike
    from .api.warning import ConvergenceWarning as ConvergenceWarning
    from .certificates.certificate import Certificate as Certificate
    from .manifolds.cholesky import CholeskyManifold as CholeskyManifold
    from .manifolds.order import pivot_order as pivot_order
    from .optimizers.base import LineSearcher as LineSearcher
    from .optimizers.base import OptimizerOptions as OptimizerOptions
    from .optimizers.conjugate_gradient import (
        GeodesicConjugateGradient as GeodesicConjugateGradient,
    )
    from .optimizers.lbfgs import LimitedMemoryBFGS as LimitedMemoryBFGS
    from .optimizers.levenberg_marquardt import LevenbergMarquardt as LevenbergMarquardt
    from .optimizers.line_search import GeodesicLineSearcher as GeodesicLineSearcher
    from .optimizers.newton import Newton as Newton
    from .problem.methods import ManifoldMethod as ManifoldMethod
    from .problem.methods import Method as Method
    from .problem.solution import Callback as Callback
    from .problem.solution import Iteration as Iteration
    from .problem.status import Status as Status
else:
    alias_released_modules()
    __all__ = sorted(name for names in _EXPORTS.values() for name in names)

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(load(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
