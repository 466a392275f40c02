"""Test rows with a level that their training rows lack."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.arrays import Floats
from .matrix import Matrix, is_sparse


def with_unseen_levels_averaged(X: Matrix, weights: Floats) -> Any:
    """X's values, in which a level that no row of positive weight has is treated as a gap. A copy only if there is one.

    Such a level would otherwise be predicted as the reference, whichever that is. Worse, where gaps were filled, its
    column holds nothing but its small share in those rows, and so has a huge coefficient.
    """
    values, encoding = X.values, X.encoding
    if encoding is None or not encoding.levels:
        return values
    ends, widths, changes = encoding.widths.cumsum(), encoding.widths, []
    for position in encoding.levels:
        columns = np.arange(ends[position] - widths[position], ends[position])
        indicators = values[:, columns]
        # Levels count from the reference at 0. A row that was filled has shares, whose squares sum to less than 1.
        codes = indicators @ np.arange(1.0, columns.size + 1)
        is_known = (indicators * indicators) @ np.ones(columns.size) == (codes > 0)
        if (rows := np.flatnonzero(is_known & ~np.isin(codes, codes[is_known & (weights > 0)]))).size:
            changes.append((rows, columns, weights @ indicators / weights.sum()))
    if not changes:
        return values
    changed: Any = values.tolil() if is_sparse(values) else np.array(values, dtype=np.float64)
    for rows, columns, shares in changes:
        changed[np.ix_(rows, columns)] = shares
    return changed.tocsc() if is_sparse(values) else changed
