"""The step on the spectrum under a limit on the condition number."""

import copy

import numpy as np

from ...linalg.arrays import Array, Operator, Precision
from ...linalg.packed import (
    compressed,
    dot,
    eigensystem,
    expanded,
    gram,
    pack,
    unpack,
)
from ...problem.condition import ConditionLimit
from .clipping import Clipping
from .spectrum import Spectrum


class WindowSpectrum(Spectrum):
    """``X`` is nearest within the limit, and ``Z`` is negative where it is at the top.

    Args:
        state: ``T``.
        limit: The limit on the eigenvalues of ``X``.
        precision: That of the eigendecomposition.
    """

    def __init__(
        self, state: Array, limit: ConditionLimit, precision: Precision
    ) -> None:
        triangle = unpack(state.astype(precision, copy=False))
        self.values, self.vectors = eigensystem(triangle)
        self._limit, self._clipping = limit, Clipping(self.values, limit)
        clipped, pushes = self._clipping.clipped, self._clipping.pushes
        self.matrix = self._formed(clipped - clipped[0])
        self.matrix += clipped[0] * pack(np.eye(len(clipped)))
        self.dual = self._formed(pushes) - self._formed(-pushes)

    @property
    def sizes(self) -> tuple[Array, Array]:
        return self._clipping.clipped, self._clipping.pushes

    def _formed(self, sizes: Array) -> Array:
        return gram(self._columns(sizes)).astype(float, copy=False)

    def usual_ratio(self) -> float | None:
        clipped, pushes = self.sizes
        if not pushes.any() or clipped[-1] <= 0:
            return None
        return float(np.abs(pushes[pushes != 0]).mean() / clipped.mean())

    def tilted(self, factor: float) -> "WindowSpectrum":
        other, (clipped, pushes) = copy.copy(self), self.sizes
        other.matrix, other.dual = self.matrix * factor, self.dual / factor
        other.values = clipped * factor - pushes / factor
        other._limit = self._limit.scaled(factor)
        other._clipping = Clipping(other.values, other._limit)
        return other

    def derivative(self, precision: Precision) -> tuple[Operator, Array]:
        clipping, vectors = self._clipping, self.vectors.astype(precision, copy=False)
        clipped = clipping.low | clipping.high
        # As for the cone, work on whichever is thinner: what is clipped, or the rest.
        flipped = clipped.sum() < (~clipping.low).sum()
        rare = clipped if flipped else ~clipping.low
        if not rare.any():
            rare, flipped = np.ones(len(rare), bool), False
        ratios = (not flipped) - clipping.resistances(rare)
        ratios[rare] /= 2
        thin, ratios = vectors[:, rare], np.asfortranarray(ratios, precision)
        slide: Array = self._formed(clipping.slide).astype(precision)
        # An inner product counts each packed entry off the diagonal twice.
        doubled = slide * pack(2 - np.eye(len(rare), dtype=precision))

        def operator(change: Array) -> Array:
            image = expanded(ratios * compressed(change, vectors, thin), vectors, thin)
            image += dot(doubled, change) * slide
            return image + change if flipped else image

        return operator, flipped + expanded(ratios, vectors**2, thin**2)
