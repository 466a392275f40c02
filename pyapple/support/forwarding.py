"""Public names that a module once defined, and that programs and pickles may still ask it for."""

import functools
import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


def forwarded(module: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module` that takes `names` from the top of the package, when they are asked for."""

    def get(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(sys.modules[module.partition(".")[0]], name)

    return get


def keep_old_names(package: str, **moved: str) -> None:
    """Let each module of `package` that has moved be imported under its old name too. It is loaded on first use."""
    for old, new in moved.items():
        alias = sys.modules[f"{package}.{old}"] = ModuleType(f"{package}.{old}")
        vars(alias)["__getattr__"] = functools.partial(_attribute_of, f"{package}.{new}")
        setattr(sys.modules[package], old, alias)


def _attribute_of(module: str, name: str) -> Any:
    if name.startswith("__"):  # tools that walk sys.modules must not set off an import
        raise AttributeError(name)
    return getattr(importlib.import_module(module), name)
