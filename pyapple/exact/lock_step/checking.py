"""Each fold's conditions for the features outside the working set, and which of those are due to enter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from .columns import NEVER, Columns

_MARGIN = 0.1  # of the batch's range of λ
_CHUNK_ENTRIES = 2**17


class Anchor(NamedTuple):
    """A residual for each fold at which all p features were scored. A pull is a score over its penalty factor."""

    lam: Floats
    residual: Floats
    pull: Floats

    def of(self, folds: Indices) -> Anchor:
        return Anchor(*[part[folds] for part in self])


class Checker:
    """`features/checking.py` for many folds: one pass over X for a batch of λ, and its bound for the points between."""

    def __init__(self, columns: Columns, weights: Floats, residual: Floats) -> None:
        """At the null models, whose `residual` has a row for each fold."""
        self._columns, self._weights, unit = columns, weights, columns.factors.unit(slice(None))
        self._inverse_unit = np.divide(1.0, unit, np.zeros(unit.shape), where=(unit > 0) & (unit < NEVER))
        self._norm = (columns.factors.sd * self._inverse_unit).max(axis=0)
        self._inverse_weights = np.divide(1.0, weights, np.zeros(weights.shape), where=weights > 0)
        self.earlier = self.latest = self.anchor(np.zeros(len(weights)), residual)

    def begin(self, lambda_max: Floats) -> None:
        self.earlier = self.latest = self.latest._replace(lam=lambda_max)

    def keep(self, folds: Indices) -> None:
        """Go on with only these of the present folds."""
        self.earlier, self.latest = self.earlier.of(folds), self.latest.of(folds)
        self._weights, self._inverse_weights = self._weights[folds], self._inverse_weights[folds]
        self._inverse_unit = self._inverse_unit[folds]

    def anchor(self, lam: Floats, residual: Floats) -> Anchor:
        return Anchor(lam, residual, self._pulls(residual[None], None)[0])

    def _pulls(self, residuals: Floats, features: Indices | None) -> Floats:
        """Shape (points, folds, features), over the linear predictors."""
        n_points, (n_folds, n), width = len(residuals), self._weights.shape, self._columns.width
        centred = residuals.reshape(n_points, n_folds, width, n)  # this centres the columns on each fold's rows
        centred = centred - np.add.reduce(centred, axis=3, keepdims=True) * self._weights[:, None]
        pulls = self._columns.design.scores(centred.reshape(-1, n), features).reshape(n_points, n_folds, width, -1)
        np.abs(pulls, pulls)
        pulls = pulls[:, :, 0] if width == 1 else pulls.max(axis=2)
        pulls *= self._inverse_unit if features is None else self._inverse_unit[:, features]
        return pulls

    def urgency(self, last_lam: Floats) -> Floats:
        """Above 1 for the features that look set to enter by `last_lam` in some fold, by the trend of their scores."""
        earlier, latest = self.earlier, self.latest
        span, past = np.maximum(latest.lam - last_lam, 0.0), earlier.lam - latest.lam
        ahead = np.minimum(span / np.where(past > 0, past, np.inf), 2.0)[:, None]
        limit = self._columns.factors.l1_ratio * np.maximum(last_lam - _MARGIN * span, last_lam / 2)[:, None]
        expected = latest.pull * ((1 + ahead) / limit)
        expected -= earlier.pull * (ahead / limit)
        return np.maximum.reduce(expected, axis=0)

    def violators(self, end: Anchor, lams: Floats, residuals: Floats, counts: Mask) -> tuple[Indices, Floats, Mask]:
        """For points of shape (λ, folds) up to `end`, in the folds that count: the features that violate their
        conditions, how badly, and the points at which any does."""
        start, l1_ratio = self.latest, self._columns.factors.l1_ratio
        share = np.where(start.lam > end.lam, np.maximum((start.lam - lams) / (start.lam - end.lam), 0.0), 1.0)
        remainders = start.residual + share[:, :, None] * (end.residual - start.residual) - residuals
        remainders = (remainders * remainders).reshape(*lams.shape, self._columns.width, -1)
        radius = np.sqrt(np.maximum.reduce(np.add.reduce(remainders * self._inverse_weights[:, None], 3), (0, 2)))
        # A score is at most a blend of those at the two ends, plus the radius times its column's norm.
        slack = np.maximum(start.pull - l1_ratio * start.lam[:, None], end.pull - l1_ratio * end.lam[:, None])
        slack *= (-1 / np.maximum(radius, 1e-12 * end.lam))[:, None]
        is_near = np.minimum.reduce(slack, axis=0, where=counts[:, None], initial=np.inf) < self._norm
        suspects = (is_near & (self._norm > 0) & ~self._columns.is_member).nonzero()[0]

        del slack, remainders
        worst, is_violated = np.zeros(suspects.size), np.zeros(lams.shape, dtype=bool)
        cost = lams.shape[1] * self._columns.width * (self._norm.size if 10 * suspects.size > self._norm.size else 1)
        for first in range(0, len(lams) if suspects.size else 0, height := 1 + _CHUNK_ENTRIES // cost):
            part = slice(first, first + height)
            ratios = self._pulls(residuals[part], suspects) * (counts / (l1_ratio * lams[part]))[:, :, None]
            worst = np.maximum(worst, np.maximum.reduce(ratios, axis=(0, 1)))
            is_violated[part] = np.maximum.reduce(ratios, axis=2) > 1
        return suspects[worst > 1], worst[worst > 1], is_violated
