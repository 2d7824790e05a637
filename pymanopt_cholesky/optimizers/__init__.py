"""The paper's algorithms and L-BFGS, as pymanopt optimizers for any problem."""

from .base import LineSearcher, OptimizerOptions
from .conjugate_gradient import GeodesicConjugateGradient
from .lbfgs import LimitedMemoryBFGS
from .levenberg_marquardt import LevenbergMarquardt
from .line_search import GeodesicLineSearcher
from .newton import Newton

__all__ = [
    "GeodesicConjugateGradient",
    "GeodesicLineSearcher",
    "LevenbergMarquardt",
    "LimitedMemoryBFGS",
    "LineSearcher",
    "Newton",
    "OptimizerOptions",
]
