"""A design over a SciPy sparse matrix. Centring is applied to products, so the columns stay sparse."""

import copy
from typing import Any

import numpy as np
from scipy import sparse

from ..support.arrays import Floats, Indices, Mask
from .base import Block, Coding, MatrixDesign
from .moments import moments_from


class SparseDesign(MatrixDesign):
    def __init__(self, X: sparse.csc_array, weights: Floats, coding: Coding) -> None:
        counts = np.diff(X.indptr)
        is_full = _with_data(X, np.ones(X.nnz)).T @ (weights > 0) == np.count_nonzero(weights)
        # Only a column without zeros can have a mean far above its spread, and it can be shifted in place.
        origin, shifted = np.zeros(X.shape[1]), X
        if is_full.any():
            origin[is_full] = X[[np.argmax(weights)]].toarray()[0, is_full]
            shifted = _with_data(X, X.data - np.repeat(origin, counts))
        with np.errstate(over="ignore", invalid="ignore"):
            mean: Floats = shifted.T @ weights
            variance = _with_data(X, shifted.data**2).T @ weights - mean**2
        super().__init__(weights, moments_from(origin + mean, variance), coding)
        X, self.mean = (shifted, mean) if coding.is_centred else (X, self.center)
        self._by_feature, self.n_entries, self.counts = X.T, X.nnz, counts

    def new_block(self, allows_float32: bool = False) -> Block:
        return SparseBlock(self)

    def scaled_columns(self, features: Indices) -> sparse.csr_array:
        """The columns over their scale, one in each row, and not yet centred."""
        columns = self._by_feature[features]
        if self.rows.size < columns.shape[1]:
            columns = columns[:, self.rows]
        return _with_data(columns, columns.data / np.repeat(self.scale[features], np.diff(columns.indptr)))

    def _products(self, residuals: Floats, features: Indices | None) -> Floats:
        columns = self._by_feature if features is None else self._by_feature[features]
        return (columns @ residuals.T).T


class SparseBlock(Block):
    max_factored = 300

    def __init__(self, design: SparseDesign) -> None:
        self._design = design
        self._set(sparse.csr_array(np.full((1, design.rows.size), float(design.coding.has_intercept))), np.zeros(1))

    def _set(self, columns: sparse.csr_array, means: Floats) -> None:
        if max(columns.nnz, *columns.shape) < 2**31:  # narrow indices make products quicker
            columns.indices = columns.indices.astype(np.int32, copy=False)
            columns.indptr = columns.indptr.astype(np.int32, copy=False)
        self._columns, self._transposed, self.means = columns, columns.T, means

    @property
    def n_entries(self) -> int:
        return self._columns.nnz

    def append(self, features: Indices) -> None:
        design = self._design
        columns = sparse.csr_array(sparse.vstack([self._columns, design.scaled_columns(features)], format="csr"))
        self._set(columns, np.append(self.means, design.mean[features] / design.scale[features]))

    def keep(self, kept: Mask) -> None:
        self._set(self._columns[np.flatnonzero(kept)], self.means[kept])

    def only(self, active: Mask) -> SparseBlock:
        rows, block = self._columns[np.flatnonzero(active)], copy.copy(self)
        starts = np.append(0, np.cumsum(np.diff(self._columns.indptr) * active)).astype(rows.indices.dtype)
        block._set(sparse.csr_array((rows.data, rows.indices, starts), shape=self._columns.shape), self.means)
        return block

    def times(self, coef: Floats) -> Floats:
        return (self._transposed @ coef.T - coef.dot(self.means)).T

    def scores(self, residuals: Floats) -> Floats:
        products = (self._columns @ residuals.T).T
        return products - residuals.sum(axis=-1, keepdims=True) * self.means

    def columns(self, positions: Indices) -> Floats:
        return self._columns[positions].toarray() - self.means[positions, None]

    def weighted(self, positions: Indices, weights: Floats, rows: slice = slice(None)) -> Floats:
        return (self._columns[positions][:, rows].toarray() - self.means[positions, None]) * weights

    def blended(self, mix: sparse.csr_array, rows: slice = slice(None)) -> Floats:
        """A dense column for each row of `mix`, on these rows of X."""
        return (mix @ self._columns[:, rows]).toarray() - (mix @ self.means)[:, None]

    def gram(self, positions: Indices, weights: Floats) -> Floats:
        columns, means = self._columns[positions], self.means[positions]
        weighted = _with_data(columns, columns.data * weights[columns.indices])
        cross = np.outer(columns @ weights - means * (weights.sum() / 2), means)
        return (weighted @ columns.T).toarray() - cross - cross.T

    def squares(self, weights: Floats) -> Floats:
        squares = (_with_data(self._columns, self._columns.data**2) @ weights.T).T
        diagonal = squares - self.means * (2 * self.scores(weights) + self.means * weights.sum(axis=-1, keepdims=True))
        return np.where(np.abs(diagonal) < 1e-14 * squares, 1e-14 * squares, diagonal)  # it may round below 0


def _with_data(matrix: Any, data: Floats) -> Any:
    return type(matrix)((data, matrix.indices, matrix.indptr), shape=matrix.shape)
