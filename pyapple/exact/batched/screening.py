"""Which features the subproblems' working set holds."""

from __future__ import annotations

import numpy as np

from ...design.dense import DenseDesign
from ...support.arrays import Floats, Indices, Mask
from .columns import Columns

_FEW_COEFFICIENTS, _HEAVY_ENTRIES = 48, 2**17
_MOST_COEFFICIENTS, _SPARE_ENTRIES = 2**19, 2**21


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
        spare = (
            _SPARE_ENTRIES if isinstance(columns.design, DenseDesign) else _SPARE_ENTRIES // 2
        )  # subproblems are dense
        room = spare + columns.design.n_entries // (1 if holds_all(columns) else 2)
        return bool(size * columns.rows.shape[1] <= room and size * columns.width * n_folds <= _MOST_COEFFICIENTS)


def holds_all(columns: Columns) -> bool:
    """A ridge uses every feature, and a few cost less to carry than to check."""
    return columns.factors.l1_ratio == 0 or columns.is_member.size * columns.width <= _FEW_COEFFICIENTS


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
