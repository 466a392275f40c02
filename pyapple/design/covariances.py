"""The means and covariances of many subsets of a tall table's rows, from one pass over it.

Rows that are in the same subsets form a cell: under K-fold cross-validation, a fold. Each cell has its own block of
cross-products, and a subset's covariance matrix is a sum of its cells' blocks (Chan, Golub and LeVeque, 1979). Nothing
is subtracted, so a column that is nearly constant in a subset keeps its digits, and a constant one has exactly 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Floats, Indices, Mask
from .dense import MAX_MEAN_OVER_SD
from .moments import Moments, moments_from

_MAX_COLUMNS, _LEAST_SAVING = 1000, 3
_COLLINEAR = 1e-3  # the part of a column's sd that the others leave; below it, covariances lose too many digits
_SLAB_ENTRIES, _SLAB_ROWS = 2**16, (256, 2048)


class Cells(NamedTuple):
    """Cell 0 has the rows of weight 0, and may be empty. Row 0 of `members` is for all other rows."""

    of_row: np.ndarray
    members: Mask  # (1 + subsets, cells)

    @classmethod
    def of(cls, weights: Floats) -> Cells:
        return cls((weights > 0).astype(np.uint8), np.array([[False, True]]))

    def split_by(self, is_in: Mask) -> Cells:
        """With one more subset."""
        keys = 2 * self.of_row + is_in
        is_used = np.bincount(keys, minlength=1) > 0
        is_used[0] = True
        cell, inside = np.divmod(np.flatnonzero(is_used), 2)
        return Cells((is_used.cumsum() - 1).astype(np.uint8)[keys], np.vstack([self.members[:, cell], inside > 0]))

    def slabs(self, X: np.ndarray) -> Iterator[tuple[int, Indices, np.ndarray]]:
        """Some rows of one cell, few enough to stay in the cache: the cell, the rows, and a copy of X there."""
        n_cells = self.members.shape[1]
        height = (n_cells - 1) * int(np.clip(_SLAB_ENTRIES // X.shape[1], *_SLAB_ROWS))
        for first in range(0, len(X), height):  # X is read in its own order, which matters if it is on disk
            cells, chunk = self.of_row[first : first + height], np.asarray(X[first : first + height])
            ends, order = np.bincount(cells, minlength=n_cells).cumsum(), cells.argsort(kind="stable")
            for cell in range(1, n_cells):
                if (rows := order[ends[cell - 1] : ends[cell]]).size:
                    yield cell, first + rows, chunk[rows]


class Covariances(NamedTuple):
    """Of the columns of X and then of Y. Their means are `origin + shift`, in two parts so that none loses digits."""

    origin: Floats
    shift: Floats
    matrix: Floats

    @property
    def moments(self) -> Moments:
        return moments_from(self.origin + self.shift, self.matrix.diagonal())


class CellBlocks:
    def __init__(self, X: np.ndarray, Y: Floats, weights: Floats, cells: Cells) -> None:
        """Y has the shape (n, K), and may have no column."""
        n_cells, size = cells.members.shape[1], X.shape[1] + Y.shape[1]
        origins, blocks = np.zeros((n_cells, size)), np.zeros((n_cells, size + 1, size + 1))
        roots = np.sqrt(weights / weights.max())
        is_weighted = bool(((roots > 0) & (roots < 1)).any())
        with np.errstate(all="ignore"):  # whoever reads X next names a column that overflows
            for cell, rows, values in cells.slabs(X):
                if not blocks[cell, -1, -1]:
                    # Measuring from one of its own values keeps a column's spread exact, and a median is no outlier.
                    few = np.sort(np.column_stack([values[:3], Y[rows[:3]]]), axis=0)
                    origins[cell] = few[len(few) // 2]
                slab = np.empty((rows.size, size + 1))
                slab[:, : X.shape[1]], slab[:, X.shape[1] : -1], slab[:, -1] = values, Y[rows], 1.0
                slab -= np.append(origins[cell], 0.0)
                if is_weighted:
                    slab *= roots[rows, None]
                blocks[cell] += slab.T @ slab
            self.cells, self.weights = cells, blocks[:, -1, -1].copy()
            self._origins, self._shifts = origins, blocks[:, -1, :-1] / np.maximum(self.weights, 1e-300)[:, None]
            for block, shift in zip(blocks, self._shifts, strict=True):
                block[:-1, :-1] -= np.outer(block[-1, :-1], shift)
        self._blocks = blocks

    @property
    def n_bytes(self) -> int:
        return self._blocks.nbytes

    def pooled(self, member: int) -> Covariances:
        """For that row of the cells' `members`."""
        weights = self.weights * self.cells.members[member]
        total, own = weights.sum(), np.flatnonzero(weights)
        with np.errstate(all="ignore"):
            origin = self._origins[weights.argmax()]
            means = self._origins[own] - origin + self._shifts[own]
            shift = weights[own] @ means / total
            between = (means - shift) * np.sqrt(weights[own, None])
            matrix = between.T @ between
            for cell in own:
                matrix += self._blocks[cell, :-1, :-1]
            return Covariances(origin, shift, matrix / total)


def is_tall(X: object, weights: Floats) -> bool:
    """Whether a few rows with the same covariances would save enough."""
    if not isinstance(X, np.ndarray) or X.shape[1] > _MAX_COLUMNS:
        return False
    return np.count_nonzero(weights) >= _LEAST_SAVING * X.shape[1] + 500


def stand_ins(covariances: Covariances, level: Floats) -> Floats | None:
    """Least squares sees its rows only through their means and covariances. These are few rows of equal weight that
    have them, with the `level` taken from the last columns. None if they would cost accuracy."""
    if not np.isfinite(covariances.matrix).all():
        return None
    sd, center = covariances.moments.sd, covariances.origin.copy()
    center[-level.size :] -= level
    center += covariances.shift
    if not (varies := np.flatnonzero(sd)).size or (np.abs(center) > MAX_MEAN_OVER_SD * sd)[varies].any():
        return None
    factor, failed = lapack.dpotrf(covariances.matrix[np.ix_(varies, varies)] / sd[varies] / sd[varies, None])
    if failed or factor.diagonal().min() < _COLLINEAR:
        return None

    # A reflection that takes the first axis to the ones gives the factor's rows a mean of 0.
    size = sd.size + 1
    table = np.zeros((size, sd.size))
    table[1 : 1 + varies.size, varies] = factor * sd[varies] * np.sqrt(size)
    normal = np.full(size, -(size**-0.5))
    normal[0] += 1.0
    table += center - np.outer(normal / normal[0], normal @ table)
    return table
