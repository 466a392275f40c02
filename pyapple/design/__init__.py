"""The standardised design matrix, for dense, mapped and sparse X."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.arrays import Floats
from .base import Block, Coding, Design
from .dense import DenseDesign

__all__ = ["Block", "Coding", "Design", "make_design"]


def make_design(X: Any, weights: Floats, coding: Coding) -> Design:
    """The design over an ndarray or a CSC array, for row weights that sum to 1."""
    if isinstance(X, np.ndarray):
        return DenseDesign(X, weights, coding)
    from .sparse import SparseDesign  # importing scipy.sparse takes time

    return SparseDesign(X, weights, coding)
