"""The standardised design matrix, for dense, mapped and sparse X."""

from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .base import Block, Coding, Design
from .copied import CopiedDesign
from .dense import DenseDesign
from .stacked import StackedDesign

__all__ = ["Block", "Coding", "Design", "make_design"]


def make_design(
    X: Any,
    weights: Floats,
    coding: Coding,
    width: int = 1,
    groups: Indices | None = None,
    copied: tuple[Indices, Mask] | None = None,
) -> Design:
    """The design over an ndarray or a CSC array, for row weights that sum to 1, and `width` linear predictors.

    Its columns are those of X; or `copied` has the column of X behind each, and whether it is excluded. `groups` has a
    label for each that is to be orthonormalised with others, and −1 for the rest.
    """
    if width > 1:
        return StackedDesign(make_design(X, weights, coding, 1, groups, copied), width)
    if isinstance(X, np.ndarray) and groups is None and copied is None:
        return DenseDesign(X, weights, coding)
    from .sparse import SparseDesign  # importing scipy.sparse takes time
    from .sparse_whitened import SparseWhitened
    from .whitened import DenseWhitened

    plain, whitened = (DenseDesign, DenseWhitened) if isinstance(X, np.ndarray) else (SparseDesign, SparseWhitened)
    design: Any = plain(X, weights, coding)
    if copied is not None:
        design = CopiedDesign(design, *copied)
    return design if groups is None else whitened(design, groups)
