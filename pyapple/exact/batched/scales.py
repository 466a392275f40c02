"""Each fold's own standardisation. In the columns that all folds share, it is a penalty factor."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...design import Coding, Design, make_design
from ...design.moments import tiles
from ...support.arrays import Floats, Indices, Mask

_CANCELS = 1e-4  # a variance below this share of the mean square has lost digits: its column is nearly constant
_SAME = 1e-9


class FoldScales:
    """Arrays have a row for each fold and a column for each of X's, in the units of the `design` on all rows.

    A column that is constant in a fold has an `sd` of 0 there. `is_sound` is false for a fold in which some column
    is all but constant, as when its one large value is left out.
    """

    def __init__(
        self,
        design: Design,
        moments: tuple[Floats, Floats],
        grouped: Indices,
        varies: Callable[[int, Indices], bool],
        products: Callable[[Any, float], Floats],
    ) -> None:
        """From the columns' means and mean squares. A `grouped` one gets 1, since its metric scales it. `varies` says
        exactly if any of some columns does in a fold. `products` are the covariances with some arbitrary vector."""
        (mean, squares), self._products = moments, products
        squares[:, grouped] = 1 + mean[:, grouped] ** 2
        variance = squares - mean**2
        is_doubtful = (variance <= _CANCELS * np.maximum(squares, design.spread**2 * _CANCELS)) & design.is_usable
        self.is_sound = np.array([not (own.any() and varies(k, own.nonzero()[0])) for k, own in enumerate(is_doubtful)])
        variance[is_doubtful] = 0.0
        self.sd = np.sqrt(variance.clip(min=0.0))
        self.off_centre = np.abs(np.divide(mean, self.sd, np.zeros(mean.shape), where=self.sd > 0)).max(axis=1)

    @classmethod
    def by_rows(cls, X: Any, design: Design, weights: Floats, grouped: Indices) -> FoldScales:
        on_all_rows = np.zeros((len(weights), X.shape[0]))
        on_all_rows[:, design.rows] = weights

        def varies(fold: int, columns: Indices) -> bool:
            return bool(make_design(X[:, columns], on_all_rows[fold], Coding()).moments.varies.any())

        def products(folds: Any, phase: float) -> Floats:
            probes = weights[folds] * arbitrary(weights.shape[1], phase)
            return design.scores(probes - weights[folds] * probes.sum(axis=1, keepdims=True))

        squares = _mean_squares(X, design, on_all_rows) * design.is_usable
        return cls(design, (design.scores(weights), squares), grouped, varies, products)

    def duplicates(self, costs: Floats) -> Mask:
        """The columns that, on a fold's rows, repeat an earlier one whose standardised coefficient `costs` the same."""
        is_duplicate = np.zeros(self.sd.shape, dtype=bool)

        def fingerprints(folds: Any, phase: float) -> Floats:
            return np.abs(self._products(folds, phase)) / np.where(self.sd[folds] > 0, self.sd[folds], np.nan)

        first = fingerprints(slice(None), 1.0)
        tied = np.flatnonzero((np.diff(np.sort(first), axis=1) < _SAME * 1e-3).any(axis=1))
        for fold, second in zip(tied, fingerprints(tied, 0.5) if tied.size else (), strict=True):
            kinds = np.zeros(second.size, dtype=np.intp)
            for values in (first[fold] * 1e3, second, np.log(np.broadcast_to(costs, first.shape)[fold] + 1e-300)):
                order = np.lexsort((values, kinds))
                is_new = ~(np.abs(np.diff(values[order])) <= _SAME) | (np.diff(kinds[order]) != 0)
                kinds[order] = np.append(0, np.cumsum(is_new))
            is_duplicate[fold] = True
            is_duplicate[fold, np.unique(kinds, return_index=True)[1]] = False
        return is_duplicate


def arbitrary(size: int, phase: float) -> Floats:
    """A vector that is unlike any real data."""
    return np.sin(np.arange(phase, size + phase) ** 2)


def _mean_squares(X: Any, design: Design, weights: Floats) -> Floats:
    """Of the design's columns, under each row of `weights`."""
    center = design.center
    if isinstance(X, np.ndarray):
        squares = np.zeros((len(weights), X.shape[1]))
        for rows, columns in tiles(X):
            tile = np.subtract(X[rows, columns], center[columns], dtype=np.float64)
            tile *= tile
            squares[:, columns] += weights[:, rows] @ tile
    else:  # the stored entries, and then the zeros
        stored = X.copy()
        stored.data = (X.data - center.repeat(np.diff(X.indptr))) ** 2
        squares = weights @ stored
        stored.data[:] = 1.0
        is_full = (weights > 0).astype(np.float64) @ stored == np.count_nonzero(weights, axis=1)[:, None]
        squares += np.where(is_full, 0.0, 1 - weights @ stored) * center**2
    return squares / design.scale**2
