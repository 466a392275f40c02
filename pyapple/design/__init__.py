"""The standardised design matrix, for dense, mapped and sparse X."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.arrays import Floats
from .base import Block, Coding, Design
from .dense import DenseDesign
from .stacked import StackedDesign

__all__ = ["Block", "Coding", "Design", "make_design"]


def make_design(X: Any, weights: Floats, coding: Coding, width: int = 1) -> Design:
    """The design over an ndarray or a CSC array, for row weights that sum to 1, and `width` linear predictors."""
    if width > 1:
        return StackedDesign(make_design(X, weights, coding), width)
    if isinstance(X, np.ndarray):
        return DenseDesign(X, weights, coding)
    from .sparse import SparseDesign  # importing scipy.sparse takes time

    return SparseDesign(X, weights, coding)
