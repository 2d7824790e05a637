"""The public signatures name only types that a user can import, and never ``Any``.

What a type checker makes of them is in ``tests/typed_use.py``.
"""

import ast
import inspect
import runpy
import typing
from functools import cached_property
from pathlib import Path

import pytest

import pymanopt_cholesky as package
from tests.support import ROOT

PUBLIC = {name: getattr(package, name) for name in package.__all__}
# Users get these from a function, and never build them.
RETURNED = (package.Result, package.Objective)


def callables():
    for name, item in PUBLIC.items():
        if inspect.isfunction(item):
            yield pytest.param(item, id=name)
        elif inspect.isclass(item):
            for key, member in inspect.getmembers(item):
                member = member.func if isinstance(member, cached_property) else member
                member = getattr(member, "fget", member)
                built = key == "__init__" and item not in RETURNED
                source = getattr(getattr(member, "__code__", None), "co_filename", "")
                ours = Path(source).is_relative_to(Path(package.__file__).parent)
                if ours and (built or key[0] != "_"):
                    yield pytest.param(member, id=f"{name}.{key}")


def classes_in(annotation):
    yield typing.get_origin(annotation) or annotation
    parts = annotation if isinstance(annotation, list) else typing.get_args(annotation)
    for part in parts:
        yield from classes_in(part)


@pytest.mark.parametrize("function", list(callables()))
def test_a_public_signature_is_typed_and_names_only_exports(function):
    signature = inspect.signature(function)
    named = [each for each in signature.parameters.values() if each.name != "self"]
    for annotation in [signature.return_annotation, *(x.annotation for x in named)]:
        assert annotation not in (typing.Any, signature.empty)
        for kind in filter(inspect.isclass, classes_in(annotation)):
            if kind.__module__.startswith("pymanopt_cholesky"):
                assert kind in PUBLIC.values()


def test_type_checkers_see_the_same_exports():
    tree = ast.parse(Path(package.__file__).read_text("utf-8"))
    aliases = [node for node in ast.walk(tree) if isinstance(node, ast.alias)]
    names = {alias.asname for alias in aliases} - {None, "__version__"}
    assert names == set(package.__all__)


def test_the_typed_example_runs_as_its_types_say():
    names = runpy.run_path(str(ROOT / "tests" / "typed_use.py"))
    assert type(names["labelled"].matrix).__name__ == "DataFrame"
    assert type(names["plain"].matrix).__name__ == "ndarray"
