"""Which features the shared working set holds, and each fold's conditions for those outside it."""

from typing import NamedTuple

import numpy as np

from ...design.dense import DenseDesign
from ...support.arrays import Floats, Indices, Mask
from .columns import NEVER, Columns, dense_columns, product

_HEAVY_ENTRIES = 2**17
_MOST_COEFFICIENTS, _SPARE_ENTRIES = 2**19, 2**21
_MARGIN = 0.1  # how far below a batch's last λ to look for entrants, as a share of its range
_CHUNK_ENTRIES, _MOST_TABLE_ENTRIES = 2**17, 2**22
_ROUNDING = 2e-6  # float32's error in a score, over the largest score that the residual could give


class Revision:
    """The members that are `kept`, and the features that enter."""

    def __init__(self, columns: Columns, kept: Mask, entrants: Indices) -> None:
        self._columns, self.kept, self.entrants = columns, kept, entrants

    @property
    def is_empty(self) -> bool:
        return not self.entrants.size and bool(self.kept.all())

    def fits(self, n_folds: int) -> bool:
        """While it is made, the old columns and the new are both in memory."""
        columns, size = self._columns, np.count_nonzero(self.kept) + self.entrants.size
        spare = _SPARE_ENTRIES // (1 if isinstance(columns.design, DenseDesign) else 2)  # the copy is dense anyway
        room = spare + columns.design.n_entries // (1 if columns.holds_all else 2)
        return bool(size * columns.rows.shape[1] <= room and size * columns.width * n_folds <= _MOST_COEFFICIENTS)


def is_heavy(columns: Columns) -> bool:
    """Products with the working set take most of the time, and a shorter batch would carry fewer entrants."""
    return columns.rows.size > _HEAVY_ENTRIES and 2 * columns.features.size < columns.is_member.size


def with_all(columns: Columns) -> Revision:
    kept = np.ones(columns.features.size, dtype=bool)
    return Revision(columns, kept, (columns.design.is_usable & ~columns.is_member).nonzero()[0])


def for_batch(columns: Columns, in_use: Mask, urgency: Floats, n_folds: int) -> Revision:
    """What is `in_use`, by coefficient, and the features that look set to enter."""
    kept = np.logical_or.reduce(in_use.reshape(columns.width, -1)[:, 1:], axis=0)
    kept |= (urgency[columns.features] > 1) | columns.factors.is_resident[columns.features]
    wanted = ((urgency > 1) & ~columns.is_member).nonzero()[0]
    return Revision(columns, kept, _most_urgent(columns, wanted, urgency[wanted], n_folds))


def with_violators(columns: Columns, violators: Indices, excess: Floats, n_folds: int) -> Revision:
    kept = np.ones(columns.features.size, dtype=bool)
    return Revision(columns, kept, _most_urgent(columns, violators, excess, n_folds))


def _most_urgent(columns: Columns, features: Indices, urgency: Floats, n_folds: int) -> Indices:
    limit = 100 + 20 * n_folds + len(columns.rows)
    return features if features.size <= limit else features[urgency.argpartition(-limit)[-limit:]]


class FoldReferences(NamedTuple):
    """Each fold's screening reference: a residual at which all p features were scored. `dual_norm` holds the absolute
    scores over their penalty factors."""

    lam: Floats
    residual: Floats
    dual_norm: Floats

    def of(self, folds: Indices) -> FoldReferences:
        return FoldReferences(*[part[folds] for part in self])


class BatchedChecker:
    """One pass over X checks a batch of λ in all folds. The residuals between its two ends are blends of those at the
    ends plus a remainder, whose part in a score the Cauchy–Schwarz inequality bounds."""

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
            self._inverse_unit = self._inverse_unit.astype(np.float32)
            null = null._replace(dual_norm=null.dual_norm.astype(np.float32))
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
        rounding = 0.0
        if self._table is not None:
            rounding = _ROUNDING * self._size(residuals[[0, -1]]).max(where=counts, initial=0)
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
