"""Conjugate gradients along geodesics: the paper's Algorithm 1."""

from typing import Any, Literal, get_args

from pymanopt import Problem
from typing_extensions import Unpack

from ..pickling import public
from .base import Iterate, LineSearcher, OptimizerOptions, Step, StepOptimizer, tangent

_BetaRule = Literal["FletcherReeves", "PolakRibiere"]
_BETA_RULES = get_args(_BetaRule)


@public
class GeodesicConjugateGradient(StepOptimizer):
    """Conjugate gradients as Grubišić and Pietersz state them.

    Each step minimises the cost along the direction ``H``. With ``T`` the manifold's
    transport, ``G`` the gradient and ``P`` the problem's preconditioner (by default
    the identity), the next direction is ``-P G' + beta T H``, where ``beta`` is

    - ``<G', P G'> / <G, P G>`` for Fletcher-Reeves;
    - ``<G' - T G, P G'> / <G, P G>`` for Polak-Ribière.

    Unlike pymanopt's ``ConjugateGradient``, this keeps a negative ``beta`` and resets
    the direction every ``manifold.dim`` steps. It also resets one that fails to
    descend.

    Args:
        beta_rule: ``"FletcherReeves"`` or ``"PolakRibiere"``.
        line_searcher: By default a `GeodesicLineSearcher`.
        **kwargs: Stopping rules and verbosity, as for any pymanopt optimizer.
    """

    def __init__(
        self,
        beta_rule: _BetaRule = "PolakRibiere",
        *,
        line_searcher: LineSearcher | None = None,
        **kwargs: Unpack[OptimizerOptions],
    ) -> None:
        if beta_rule not in _BETA_RULES:
            raise ValueError(
                f"beta_rule must be one of {_BETA_RULES}, found {beta_rule!r}"
            )
        super().__init__(line_searcher=line_searcher, **kwargs)
        self._beta_rule = beta_rule

    def _parameters(self) -> dict[str, Any]:
        return {**super()._parameters(), "beta_rule": self._beta_rule}

    def _stepper(self, problem: Problem, deadline: float) -> Step:
        manifold = problem.manifold
        search = self._new_search(problem)
        period = max(1, int(manifold.dim))
        previous: tuple[Iterate, Any, float] | None = None

        def step(at: Iterate) -> tuple[float, Any]:
            nonlocal previous
            scaled = problem.preconditioner(at.point, at.gradient)
            scaled = tangent(manifold, at.point, scaled)
            square = float(manifold.inner_product(at.point, at.gradient, scaled))
            length = 0.0
            if previous is not None and at.iteration % period:
                last, direction, last_square = previous
                numerator = square
                if self._beta_rule == "PolakRibiere":
                    carried = manifold.transport(last.point, at.point, last.gradient)
                    numerator -= manifold.inner_product(at.point, carried, scaled)
                carried = manifold.transport(last.point, at.point, direction)
                direction = float(numerator / last_square) * carried - scaled
                length, point = search(at, direction)
            if length == 0:
                direction = -scaled
                length, point = search(at, direction)
            previous = at, direction, square
            return length, point

        return step
