"""LASSO, MCP and SCAD regularization paths for high-dimensional regression.

`tune` takes a table to its best model. It calls `cv_path`, which like `fit_path` returns checked optima.
`apple` and `cv_apple` return the numbers of the R package.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .exact import fit_path
from .exceptions import (
    AlignmentWarning,
    ConvergenceWarning,
    EmptyModelWarning,
    GridEndWarning,
    OutOfRangeWarning,
    OverdispersionWarning,
    OverfitWarning,
    PyAppleWarning,
    RDefectWarning,
    RunawayWarning,
    ShiftWarning,
    ShortPathWarning,
    WeightScaleWarning,
)
from .prediction import predict
from .resampling.best_model import tune
from .resampling.cross_validation import cv_path
from .results.fits import CVFit, PathFit

if TYPE_CHECKING:
    from . import datasets
    from . import estimators as estimators
    from . import glmnet as glmnet
    from .cran import apple, cv_apple
    from .evaluation.result import Evaluation
    from .inference.refitting import Refit
    from .io.reading import LoadedData, read_data
    from .io.reading.gene_sets import read_gene_sets
    from .opening import load
    from .parity.api import compare_with_r
    from .parity.comparison import ParityReport
    from .plotting.paths import plot
    from .resampling.assessment import Assessment
    from .resampling.nested_validation import assess
    from .resampling.sample_splitting import multi_split
    from .resampling.subsampling import Stability, stability

__version__ = "0.1.0"

__all__ = [
    "AlignmentWarning",
    "Assessment",
    "CVFit",
    "ConvergenceWarning",
    "EmptyModelWarning",
    "Evaluation",
    "GridEndWarning",
    "LoadedData",
    "OutOfRangeWarning",
    "OverdispersionWarning",
    "OverfitWarning",
    "ParityReport",
    "PathFit",
    "PyAppleWarning",
    "RDefectWarning",
    "Refit",
    "RunawayWarning",
    "ShiftWarning",
    "ShortPathWarning",
    "Stability",
    "WeightScaleWarning",
    "apple",
    "assess",
    "compare_with_r",
    "cv_apple",
    "cv_path",
    "datasets",
    "fit_path",
    "load",
    "multi_split",
    "plot",
    "predict",
    "read_data",
    "read_gene_sets",
    "stability",
    "tune",
]

# Loaded on first use, so that `import pyapple` stays quick.
_LAZY = {
    "apple": ".cran",
    "cv_apple": ".cran",
    "assess": ".resampling.nested_validation",
    "Assessment": ".resampling.assessment",
    "stability": ".resampling.subsampling",
    "Stability": ".resampling.subsampling",
    "Evaluation": ".evaluation.result",
    "multi_split": ".resampling.sample_splitting",
    "plot": ".plotting",
    "Refit": ".inference.refitting",
    "load": ".opening",
    "read_data": ".io.reading",
    "read_gene_sets": ".io.reading.gene_sets",
    "LoadedData": ".io.reading",
    "compare_with_r": ".parity.api",
    "ParityReport": ".parity.comparison",
}


def __getattr__(name: str) -> Any:
    if name in ("datasets", "estimators", "glmnet"):  # the second needs an extra, so it is not in __all__
        return importlib.import_module(f".{name}", __name__)
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
