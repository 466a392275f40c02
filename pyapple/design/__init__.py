"""The standardised design matrix, for dense, mapped and sparse X."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.arrays import Floats
from .base import Block, Design
from .dense import DenseDesign

__all__ = ["Block", "Design", "make_design"]


def make_design(X: Any, weights: Floats, standardize: bool) -> Design:
    """The design over an ndarray or a CSC array, for row weights that sum to 1."""
    if isinstance(X, np.ndarray):
        return DenseDesign(X, weights, standardize)
    from .sparse import SparseDesign  # importing scipy.sparse takes time

    return SparseDesign(X, weights, standardize)
