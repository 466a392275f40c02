"""A design in which each group's columns give way to an orthonormal basis. X itself is neither changed nor copied."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size
from .base import Block, Design, MatrixDesign
from .dense import DenseDesign
from .dense_block import DenseBlock
from .moments import TILE_ENTRIES
from .orthonormal_bases import whitening

_WAY_ROUND = "Use smaller groups, or orthonormalize=False."


class WhitenedDesign(Design):
    """Column j is row j of `mix` times the base's columns. A group of rank r uses its first r columns for its basis.

    `center` and `scale` stay the base's, so they apply after `in_columns`.
    """

    def __init__(self, base: MatrixDesign, labels: Indices) -> None:
        """`labels` has each column's group, or −1 to leave it as it is."""
        self.base, self.coding, self.rows, self.weights = base, base.coding, base.rows, base.weights
        self.n_entries, self.moments, self.center, self.scale = base.n_entries, base.moments, base.center, base.scale
        self.is_mixed, self.is_usable = (labels >= 0) & base.is_usable, base.is_usable.copy()
        self.spread, self.norm = np.where(self.is_mixed, 1.0, base.spread), np.where(self.is_mixed, 1.0, base.norm)
        self.labels, ungrouped = labels, np.flatnonzero(~self.is_mixed)
        entries, self.widest = [(np.ones(ungrouped.size), ungrouped, ungrouped)], 1
        for members in _by_size(labels, np.flatnonzero(self.is_mixed)):
            self.widest = max(self.widest, members.shape[1])
            check_dense_size("The groups' bases", (members.size, min(members.shape[1], self.rows.size)), _WAY_ROUND)
            for part, (transforms, ranks) in self._bases(members):
                self.is_usable[part] = np.arange(part.shape[1]) < ranks[:, None]
                group, row, column = transforms.nonzero()
                entries.append((transforms[group, row, column], part[group, row], part[group, column]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self.mix = sparse.csr_array((values, (rows, columns)), shape=(labels.size,) * 2)

    @abstractmethod
    def _bases(self, members: Indices) -> Iterator[tuple[Indices, tuple[Floats, Indices]]]:
        """For groups of one size, one in each row: some of those rows at a time, with their `whitening`."""

    def restricted(self, features: Indices) -> tuple[Any, Indices]:
        """These rows of `mix` without its empty columns, and the columns that are left."""
        starts, counts = self.mix.indptr[features], self.mix.indptr[features + 1] - self.mix.indptr[features]
        ends = np.append(0, counts.cumsum())
        entries = np.arange(ends[-1]) + (starts - ends[:-1]).repeat(counts)
        columns, places = np.unique(self.mix.indices[entries], return_inverse=True)
        values, shape = self.mix.data[entries], (features.size, columns.size)
        if features.size * columns.size > 8 * entries.size + TILE_ENTRIES // 8:
            return sparse.csr_array((values, places, ends), shape=shape), columns.astype(np.intp)
        mix = np.zeros(shape)
        mix[np.arange(features.size).repeat(counts), places] = values
        return mix, columns.astype(np.intp)

    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats:
        if features is None:
            return (self.mix @ self.base.scores(residuals).T).T
        if not self.is_mixed[features].any():
            return self.base.scores(residuals, features)
        mix, columns = self.restricted(features)
        return (mix @ self.base.scores(residuals, columns).T).T

    def in_columns(self, features: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        mix, columns = self.restricted(features)
        return columns, mix.T @ coefs

    def from_columns(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        from scipy.sparse.linalg import splu

        is_ungrouped = ~self.is_mixed[columns]
        features = np.flatnonzero(self.is_usable & np.isin(self.labels, self.labels[columns[~is_ungrouped]]))
        if not features.size:
            return columns[is_ungrouped], coefs[is_ungrouped]
        # Weighted so that the least squares are on the standardised scale, where the coefficients have least norm.
        mix = self.mix[features].multiply(self.base.norm).tocsr()
        rhs = mix[:, columns] @ (coefs * self.base.norm[columns, None])
        solved = splu((mix @ mix.T).tocsc()).solve(rhs)
        return np.append(columns[is_ungrouped], features), np.vstack([coefs[is_ungrouped], solved])


class DenseWhitened(WhitenedDesign):
    base: DenseDesign

    def _bases(self, members: Indices) -> Iterator[tuple[Indices, tuple[Floats, Indices]]]:
        size = members.shape[1]
        height = 1 + 2 * TILE_ENTRIES // (size * max(self.rows.size, size))
        for first in range(0, len(members), height):
            part = members[first : first + height]
            columns = np.ascontiguousarray(self.base.columns(part.ravel()))
            yield part, whitening(columns.reshape(*part.shape, -1), self.weights)

    def new_block(self, allows_float32: bool = False) -> Block:
        return DenseBlock(self, allows_float32 and self.coding.standardize and self.coding.is_centred)

    def columns(self, features: Indices) -> Floats:
        if not self.is_mixed[features].any():
            return self.base.columns(features)
        mix, columns = self.restricted(features)
        return mix @ self.base.columns(columns)

    def chunks(self, count: int) -> Iterator[slice]:
        """A chunk that cuts a group needs all of its columns, so none is narrower than a group."""
        width = max(next(self.base.chunks(count), slice(0)).stop, self.widest)
        return (slice(first, min(first + width, count)) for first in range(0, count, width))

    def times(self, coefs: Floats, features: Indices) -> Floats:
        columns, coefs = self.in_columns(features, coefs.T)
        return self.base.times(coefs.T, columns)


def _by_size(labels: Indices, columns: Indices) -> Iterator[Indices]:
    """For each size of group, a table of these columns with a row for each group."""
    sizes = np.bincount(labels[columns])[labels[columns]]
    order = np.lexsort((labels[columns], sizes))
    distinct, starts = np.unique(sizes[order], return_index=True)
    for size, part in zip(distinct, np.split(columns[order], starts[1:]), strict=False):
        yield part.reshape(-1, size)
