"""Finding columns that repeat an earlier one."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Mask
from .working_set import WorkingSet

_SAME = 1e-11  # relative; the rounding error of standardising a shifted or rescaled copy


class DuplicateFinder:
    """A copy of a column, with the same penalty, meets the conditions at 0 whenever the original meets them."""

    def __init__(self, n: int) -> None:
        self._probe = np.sin(np.arange(1.0, n + 1) ** 2)  # fixed, and unlike any real column

    def among(self, working: WorkingSet, first_new: int) -> Mask:
        """Which positions from `first_new` on equal an earlier position's column, or its negative."""
        prints = np.abs(working.block.scores(self._probe))
        prints[: working.width] = np.inf
        order = prints.argsort()
        is_duplicate, ranked = np.zeros(prints.size, dtype=bool), prints[order]
        tied = (ranked[1:] <= (1 + 100 * _SAME) * ranked[:-1]).nonzero()[0]
        for run in np.split(tied, np.flatnonzero(np.diff(tied) > 1) + 1) if tied.size else ():
            group = np.sort(order[run[0] : run[-1] + 2])
            for index, position in enumerate(group):
                if position >= first_new:
                    originals = group[:index][~is_duplicate[group[:index]]]
                    is_duplicate[position] = any(_are_same(working, other, position) for other in originals)
        return is_duplicate


def _are_same(working: WorkingSet, one: int, other: int) -> bool:
    if working.sparsity_factor[one] != working.sparsity_factor[other]:
        return False
    if working.ridge_factor is not None and working.ridge_factor[one] > 0:
        return False  # under a ridge term, the only optimum shares the coefficient equally
    if working.bounds is not None and np.isfinite(np.array(working.bounds)[:, [one, other]]).any():
        return False  # the copy may have to take what a bound denies the original
    first, second = working.block.columns(np.array([one, other]))
    return min(np.abs(first - second).max(), np.abs(first + second).max()) <= _SAME * np.abs(first).max()
