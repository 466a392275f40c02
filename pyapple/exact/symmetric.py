"""Symmetric matrices that take updates of low rank."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dgemm, dsymm, dsymv, dsyr, dsyr2, dsyrk

from ..support.arrays import Floats
from .slots import padded

_MAX_PENDING = 96
_LARGE = 250  # rows, from which a pass over the matrix costs more than a few calls of NumPy


def symmetric(upper: Floats) -> Symmetric:
    return (Symmetric if len(upper) < _LARGE else Deferred)(upper)


class Symmetric:
    """Kept in the upper triangle. BLAS gets SciPy's defaults spelt out, as keywords cost more than a small update."""

    def __init__(self, upper: Floats) -> None:
        self._upper = upper

    def times(self, vector: Floats) -> Floats:
        return dsymv(1.0, self._upper, vector)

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

    def grown(self, size: int) -> Symmetric:
        return self if size == len(self._upper) else symmetric(padded(self._upper, size))


class Deferred(Symmetric):
    """Updates wait beside the matrix as pairs of vectors, and many are then applied in one pass."""

    def __init__(self, upper: Floats) -> None:
        whole = np.triu(upper, 1)
        whole += whole.T
        np.fill_diagonal(whole, upper.diagonal())
        self._start(whole.T)

    def _start(self, whole: Floats) -> None:
        self._upper, self._count = whole, 0
        self._left, self._right = np.empty((2, _MAX_PENDING, len(whole)))

    def _pending(self, vectors: Floats) -> Floats:
        return vectors.dot(self._left[: self._count].T).dot(self._right[: self._count])

    def times(self, vector: Floats) -> Floats:
        return super().times(vector) + self._pending(vector)

    def times_rows(self, rows: Floats) -> Floats:
        return rows.dot(self._upper) + self._pending(rows)

    def column(self, index: int) -> Floats:
        return self._upper[:, index] + self._left[: self._count, index].dot(self._right[: self._count])

    def clear(self, index: int) -> None:
        super().clear(index)
        self._left[:, index] = self._right[:, index] = 0.0

    def add_square(self, factor: float, x: Floats) -> None:
        self._defer(x, factor * x)

    def add_squares(self, rows: Floats) -> None:
        for row in rows:
            self._defer(row, row)

    def add_cross(self, factor: float, x: Floats, y: Floats) -> None:
        self._defer(x, factor * y)
        self._defer(y, factor * x)

    def _defer(self, left: Floats, right: Floats) -> None:
        if self._count == _MAX_PENDING:
            self._apply()
        self._left[self._count], self._right[self._count] = left, right
        self._count += 1

    def _apply(self) -> None:
        if self._count:
            left, right = self._left[: self._count].T, self._right[: self._count].T
            dgemm(1.0, left, right, 1.0, self._upper, trans_b=1, overwrite_c=1)
        self._count = 0

    def grown(self, size: int) -> Symmetric:
        if size > len(self._upper):
            self._apply()
            self._start(padded(self._upper, size))
        return self
