"""Public names that a module once defined, and that programs and pickles may still ask it for."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any


def forwarded(module: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module` that takes `names` from the top of the package, when they are asked for."""

    def get(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(sys.modules[module.partition(".")[0]], name)

    return get
