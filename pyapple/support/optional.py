"""Imports of optional dependencies."""

import importlib
from types import ModuleType


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra installs it. A library that is there, but broken, gives its own error."""
    library = module.partition(".")[0]
    try:
        importlib.import_module(library)
    except ModuleNotFoundError as error:
        if error.name not in (library, None):
            raise
        raise ImportError(
            f"{purpose} needs {library}, from pyapple's extra {extra!r}. "
            f'In a clone of pyapple, run: pip install ".[{extra}]"'
        ) from error
    return importlib.import_module(module)
