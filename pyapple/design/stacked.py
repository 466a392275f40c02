"""One design, shared by several linear predictors. Column j·K + k is feature j in predictor k."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .base import Block, Design


class StackedDesign(Design):
    def __init__(self, base: Design, width: int) -> None:
        self.base, self.width = base, width
        self.rows, self.moments, self.weights = base.rows, base.moments, np.tile(base.weights, width)
        self.n_entries = base.n_entries * (width + 1) // 2  # one pass serves all predictors
        self.is_usable, self.norm = base.is_usable.repeat(width), base.norm.repeat(width)
        self.center, self.scale, self.spread = np.repeat([base.center, base.scale, base.spread], width, axis=1)

    def new_block(self, allows_float32: bool = False) -> Block:
        return StackedBlock(self, self.base.new_block(allows_float32))

    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats:
        columns, position = (None, None) if features is None else np.unique(features // self.width, return_inverse=True)
        scores = self.base.scores(residuals.reshape(-1, self.rows.size), columns)
        scores = scores.reshape(len(residuals), self.width, scores.shape[1])
        if features is None:
            return scores.transpose(0, 2, 1).reshape(len(residuals), -1)
        return scores[:, features % self.width, position]

    def in_columns(self, features: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        return self._for_each_predictor(self.base.in_columns, features, coefs)

    def from_columns(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        return self._for_each_predictor(self.base.from_columns, columns, coefs)

    def _for_each_predictor(
        self, change: Callable[[Indices, Floats], tuple[Indices, Floats]], features: Indices, coefs: Floats
    ) -> tuple[Indices, Floats]:
        width, count = self.width, coefs.shape[1]
        columns, position = np.unique(features // width, return_inverse=True)
        table = np.zeros((columns.size, width, count))
        table[position, features % width] = coefs
        columns, changed = change(columns, table.reshape(columns.size, width * count))
        changed = changed.reshape(columns.size * width, count)
        used = np.flatnonzero(changed.any(axis=1))
        return columns[used // width] * width + used % width, changed[used]


class StackedBlock(Block):
    """Each column of X is held once, however many predictors use it."""

    def __init__(self, design: StackedDesign, base: Block) -> None:
        self._base, self._width, self._n = base, design.width, design.rows.size
        self.max_factored = self._base.max_factored
        self._held = np.full(1, -1)  # the feature in each column of the base; the intercept is −1
        self._set(np.zeros(design.width, dtype=np.intp), np.arange(design.width))

    def _set(self, slots: Indices, owners: Indices) -> None:
        """For each position, its column of the base and its predictor."""
        self._slots, self._owners, self.is_float32 = slots, owners, self._base.is_float32
        self._cells = owners * self._held.size + slots

    @property
    def n_entries(self) -> int:
        return self._base.n_entries * (self._width + 1) // 2

    def append(self, features: Indices) -> None:
        columns = features // self._width
        new = np.setdiff1d(columns, self._held)
        self._base.append(new)
        self._held = np.concatenate([self._held, new])
        order = self._held.argsort()
        slots = order[np.searchsorted(self._held, columns, sorter=order)]
        self._set(np.concatenate([self._slots, slots]), np.concatenate([self._owners, features % self._width]))

    def keep(self, kept: Mask) -> None:
        is_used = np.bincount(self._slots[kept], minlength=self._held.size) > 0
        self._base.keep(is_used)
        self._held = self._held[is_used]
        self._set((is_used.cumsum() - 1)[self._slots[kept]], self._owners[kept])

    def times(self, coef: Floats) -> Floats:
        return self._base.times(self._by_class(coef)).reshape(*coef.shape[:-1], -1)

    def use_float64(self) -> None:
        self._base.use_float64()
        self.is_float32 = False

    def exact_times(self, coefs: Floats) -> Floats:
        return self._base.exact_times(self._by_class(coefs)).reshape(len(coefs), -1)

    def _by_class(self, coef: Floats) -> Floats:
        table = np.zeros((*coef.shape[:-1], self._width * self._held.size))
        table[..., self._cells] = coef
        return table.reshape(-1, self._held.size)

    def scores(self, residuals: Floats) -> Floats:
        return self._picked(self._base.scores(residuals.reshape(-1, self._n)), residuals)

    def exact_scores(self, residuals: Floats) -> Floats:
        return self._picked(self._base.exact_scores(residuals.reshape(-1, self._n)), residuals)

    def squares(self, weights: Floats) -> Floats:
        return self._picked(self._base.squares(weights.reshape(-1, self._n)), weights)

    def _picked(self, table: Floats, like: Floats) -> Floats:
        return table.reshape(*like.shape[:-1], -1).take(self._cells, axis=-1)

    def columns(self, positions: Indices) -> Floats:
        columns = np.zeros((positions.size, self._width, self._n))
        columns[np.arange(positions.size), self._owners[positions]] = self._base.columns(self._slots[positions])
        return columns.reshape(positions.size, self._width * self._n)

    def weighted(self, positions: Indices, weights: Floats, rows: slice = slice(None)) -> Floats:
        return self._base.weighted(self._slots[positions], weights[self._owners[positions]], rows)

    def gram(self, positions: Indices, weights: Floats) -> Floats:
        gram, owners = np.zeros((positions.size,) * 2), self._owners[positions]
        for owner, part in enumerate(weights.reshape(self._width, -1)):
            own = (owners == owner).nonzero()[0]
            gram[own[:, None], own] = self._base.gram(self._slots[positions[own]], part)
        return gram
