"""A design over an ndarray, in memory or mapped from a file."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .base import Block, Coding, MatrixDesign
from .moments import TILE_ENTRIES, dense_moments, tiles

# A product with an uncentred column loses as many digits as its mean is larger than its spread.
_MAX_MEAN_OVER_SD = 300.0
_SMALL_BLOCK = 2**18  # entries


class DenseDesign(MatrixDesign):
    def __init__(self, X: np.ndarray, weights: Floats, coding: Coding) -> None:
        super().__init__(weights, dense_moments(X, weights), coding)
        self._X, self.n_entries = X, X.size
        center, sd = self.center, self.moments.sd
        is_well_centred = not ((np.abs(center) > _MAX_MEAN_OVER_SD * sd) & self.is_usable).any()
        self._suits_blas = is_well_centred and X.dtype == np.float64 and X.flags.forc and X.flags.aligned

    def new_block(self) -> Block:
        return DenseBlock(self)

    def write_columns(self, features: Indices, out: Floats) -> None:
        """Put the standardised columns in the rows of `out`."""
        columns = self._gather(features)
        if self.rows.size < self._X.shape[0]:
            columns = columns[:, self.rows]
        np.subtract(columns, self.center[features, None], out=out)
        out *= self._inverse_scale[features, None]

    def _gather(self, features: Indices) -> np.ndarray:
        """These columns of X, one in each row, read in the order that X is stored in."""
        return self._X.take(features, axis=1).T if self._X.flags.c_contiguous else self._X.T[features]

    def _products(self, residuals: Floats, features: Indices | None) -> Floats:
        X, center = self._X, self.center
        if features is None:
            if self._suits_blas:
                return residuals @ X
            products = np.zeros((len(residuals), X.shape[1]))
            for rows, columns in tiles(X):
                products[:, columns] += residuals[:, rows] @ (X[rows, columns] - center[columns])
            return products
        # Gathering a column costs several times as much as passing over it.
        if features.size > X.shape[1] // 3:
            return self._products(residuals, None)[:, features]
        products, width = np.empty((len(residuals), features.size)), 16 + 2 * TILE_ENTRIES // len(X)
        for first in range(0, features.size, width):
            part = features[first : first + width]
            gathered = self._gather(part) if self._suits_blas else self._gather(part) - center[part, None]
            products[:, first : first + width] = residuals @ gathered.T
        return products


class DenseBlock(Block):
    max_factored = 2500

    def __init__(self, design: DenseDesign) -> None:
        self._design = design
        self._buffer = np.full((1, design.rows.size), float(design.coding.has_intercept))
        self._columns = self._buffer
        self._squares: Floats | None = None

    @property
    def n_entries(self) -> int:
        return self._columns.size

    def append(self, features: Indices) -> None:
        old, new = len(self._columns), len(self._columns) + features.size
        if new > len(self._buffer):
            self._buffer = np.empty((min(new + new // 2, self._design.scale.size + 1), self._buffer.shape[1]))
            self._buffer[:old] = self._columns
        self._columns, self._squares = self._buffer[:new], None
        self._design.write_columns(features, self._columns[old:])

    def keep(self, kept: Mask) -> None:
        positions = np.flatnonzero(kept)
        for new, old in enumerate(positions.tolist()):  # row by row, so that no second block is needed
            if new != old:
                self._buffer[new] = self._buffer[old]
        self._columns, self._squares = self._buffer[: positions.size], None

    def times(self, coef: Floats) -> Floats:
        return coef.dot(self._columns)

    def scores(self, residuals: Floats) -> Floats:
        return residuals.dot(self._columns.T)

    def columns(self, positions: Indices) -> Floats:
        return self._columns.take(positions, axis=0)

    def gram(self, positions: Indices, weights: Floats) -> Floats:
        scaled = self._columns[positions]
        scaled *= np.sqrt(weights)
        return scaled @ scaled.T

    def squares(self, weights: Floats) -> Floats:
        if self._squares is None and self._columns.size <= max(_SMALL_BLOCK, self._design.n_entries // 4):
            self._squares = np.square(self._columns).T
        if self._squares is not None:
            return weights.dot(self._squares)
        height = 1 + TILE_ENTRIES // self._columns.shape[1]
        parts = (self._columns[first : first + height] for first in range(0, len(self._columns), height))
        return np.concatenate([weights.dot(np.square(part).T) for part in parts], axis=-1)
