"""The names that ``method`` accepts. The command reads them before it imports NumPy."""

from typing import Literal

ManifoldMethod = Literal[
    "auto",
    "trust-regions",
    "conjugate-gradient",
    "fletcher-reeves",
    "polak-ribiere",
    "newton",
    "levenberg-marquardt",
    "steepest-descent",
]
Method = Literal[ManifoldMethod, "dual-newton"]
