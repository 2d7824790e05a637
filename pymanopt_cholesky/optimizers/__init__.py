"""The paper's algorithms, as pymanopt optimizers that work on any problem."""

from .base import LineSearcher, OptimizerOptions
from .conjugate_gradient import GeodesicConjugateGradient
from .levenberg_marquardt import LevenbergMarquardt
from .line_search import GeodesicLineSearcher
from .newton import Newton

__all__ = [
    "GeodesicConjugateGradient",
    "GeodesicLineSearcher",
    "LevenbergMarquardt",
    "LineSearcher",
    "Newton",
    "OptimizerOptions",
]
