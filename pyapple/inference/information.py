"""The inverse of an information matrix whose columns may be collinear."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Mask

ALIASED = 1e-10  # a direction with less than this share of the information has none


class Inverse(NamedTuple):
    """The pseudo-inverse is root·rootᵀ."""

    root: Floats
    is_aliased: Mask  # the coefficients that the data do not determine

    @classmethod
    def of(cls, information: Floats, size: float = 0.0) -> Inverse:
        """`size` is that of the information before any of it was projected out."""
        values, vectors = np.linalg.eigh(information)
        is_kept = values > ALIASED * values.max(initial=size)
        return cls(vectors[:, is_kept] / np.sqrt(values[is_kept]), (vectors[:, ~is_kept] ** 2).sum(axis=1) > 1e-8)

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    @property
    def variances(self) -> Floats:
        return np.where(self.is_aliased, np.inf, (self.root**2).sum(axis=1))

    def times(self, scores: Floats) -> Floats:
        return self.root @ (self.root.T @ scores)
