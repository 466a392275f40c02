"""A copy of a few standardised columns of a dense X."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from scipy.linalg.blas import idamax

from ..support.arrays import Floats, Indices, Mask
from ..support.products import blends, dots
from .base import Block, Coding
from .moments import TILE_ENTRIES

FLOAT32_FROM = 2**19  # entries, beyond which products wait on memory


class Source(Protocol):
    """What a block asks of its design."""

    rows: Indices
    scale: Floats
    n_entries: int
    coding: Coding

    def columns(self, features: Indices) -> Floats: ...

    def chunks(self, count: int) -> Iterator[slice]: ...

    def times(self, coefs: Floats, features: Indices) -> Floats: ...

    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats: ...


class _Stack:
    """Rows, with room to spare for more."""

    def __init__(self, rows: np.ndarray, most: int) -> None:
        self.rows = self._buffer = rows
        self._most = most

    def extend(self, count: int) -> np.ndarray:
        """The new rows, to be filled."""
        old, new = len(self.rows), len(self.rows) + count
        if new > len(self._buffer):
            # A step to the full height from close by would hold two large copies at once.
            height = self._most if new < self._most < 3 * new else new + new // 2
            self._buffer = np.empty((new if new == self._most else height, self.rows.shape[1]), self.rows.dtype)
            self._buffer[:old] = self.rows
        self.rows = self._buffer[:new]
        return self.rows[old:]

    def keep(self, positions: Indices) -> None:
        moved, height = np.flatnonzero(positions != np.arange(positions.size)), 1 + TILE_ENTRIES // self.rows.shape[1]
        for first in range(0, moved.size, height):  # so that no second stack is needed
            part = moved[first : first + height]
            self._buffer[part] = self._buffer[positions[part]]
        self.rows = self._buffer[: positions.size]


class DenseBlock(Block):
    """If it may, a large one makes a copy in float32, whose products take half the time. Once the two would rival
    X in size, it keeps only that copy, and exact products go back to X."""

    max_factored = 2500

    def __init__(self, design: Source, allows_float32: bool) -> None:
        self._design, self._allows_float32 = design, allows_float32
        self._constant, self._most = float(design.coding.has_intercept), design.scale.size + 1
        self._empty()

    def _empty(self) -> None:
        self._features, self.is_float32 = np.zeros(0, dtype=np.intp), False
        most = self._most // 4 if self._allows_float32 else self._most
        self._stack = _Stack(np.full((1, self._design.rows.size), self._constant), most)
        self._exact: _Stack | None = self._stack
        self._columns = self._stack.rows
        self._squares: Floats | None = None

    @property
    def n_entries(self) -> int:
        return self._columns.size // (1 + self.is_float32)

    def append(self, features: Indices) -> None:
        height = len(self._columns) + features.size
        is_large = height * self._columns.shape[1] > min(
            FLOAT32_FROM, max(FLOAT32_FROM // 3, self._design.n_entries // 5)
        )
        if self._allows_float32 and not self.is_float32 and is_large:
            self._stack, self.is_float32 = _Stack(self._columns.astype(np.float32), self._most), True
        if self.is_float32 and 4 * height > self._most:
            self._exact = None
        spaces = [stack.extend(features.size) for stack in self._stacks()]
        for part in self._design.chunks(features.size):
            columns = self._design.columns(features[part])
            for space in spaces:
                space[part] = columns
        self._columns, self._squares = self._stack.rows, None
        self._features = np.concatenate([self._features, features])

    def keep(self, kept: Mask) -> None:
        for stack in self._stacks():
            stack.keep(np.flatnonzero(kept))
        self._columns, self._squares, self._features = self._stack.rows, None, self._features[kept[1:]]

    def use_float64(self) -> None:
        features, self._allows_float32 = self._features, False
        if self.is_float32:
            self._empty()
            self.append(features)

    def _stacks(self) -> list[_Stack]:
        return [self._stack, self._exact] if self.is_float32 and self._exact else [self._stack]

    def times(self, coef: Floats) -> Floats:
        return _in_float32(blends, coef, self._columns) if self.is_float32 else blends(coef, self._columns)

    def scores(self, residuals: Floats) -> Floats:
        return _in_float32(dots, residuals, self._columns) if self.is_float32 else dots(residuals, self._columns)

    def exact_times(self, coefs: Floats) -> Floats:
        if self._exact:
            return blends(coefs, self._exact.rows)
        used = np.flatnonzero(coefs[:, 1:].any(axis=0))
        return self._design.times(coefs[:, 1 + used], self._features[used]) + self._constant * coefs[:, :1]

    def exact_scores(self, residuals: Floats) -> Floats:
        if self._exact:
            return dots(residuals, self._exact.rows)
        return np.column_stack([self._constant * residuals.sum(axis=1), self._design.scores(residuals, self._features)])

    def newest_scores(self, residuals: Floats, count: int) -> Floats:
        if self._exact:
            return dots(residuals, self._exact.rows[-count:])
        return self._design.scores(residuals, self._features[-count:])

    def columns(self, positions: Indices) -> Floats:
        return self._columns.take(positions, axis=0).astype(np.float64, copy=False)

    def weighted(self, positions: Indices, weights: Floats, rows: slice = slice(None)) -> Floats:
        return self._columns[positions, rows] * weights

    def gram(self, positions: Indices, weights: Floats) -> Floats:
        gram, roots = 0.0, np.sqrt(weights)
        width = 64 + max(TILE_ENTRIES, self._design.n_entries // 16) // (positions.size + 1)
        # Single precision would lose the rows of small weight, where those carry a direction alone.
        is_single = self.is_float32 and positions.size > 100 and 1e-12 < weights.mean() < 1e12
        roots = roots.astype(np.float32) if is_single and np.median(weights) > 1e-3 * weights.max() else roots
        for first in range(0, roots.size, width):
            scaled = self._columns[positions, first : first + width] * roots[first : first + width]
            gram += scaled @ scaled.T
        return np.asarray(gram, dtype=np.float64)

    def squares(self, weights: Floats) -> Floats:
        if self._squares is None and self._columns.size <= max(FLOAT32_FROM, self._design.n_entries // 4):
            self._squares = np.square(self._columns, dtype=np.float64)
        if self._squares is not None:
            return dots(weights, self._squares)
        height = 1 + TILE_ENTRIES // self._columns.shape[1]
        parts = (self._columns[first : first + height] for first in range(0, len(self._columns), height))
        return np.concatenate([weights.dot(np.square(part).T) for part in parts], axis=-1)


def _in_float32(product: Callable[[np.ndarray, np.ndarray], np.ndarray], vectors: Floats, rows: np.ndarray) -> Floats:
    """The vectors are scaled first, because float32 has a narrow range."""
    size = abs(vectors.item(idamax(vectors.ravel()))) or 1.0
    return np.multiply(product((vectors / size).astype(np.float32), rows), size, dtype=np.float64)
