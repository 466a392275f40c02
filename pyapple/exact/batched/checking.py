"""Each fold's conditions for the features outside the working set, and which of those are due to enter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from .columns import NEVER, Columns, dense_columns, product

_MARGIN = 0.1  # of the batch's range of λ
_CHUNK_ENTRIES, _MOST_TABLE_ENTRIES = 2**17, 2**22
_ROUNDING = 2e-6  # of the largest score that a residual can have, in float32


class FoldReferences(NamedTuple):
    """A residual for each fold at which all p features were scored. `dual_norm` is |score| / penalty factor."""

    lam: Floats
    residual: Floats
    dual_norm: Floats

    def of(self, folds: Indices) -> FoldReferences:
        return FoldReferences(*[part[folds] for part in self])


class BatchedChecker:
    """`features/checking.py` for many folds: one pass over X for a batch of λ, and its bound for the points between."""

    def __init__(self, columns: Columns, weights: Floats, residual: Floats) -> None:
        """At the null models, whose `residual` has a row for each fold."""
        self._columns, self._weights, unit = columns, weights, columns.factors.unit(slice(None))
        self._inverse_unit = np.divide(
            1.0, unit, np.zeros(unit.shape), where=(unit < NEVER) & (unit > 0) & ~columns.factors.is_resident
        )
        self._norm = (columns.factors.sd * self._inverse_unit).max(axis=0)
        self._inverse_weights = np.divide(1.0, weights, np.zeros(weights.shape), where=weights > 0)
        self._table: np.ndarray | None = None  # all standardised columns, in float32
        self.earlier = self.latest = self.reference(np.zeros(len(weights)), residual)

    def begin(self, lambda_max: Floats, allows_float32: bool) -> None:
        """For many folds, a float32 copy of a small dense X repays itself."""
        null, design, (n_folds, n) = self.latest, self._columns.design, self._weights.shape
        if allows_float32 and n_folds > 2 and self._norm.size * n <= min(design.n_entries, _MOST_TABLE_ENTRIES):
            self._table = np.empty((self._norm.size, n), np.float32)
            for part in np.array_split(np.arange(self._norm.size), 1 + self._table.size // 2**16):
                self._table[part] = dense_columns(design, part)
            self._inverse_unit, null = (
                self._inverse_unit.astype(np.float32),
                null._replace(dual_norm=null.dual_norm.astype(np.float32)),
            )
        self.earlier = self.latest = null._replace(lam=lambda_max)

    def keep(self, folds: Indices) -> None:
        """Go on with only these of the present folds."""
        self.earlier, self.latest = self.earlier.of(folds), self.latest.of(folds)
        self._weights, self._inverse_weights = self._weights[folds], self._inverse_weights[folds]
        self._inverse_unit = self._inverse_unit[folds]

    def reference(self, lam: Floats, residual: Floats) -> FoldReferences:
        return FoldReferences(lam, residual, self._dual_norms(residual[None], None)[0])

    def _dual_norms(self, residuals: Floats, features: Indices | None) -> Floats:
        """Shape (points, folds, features), over the linear predictors."""
        n_points, (n_folds, n), width = len(residuals), self._weights.shape, self._columns.width
        centred = residuals.reshape(n_points, n_folds, width, n)  # this centres the columns on each fold's rows
        centred = centred - np.add.reduce(centred, axis=3, keepdims=True) * self._weights[:, None]
        if self._table is None:
            dual_norms = self._columns.design.scores(centred.reshape(-1, n), features)
        else:
            dual_norms = product(centred.reshape(-1, n), (self._table if features is None else self._table[features]).T)
        dual_norms = dual_norms.reshape(n_points, n_folds, width, -1)
        np.abs(dual_norms, dual_norms)
        dual_norms = dual_norms[:, :, 0] if width == 1 else dual_norms.max(axis=2)
        dual_norms *= self._inverse_unit if features is None else self._inverse_unit[:, features]
        return dual_norms

    def urgency(self, last_lam: Floats) -> Floats:
        """Above 1 for the features that look set to enter by `last_lam` in some fold, by the trend of their scores."""
        earlier, latest = self.earlier, self.latest
        span, past = np.maximum(latest.lam - last_lam, 0.0), earlier.lam - latest.lam
        ahead = np.minimum(span / np.where(past > 0, past, np.inf), 2.0)[:, None]
        limit = self._columns.factors.l1_ratio * np.maximum(last_lam - _MARGIN * span, last_lam / 2)[:, None]
        expected = latest.dual_norm * ((1 + ahead) / limit).astype(latest.dual_norm.dtype)
        expected -= earlier.dual_norm * (ahead / limit).astype(latest.dual_norm.dtype)
        return np.maximum.reduce(expected, axis=0)

    def _size(self, residuals: Floats) -> Floats:
        """For each fold, the most that any of these points can add to the score of a standardised column."""
        squares = (residuals * residuals).reshape(*residuals.shape[:2], self._columns.width, -1)
        return np.sqrt(np.maximum.reduce(np.add.reduce(squares * self._inverse_weights[:, None], 3), (0, 2)))

    def violators(
        self, end: FoldReferences, lams: Floats, residuals: Floats, counts: Mask
    ) -> tuple[Indices, Floats, Mask]:
        """For points of shape (λ, folds) up to `end`, in the folds that count: the features that violate their
        conditions, how badly, and the points at which any does."""
        start, l1_ratio = self.latest, self._columns.factors.l1_ratio
        share = np.where(start.lam > end.lam, np.maximum((start.lam - lams) / (start.lam - end.lam), 0.0), 1.0)
        remainders = start.residual + share[:, :, None] * (end.residual - start.residual) - residuals
        rounding = (
            0.0 if self._table is None else _ROUNDING * self._size(residuals[[0, -1]]).max(where=counts, initial=0)
        )
        radius = np.maximum(self._size(remainders), 1e-12 * end.lam) + rounding
        del remainders
        # A score is at most a blend of those at the two ends, plus the radius times its column's norm.
        is_near = np.zeros(self._norm.size, dtype=bool)
        for reference in (start, end):
            excess = reference.dual_norm - (l1_ratio * reference.lam).astype(reference.dual_norm.dtype)[:, None]
            excess *= np.where(counts, 1 / radius, np.nan).astype(excess.dtype)[:, None]
            is_near |= np.fmax.reduce(excess, axis=0) > -self._norm
        suspects = (is_near & (self._norm > 0) & ~self._columns.is_member).nonzero()[0]

        worst, is_violated = np.zeros(suspects.size), np.zeros(lams.shape, dtype=bool)
        scores_all = self._table is None and 10 * suspects.size > self._norm.size
        room = _CHUNK_ENTRIES // 2 if scores_all else _CHUNK_ENTRIES  # a pass over X needs more temporaries
        cost = 1 + lams.shape[1] * self._columns.width * (self._norm.size if scores_all else suspects.size)
        for first in range(0, len(lams) if suspects.size else 0, height := max(room // cost, 1)):
            part = slice(first, first + height)
            ratios = self._dual_norms(residuals[part], suspects)
            ratios += rounding * self._norm[suspects].astype(ratios.dtype)
            ratios *= (counts / (l1_ratio * lams[part])).astype(ratios.dtype)[:, :, None]
            worst = np.maximum(worst, np.maximum.reduce(ratios, axis=(0, 1)))
            is_violated[part] = np.maximum.reduce(ratios, axis=2) > 1
        return suspects[worst > 1], worst[worst > 1], is_violated
