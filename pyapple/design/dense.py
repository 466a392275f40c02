"""A design over an ndarray, in memory or mapped from a file."""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Floats, Indices
from ..support.products import blends, dots
from .base import Block, Coding, MatrixDesign
from .dense_block import DenseBlock
from .moments import TILE_ENTRIES, dense_moments, tiles

# A product with an uncentred column loses as many digits as its mean is larger than its spread.
MAX_MEAN_OVER_SD = 300.0


class DenseDesign(MatrixDesign):
    def __init__(self, X: np.ndarray, weights: Floats, coding: Coding) -> None:
        super().__init__(weights, dense_moments(X, weights), coding)
        self._X, self.n_entries = X, X.size
        self._gathering = 10 if X.flags.c_contiguous else 3  # what it costs to gather a column, in passes over it
        center, sd = self.center, self.moments.sd
        is_well_centred = not ((np.abs(center) > MAX_MEAN_OVER_SD * sd) & self.is_usable).any()
        self._suits_blas = is_well_centred and X.dtype == np.float64 and X.flags.forc and X.flags.aligned

    def new_block(self, allows_float32: bool = False) -> Block:
        return DenseBlock(self, allows_float32 and self.coding.standardize and self.coding.is_centred)

    def columns(self, features: Indices) -> Floats:
        """The standardised columns, one in each row."""
        columns = self._gather(features)
        if self.rows.size < self._X.shape[0]:
            columns = columns[:, self.rows]
        columns = columns - self.center[features, None]
        columns *= self._inverse_scale[features, None]
        return columns

    def chunks(self, count: int) -> Iterator[slice]:
        """Runs of columns whose copies are small beside X."""
        width = 8 + min(4 * TILE_ENTRIES, self._X.size // 16) // len(self._X)
        return (slice(first, min(first + width, count)) for first in range(0, count, width))

    def times(self, coefs: Floats, features: Indices) -> Floats:
        """Z·b for each row of `coefs`, over these features."""
        if not self._suits_blas or features.size < self._X.shape[1] // self._gathering:
            products = np.zeros((len(coefs), self.rows.size))
            for part in self.chunks(features.size):
                products += coefs[:, part] @ self.columns(features[part])
            return products
        spread_out = np.zeros((len(coefs), self._X.shape[1]))
        spread_out[:, features] = coefs * self._inverse_scale[features]
        X = self._X
        products = dots(spread_out, X) if X.flags.c_contiguous else blends(spread_out, X.T)
        products -= spread_out.dot(self.center)[:, None]
        return products if self.rows.size == len(self._X) else products.take(self.rows, axis=1)

    def _gather(self, features: Indices) -> np.ndarray:
        """These columns of X, one in each row, read in the order that X is stored in."""
        return self._X.take(features, axis=1).T if self._X.flags.c_contiguous else self._X.T[features]

    def _products(self, residuals: Floats, features: Indices | None) -> Floats:
        X, center = self._X, self.center
        if features is None:
            if self._suits_blas:
                return blends(residuals, X) if X.flags.c_contiguous else dots(residuals, X.T)
            products = np.zeros((len(residuals), X.shape[1]))
            for rows, columns in tiles(X):
                products[:, columns] += residuals[:, rows] @ (X[rows, columns] - center[columns])
            return products
        if features.size > X.shape[1] // self._gathering:
            return self._products(residuals, None)[:, features]
        products = np.empty((len(residuals), features.size))
        for chunk in self.chunks(features.size):
            part = features[chunk]
            gathered = self._gather(part) if self._suits_blas else self._gather(part) - center[part, None]
            products[:, chunk] = residuals @ gathered.T
        return products
