"""The optimizers behind the names that ``method=`` accepts."""

from collections.abc import Callable
from typing import Any

from pymanopt.optimizers import ConjugateGradient, SteepestDescent, TrustRegions
from pymanopt.optimizers.optimizer import Optimizer

from ...optimizers.conjugate_gradient import GeodesicConjugateGradient
from ...optimizers.levenberg_marquardt import LevenbergMarquardt
from ...optimizers.line_search import GeodesicLineSearcher
from ...optimizers.newton import Newton


class EndOfCycleError(Exception):
    """Leaves an optimizer, which has no callback of its own."""


def _with_line_search(
    optimizer: Callable[..., Optimizer], **fixed: Any
) -> Callable[..., Optimizer]:
    def build(gradient: Callable[..., Any], **settings: Any) -> Optimizer:
        line_searcher = GeodesicLineSearcher(gradient=gradient)
        return optimizer(line_searcher=line_searcher, **fixed, **settings)

    return build


# Each takes the Riemannian gradient, for its line search, and pymanopt's settings.
OPTIMIZERS: dict[str, Callable[..., Optimizer]] = {
    "trust-regions": lambda gradient, **settings: TrustRegions(**settings),
    "conjugate-gradient": _with_line_search(ConjugateGradient),
    "fletcher-reeves": _with_line_search(
        GeodesicConjugateGradient, beta_rule="FletcherReeves"
    ),
    "polak-ribiere": _with_line_search(
        GeodesicConjugateGradient, beta_rule="PolakRibiere"
    ),
    "newton": _with_line_search(Newton),
    "levenberg-marquardt": _with_line_search(LevenbergMarquardt),
    "steepest-descent": _with_line_search(SteepestDescent),
}
