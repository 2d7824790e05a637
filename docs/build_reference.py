"""Write the reference pages from the docstrings: ``python docs/build_reference.py``."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pymanopt.manifolds.manifold import Manifold

import pymanopt_cholesky as package

_PYMANOPT = """\
# Reference: the manifold

`CholeskyManifold` works like pymanopt's own manifolds: it takes autograd costs, and
can be part of a `Product`.

```python
from pymanopt.optimizers import TrustRegions

import pymanopt_cholesky as pc

target = pc.random_rate_correlation(30, seed=1)
start = pc.pca_start(target, 4)
manifold = pc.CholeskyManifold(30, 4, order=pc.pivot_order(start))
problem = pc.weighted_distance(manifold, target).problem()
optimizer = TrustRegions(verbosity=0)
found = optimizer.run(problem, initial_point=manifold.from_factor(start))
assert pc.certify(target, found.point).is_global
```

Three things come from pymanopt itself. Its tolerances are absolute, so scale them with
your weights. `TrustRegions` needs `mininner=0` if the start may be stationary. No
optimizer can run at rank 1, where the dimension is 0.
[`minimize`](reference-optimizers.md) sees to all that, for any cost of the matrix.
[`Certificate`](reference.md#certificate) is on the practitioners' page."""

_OPTIMIZERS = """\
# Reference: other costs, and the paper's optimizers

These go with [the manifold](reference-pymanopt.md)."""

_PRACTITIONERS = """\
# Reference: repairing a matrix

Everything here is imported from `pymanopt_cholesky`. pymanopt users should start from
[the manifold](reference-pymanopt.md)."""

# For each file, its opening and the names under each heading.
_PAGES = {
    "reference-pymanopt.md": (
        _PYMANOPT,
        {
            "Geometry": "CholeskyManifold pivot_order",
            "The weighted distance": "pca_start weighted_distance Objective certify",
            "A cost of your own": "custom_cost",
        },
    ),
    "reference-optimizers.md": (
        _OPTIMIZERS,
        {
            "Any smooth cost": "minimize minimize_linear Minimum",
            "Optimizers": "GeodesicConjugateGradient Newton LevenbergMarquardt "
            "LimitedMemoryBFGS "
            "GeodesicLineSearcher",
            "Types": "ManifoldMethod LineSearcher OptimizerOptions",
        },
    ),
    "reference.md": (
        _PRACTITIONERS,
        {
            "The main call": "nearest_correlation Result Status Certificate Iteration "
            "ConvergenceWarning",
            "Other jobs": "nearest_covariance correlation_range CorrelationRange "
            "shrink_correlation Shrinkage nearest_factor_model FactorModel "
            "rank_profile RankProfile nearest_correlations BatchError diagnose "
            "Diagnosis",
            "Making a target": "correlation_of SampleCorrelation pairwise_correlation "
            "PairwiseCorrelation copula_correlation random_rate_correlation",
            "Types": "CorrelationOptions FactorModelOptions Method Missing MatrixLike "
            "TargetLike Frame SparseMatrix Answer Callback ExecutorSource",
        },
    ),
}
# An alias has no docstring.
_ALIASES = {
    "MatrixLike": "An array, nested lists, a `Frame` or a `SparseMatrix`.",
    "TargetLike": "A `MatrixLike` or a `SampleCorrelation`.",
    "Callback": "A function of an `Iteration`.",
}
_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Raises|Warns|Example):\n", re.MULTILINE
)
_INTERNAL = {"restrict"}
_FOOTER = "This page is built from the docstrings by `python docs/build_reference.py`."


def build() -> dict[str, str]:
    """Return the Markdown of each page, by file name."""
    pages, seen = {}, []
    for file, (opening, groups) in _PAGES.items():
        parts = [opening]
        for title, names in groups.items():
            seen += names.split()
            parts.append(f"## {title}")
            if title == "Types":
                parts.append(_table(names.split()))
            else:
                parts += [part for name in names.split() for part in _entry(name)]
        pages[file] = "\n\n".join([*parts, _FOOTER]) + "\n"
    assert sorted(seen) == package.__all__, set(seen) ^ set(package.__all__)
    return pages


def _table(names: list[str]) -> str:
    lines = ["| For annotations | |", "|---|---|"]
    for name in names:
        item = getattr(package, name)
        if get_origin(item) is Literal:
            values = ", ".join(f'`"{value}"`' for value in get_args(item))
            text = f"One of {values}."
        else:
            text = _ALIASES.get(name) or _docstring(item)
        lines.append(f"| `{name}` | {text} |")
    return "\n".join(lines)


def _entry(name: str) -> list[str]:
    item = getattr(package, name)
    parts = [f"### {name}", *_describe(name, item)]
    members = _members(item) if inspect.isclass(item) else {}
    if inspect.isclass(item) and issubclass(item, Manifold):
        usual = [member for member in members if hasattr(Manifold, member)]
        listed = ", ".join(f"`{member}`" for member in usual)
        text = f"It has pymanopt's {listed}. `help` gives their formulas."
        parts.append(textwrap.fill(text, 88))
        members = {key: value for key, value in members.items() if key not in usual}
    for member, value in members.items():
        parts += [f"#### {name}.{member}", *_describe(member, value)]
    return parts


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


def _docstring(item: Any) -> str:
    return (inspect.getdoc(item) or "").replace("``", "`")


def _describe(name: str, item: Any) -> list[str]:
    text = _docstring(item)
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
            prose, prompt, code = body.partition(">>>")
            body = f"{prose}```pycon\n{prompt}{code}\n```"
        elif heading != "Returns":
            body = re.sub(r"^([\w*]+):", r"- `\1`:", body, flags=re.MULTILINE)
        parts += [f"**{heading}**", body]
    return parts


if __name__ == "__main__":
    for file, text in build().items():
        Path(__file__).with_name(file).write_text(text, encoding="utf-8")
