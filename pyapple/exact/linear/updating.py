"""Matrices that are kept from step to step, and take updates of low rank as features enter and leave."""

import numpy as np
from scipy.linalg.blas import dsymm, dsymv, dsyr, dsyr2, dsyrk, get_blas_funcs
from scipy.linalg.lapack import dpotri, spotri

from ...support.arrays import Floats, Indices, Mask
from ...support.products import dots

_MAX_PENDING = 128
_WELL_CONDITIONED = 1e-3  # the least share of a column's variance that those before it leave unexplained
_LARGE = 300  # rows, from which a pass over the matrix costs more than a few calls of NumPy
_SPARE = 12


class Slots:
    """Row i belongs to `positions[i]`. A feature that leaves has its row zeroed, and the next to enter takes it, so
    the matrix is seldom moved. A vacant row points at position 0, and adds 0 to it."""

    def __init__(self, active: Mask) -> None:
        self.positions, self.is_member = active.nonzero()[0], active.copy()
        self._vacant: list[int] = []

    def vacate(self, position: int) -> int:
        slot = int((self.positions == position).argmax())
        self.positions[slot], self.is_member[position] = 0, False
        self._vacant.append(slot)
        return slot

    def occupy(self, entrants: Indices) -> list[int]:
        """Their slots. There may be more rows afterwards."""
        if entrants.size > len(self._vacant):
            size = self.positions.size
            self.positions = np.append(self.positions, np.zeros(entrants.size + _SPARE + size // 16, dtype=np.intp))
            self._vacant[:0] = range(size, self.positions.size)
        slots = self._vacant[-entrants.size :]
        del self._vacant[-entrants.size :]
        self.positions[slots], self.is_member[entrants] = entrants, True
        return slots

    def follow(self, kept: Mask, new_size: int) -> None:
        """Renumber, after the working set dropped the columns not `kept`, none a member, and then grew."""
        self.positions = (kept.cumsum() - 1)[self.positions]
        self.is_member = resized(self.is_member, kept, new_size)


def resized(values: np.ndarray, kept: Mask, size: int) -> np.ndarray:
    """The `kept` values, and then zeros up to `size`."""
    result = np.zeros(size, dtype=values.dtype)
    result[: np.count_nonzero(kept)] = values[kept]
    return result


def padded(values: np.ndarray, size: int) -> np.ndarray:
    """With zeros up to `size` along every axis."""
    result = np.zeros((size,) * values.ndim, values.dtype, order="F")
    result[tuple(map(slice, values.shape))] = values
    return result


def inverse_of(factor: Floats) -> Symmetric:
    """From a lower Cholesky factor, which is overwritten."""
    if len(factor) < _LARGE:
        return Symmetric(dpotri(factor, lower=1, overwrite_c=1)[0].T.copy(order="F"))
    # Single precision halves every cost, and serves as well where no column is nearly a blend of the others.
    shares = factor.diagonal() ** 2 / np.einsum("ij,ij->i", factor, factor)
    is_single = shares.min() > _WELL_CONDITIONED and 1e-6 < factor.diagonal().min() < factor.diagonal().max() < 1e6
    invert, dtype = (spotri, np.float32) if is_single else (dpotri, np.float64)
    lower = invert(factor.astype(dtype, copy=False), lower=1, overwrite_c=1)[0]
    whole = np.add(lower, lower.T, order="F")
    np.fill_diagonal(whole, lower.diagonal())
    return Deferred(whole)


class Symmetric:
    """Kept in the upper triangle. BLAS gets SciPy's defaults spelt out, as keywords cost more than a small update."""

    def __init__(self, upper: Floats) -> None:
        self._upper = upper

    def times(self, vector: Floats, factor: float = 1.0) -> Floats:
        return dsymv(factor, self._upper, vector)

    def times_rows(self, rows: Floats) -> Floats:
        return dsymm(1.0, self._upper, rows.T).T

    def column(self, index: int) -> Floats:
        column = self._upper[index].copy()
        column[:index] = self._upper[:index, index]
        return column

    def clear(self, index: int) -> None:
        self._upper[index] = self._upper[:, index] = 0.0

    def add_square(self, factor: float, x: Floats) -> None:
        dsyr(factor, x, 0, 1, 0, x.size, self._upper, 1)

    def add_squares(self, rows: Floats) -> None:
        dsyrk(1.0, rows.T, 1.0, self._upper, overwrite_c=1)

    def add_cross(self, factor: float, x: Floats, y: Floats) -> None:
        """factor·(x·yᵀ + y·xᵀ)."""
        dsyr2(factor, x, y, 0, 1, 0, 1, 0, x.size, self._upper, 1)

    def grow(self, size: int) -> None:
        if size > len(self._upper):
            self._upper = padded(self._upper, size)


class Deferred(Symmetric):
    """Kept whole. Updates wait beside it as pairs of vectors, and many are then applied in one pass."""

    def __init__(self, whole: np.ndarray) -> None:
        self._upper, self._count = whole, 0
        self._left, self._right = np.empty((2, _MAX_PENDING, len(whole)), whole.dtype)
        self._symv, self._gemm = get_blas_funcs(("symv", "gemm"), (whole,))

    def times(self, vector: Floats, factor: float = 1.0) -> Floats:
        return factor * self.times_rows(vector)

    def times_rows(self, rows: Floats) -> Floats:
        size = np.abs(rows).max() or 1.0  # float32 has a narrow range
        rows = (rows / size).astype(self._upper.dtype)
        products = self._symv(1.0, self._upper, rows) if rows.ndim == 1 else dots(rows, self._upper.T)
        products += rows.dot(self._left[: self._count].T).dot(self._right[: self._count])
        return np.multiply(products, size, dtype=np.float64)

    def column(self, index: int) -> Floats:
        pending = self._left[: self._count, index].dot(self._right[: self._count])
        return np.add(self._upper[:, index], pending, dtype=np.float64)

    def clear(self, index: int) -> None:
        super().clear(index)
        self._left[:, index] = self._right[:, index] = 0.0

    def add_square(self, factor: float, x: Floats) -> None:
        root = abs(factor) ** 0.5
        self._defer(root * x, factor / root * x)

    def add_squares(self, rows: Floats) -> None:
        for first in range(0, len(rows), _MAX_PENDING):
            part = rows[first : first + _MAX_PENDING]
            if self._count + len(part) > _MAX_PENDING:
                self._apply()
            start, self._count = self._count, self._count + len(part)
            self._left[start : self._count] = self._right[start : self._count] = part

    def add_cross(self, factor: float, x: Floats, y: Floats) -> None:
        root = abs(factor) ** 0.5
        x, y = root * x, factor / root * y
        self._defer(x, y)
        self._defer(y, x)

    def _defer(self, left: Floats, right: Floats) -> None:
        if self._count == _MAX_PENDING:
            self._apply()
        self._left[self._count], self._right[self._count] = left, right
        self._count += 1

    def _apply(self) -> None:
        if self._count:
            left, right = self._left[: self._count].T, self._right[: self._count].T
            self._gemm(1.0, left, right, 1.0, self._upper, trans_b=1, overwrite_c=1)
        self._count = 0

    def grow(self, size: int) -> None:
        if size > len(self._upper):
            self._apply()
            self._upper = padded(self._upper, size)
            self._left, self._right = np.empty((2, _MAX_PENDING, size), self._upper.dtype)
