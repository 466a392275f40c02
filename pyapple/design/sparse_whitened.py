"""Orthonormal groups over a sparse X. A basis would fill the columns in, so it is applied to products."""

import copy
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..model.groups import Partition
from ..support.arrays import Floats, Indices, Mask
from .base import Block
from .orthonormal_bases import from_grams
from .sparse import SparseBlock, SparseDesign
from .whitened import WhitenedDesign

_CHUNK_ENTRIES = 2**19
_NULL = 1e-10  # centring a Gram matrix afterwards leaves larger errors than centring the columns


class SparseWhitened(WhitenedDesign):
    base: SparseDesign

    def _bases(self, members: Indices) -> Iterator[tuple[Indices, tuple[Floats, Indices]]]:
        size, n = members.shape[1], self.rows.size
        # By their own entries, since a few columns, such as common words, can hold most of them.
        chunks = (self.base.counts[members].sum(axis=1) + size**2).cumsum() // (_CHUNK_ENTRIES // 8)
        for part in np.split(members, np.flatnonzero(np.diff(chunks)) + 1):
            columns = self.base.scaled_columns(part.ravel())
            # With rows of its own for each group, one product gives every Gram matrix and nothing between groups.
            owners = (np.arange(part.size) // size).repeat(np.diff(columns.indptr))
            cells, places = np.unique(owners * n + columns.indices, return_inverse=True)
            values = columns.data * np.sqrt(self.weights)[columns.indices]
            apart = sparse.csr_array((values, places, columns.indptr), shape=(part.size, cells.size))
            products, grams = (apart @ apart.T).tocoo(), np.zeros((part.size, size))
            grams[products.row, products.col % size] = products.data
            means = self.base.mean[part] / self.scale[part]
            yield part, from_grams(grams.reshape(-1, size, size) - means[:, None] * means[:, :, None], _NULL)

    def new_block(self, allows_float32: bool = False) -> Block:
        return _MixedBlock(self)

    @functools.cached_property
    def partition(self) -> Partition:
        """Of the columns into bases, and ungrouped ones."""
        p = self.labels.size
        return Partition.by(np.where(self.is_mixed & self.is_usable, p + self.labels, np.arange(p)), 2 * p)

    @functools.cached_property
    def mean_squares(self) -> Any:
        """In each leader's row, the mean over its basis of the squared entries, before they are centred."""
        p, partition = self.labels.size, self.partition
        columns = self.base.scaled_columns(np.arange(p))
        pool = sparse.csc_array((1 / partition.sizes, (partition.labels, np.arange(p))), shape=(p, p))
        filled = np.minimum((self.mix != 0) @ np.diff(columns.indptr).astype(np.int64), self.rows.size).cumsum()
        parts = np.split(np.arange(p), np.flatnonzero(np.diff(filled // _CHUNK_ENTRIES)) + 1)
        return sparse.csr_array(sum(pool[:, part] @ (self.mix[part] @ columns).power(2) for part in parts))


class _MixedBlock(Block):
    """`_mix` takes the sparse columns that are held to this block's own."""

    max_factored = SparseBlock.max_factored

    def __init__(self, design: SparseWhitened) -> None:
        self._design = design
        self._set(np.zeros(0, dtype=np.intp))

    def _set(self, features: Indices) -> None:
        mix, columns = self._design.restricted(features)
        self._features, self._held = features, SparseBlock(self._design.base)
        self._mix = sparse.csr_array(sparse.block_diag([sparse.csr_array([[1.0]]), sparse.csr_array(mix)]))
        self._transposed = self._mix.T
        if columns.size:
            self._held.append(columns)

    @property
    def n_entries(self) -> int:
        return self._held.n_entries + self._mix.nnz

    def append(self, features: Indices) -> None:
        self._set(np.concatenate([self._features, features]))

    def keep(self, kept: Mask) -> None:
        self._set(self._features[kept[1:]])

    def only(self, active: Mask) -> Block:
        block = copy.copy(self)
        block._held = self._held.only(abs(self._transposed) @ active.astype(np.float64) > 0)
        return block

    def times(self, coef: Floats) -> Floats:
        return self._held.times((self._transposed @ coef.T).T)

    def scores(self, residuals: Floats) -> Floats:
        return (self._mix @ self._held.scores(residuals).T).T

    def columns(self, positions: Indices) -> Floats:
        return self._held.blended(self._mix[positions])

    def weighted(self, positions: Indices, weights: Floats, rows: slice = slice(None)) -> Floats:
        return self._held.blended(self._mix[positions], rows) * weights

    def gram(self, positions: Indices, weights: Floats) -> Floats:
        mix = self._mix[positions]
        used = np.unique(mix.indices)
        mix = mix[:, used]
        return np.ascontiguousarray(mix @ (mix @ self._held.gram(used, weights)).T)

    def squares(self, weights: Floats) -> Floats:
        """Each column of a basis gets the mean over that basis, which does not depend on the choice of it."""
        design, totals = self._design, weights.sum(axis=-1, keepdims=True)
        leaders, places = np.unique(design.partition.labels[self._features], return_inverse=True)
        squares = (design.mean_squares[leaders] @ weights.T).T[..., places]
        means = (self._mix @ self._held.means)[1:]
        shifts = means * (2 * self.scores(weights)[..., 1:] + means * totals)
        diagonal = squares - Partition.by(places, leaders.size).means(shifts)
        diagonal = np.where(np.abs(diagonal) < 1e-14 * squares, 1e-14 * squares, diagonal)  # it may round below 0
        return np.concatenate([totals * design.coding.has_intercept, diagonal], axis=-1)
