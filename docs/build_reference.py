"""Write docs/reference.md from the docstrings: ``python docs/build_reference.py``."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any

import pymanopt_cholesky

_GROUPS = {
    "Repairing a matrix": "nearest_correlation Result Certificate Iteration "
    "ConvergenceWarning nearest_covariance nearest_factor_model FactorModel "
    "rank_profile RankProfile nearest_correlations BatchError diagnose Diagnosis",
    "Making a target": "correlation_of pairwise_correlation random_rate_correlation",
    "Working with pymanopt": "CholeskyManifold pivot_order pca_start weighted_distance "
    "Objective certify minimize Minimum GeodesicConjugateGradient Newton "
    "LevenbergMarquardt GeodesicLineSearcher",
}
_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Raises|Warns|Example):\n", re.MULTILINE
)
_INTERNAL = {"restrict"}


def build() -> str:
    """Return the reference, as Markdown."""
    assert sorted(" ".join(_GROUPS.values()).split()) == sorted(
        pymanopt_cholesky.__all__
    )
    parts = [
        "# API reference",
        "Everything here is imported from `pymanopt_cholesky`. This page is built from "
        "the\ndocstrings by `python docs/build_reference.py`.",
    ]
    for title, names in _GROUPS.items():
        parts.append(f"## {title}")
        for name in names.split():
            item = getattr(pymanopt_cholesky, name)
            parts += [f"### {name}", *_describe(name, item)]
            if inspect.isclass(item):
                for member, value in _members(item).items():
                    parts += [f"#### {name}.{member}", *_describe(member, value)]
    return "\n\n".join(parts) + "\n"


def _members(cls: type) -> dict[str, Any]:
    return {
        name: value
        for base in reversed(cls.__mro__)
        if base.__module__.startswith("pymanopt_cholesky")
        for name, value in vars(base).items()
        if not name.startswith("_")
        and name not in _INTERNAL
        and (
            inspect.isfunction(value) or isinstance(value, (property, cached_property))
        )
    }


def _describe(name: str, item: Any) -> list[str]:
    text = (inspect.getdoc(item) or "").replace("``", "`")
    parts = []
    if inspect.isfunction(item) or "\nArgs:" in text:
        signature = inspect.signature(item)
        bare = signature.replace(
            parameters=[
                parameter.replace(annotation=parameter.empty)
                for parameter in signature.parameters.values()
                if parameter.name != "self"
            ],
            return_annotation=signature.empty,
        )
        call = textwrap.fill(
            f"{name}{bare}", 88, subsequent_indent="    ", break_on_hyphens=False
        )
        parts.append(f"```text\n{call}\n```")
    opening, *sections = _SECTION.split(text)
    parts.append(opening.strip())
    for heading, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if heading == "Example":
            body = f"```pycon\n{body}\n```"
        elif heading != "Returns":
            body = re.sub(r"^([\w*]+):", r"- `\1`:", body, flags=re.MULTILINE)
        parts += [f"**{heading}**", body]
    return parts


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(build(), encoding="utf-8")
