"""A design in which a column of X may stand several times, as overlapping groups need. X itself is not copied."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .base import Block, Design
from .dense import DenseDesign
from .dense_block import DenseBlock


class CopiedDesign(Design):
    """Column j is the base's column `source[j]`. It can stand in for its base, whether that is dense or sparse."""

    def __init__(self, base: Any, source: Indices, is_excluded: Mask) -> None:
        self._base, self._source = base, source
        self.coding, self.rows, self.weights = base.coding, base.rows, base.weights
        self.n_entries, self.moments = base.n_entries, base.moments
        self.is_usable = base.is_usable[source] & ~is_excluded
        self.center, self.scale = base.center[source], base.scale[source]
        self.spread, self.norm = np.where(is_excluded, 1.0, base.spread[source]), base.norm[source] * ~is_excluded
        if not isinstance(base, DenseDesign):
            self.mean, self.counts = base.mean[source], base.counts[source]

    def new_block(self, allows_float32: bool = False) -> Block:
        if isinstance(self._base, DenseDesign):
            return DenseBlock(self, allows_float32 and self.coding.standardize and self.coding.is_centred)
        return type(self._base.new_block())(self)

    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats:
        if features is None:
            return self._base.scores(residuals).take(self._source, axis=1) * self.is_usable
        columns, places = np.unique(self._source[features], return_inverse=True)
        return self._base.scores(residuals, columns).take(places, axis=1) * self.is_usable[features]

    def columns(self, features: Indices) -> Floats:
        return self._base.columns(self._source[features])

    def scaled_columns(self, features: Indices) -> Any:
        return self._base.scaled_columns(self._source[features])

    def chunks(self, count: int) -> Iterator[slice]:
        return self._base.chunks(count)

    def times(self, coefs: Floats, features: Indices) -> Floats:
        columns, places = np.unique(self._source[features], return_inverse=True)
        return self._base.times(np.array([np.bincount(places, row, columns.size) for row in coefs]), columns)
