"""Imports of optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, from pyapple's extra {extra!r}. "
            f'In a clone of pyapple, run: pip install ".[{extra}]"'
        ) from error
