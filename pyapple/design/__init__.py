"""The standardised design matrix, for dense, mapped and sparse X."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices
from .base import Block, Coding, Design
from .dense import DenseDesign
from .stacked import StackedDesign

__all__ = ["Block", "Coding", "Design", "make_design"]


def make_design(X: Any, weights: Floats, coding: Coding, width: int = 1, groups: Indices | None = None) -> Design:
    """The design over an ndarray or a CSC array, for row weights that sum to 1, and `width` linear predictors.

    `groups` has a label for each column that is to be orthonormalised with others, and −1 for the rest.
    """
    if width > 1:
        return StackedDesign(make_design(X, weights, coding, groups=groups), width)
    if isinstance(X, np.ndarray) and groups is None:
        return DenseDesign(X, weights, coding)
    from .sparse import SparseDesign  # importing scipy.sparse takes time
    from .sparse_whitened import SparseWhitened
    from .whitened import DenseWhitened

    if groups is None:
        return SparseDesign(X, weights, coding)
    if isinstance(X, np.ndarray):
        return DenseWhitened(DenseDesign(X, weights, coding), groups)
    return SparseWhitened(SparseDesign(X, weights, coding), groups)
