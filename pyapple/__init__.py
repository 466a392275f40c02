"""LASSO and MCP regularization paths for high-dimensional logistic and Poisson regression.

`apple` and `cv_apple` return the numbers of the R package. `fit_path` and `cv_path` return checked optima.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from . import datasets
from .cran import apple, cv_apple
from .exact import cv_path, fit_path
from .exceptions import ConvergenceWarning, PyAppleWarning, RDefectWarning
from .plotting import plot
from .prediction import predict
from .results import CVFit, PathFit

if TYPE_CHECKING:
    from .parity.api import compare_with_r
    from .parity.comparison import ParityReport

__version__ = "0.1.0"

__all__ = [
    "CVFit",
    "ConvergenceWarning",
    "ParityReport",
    "PathFit",
    "PyAppleWarning",
    "RDefectWarning",
    "apple",
    "compare_with_r",
    "cv_apple",
    "cv_path",
    "datasets",
    "fit_path",
    "plot",
    "predict",
]

# Loaded on first use, so that `import pyapple` stays quick.
_LAZY = {"compare_with_r": ".parity.api", "ParityReport": ".parity.comparison"}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
