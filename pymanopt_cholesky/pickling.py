"""The names under which pickles find this package's objects, whatever its layout."""

import sys
from types import ModuleType
from typing import TypeVar

from .imports import load

PACKAGE = __name__.partition(".")[0]
_Named = TypeVar("_Named")

# Pickles of version 0.1.0 name the module of each object. These modules are gone, and
# this is where their objects are now, relative to the package.
_MOVED = {
    "api.generator": "",
    "api.labels": ".api.validation.labels",
    "api.observations": "",
    "api.pairwise": "",
    "api.result": "",
    "api.toolkit": "",
    "certificates.verdict": "",
    "manifold": "",
    "model": "",
    "model.targets": ".problem.targets.gram",
}


def public(item: _Named) -> _Named:
    """Mark a class or function as exported, so that pickles name only the package."""
    item.__module__ = PACKAGE
    return item


class _Alias(ModuleType):
    """Stands for a module that has gone, and imports its successor only when used."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        home = _MOVED[self.__name__.removeprefix(f"{PACKAGE}.")]
        return getattr(load(PACKAGE + home), name)


def alias_released_modules() -> None:
    """Let the pickles of earlier releases find their classes."""
    for name in (f"{PACKAGE}.{module}" for module in _MOVED):
        sys.modules[name] = _Alias(name)
