"""Finding columns that repeat an earlier one."""

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from .working_set import WorkingSet

_SAME = 1e-11  # relative; the rounding error of standardising a shifted or rescaled copy


class DuplicateFinder:
    """A copy of a column, with the same penalty, meets the conditions at 0 whenever the original meets them."""

    def __init__(self, working: WorkingSet) -> None:
        self._working, design = working, working.problem.design
        # Equal columns have equal products with any vector, so only ties in one such product need comparing.
        self._probe = np.sin(np.arange(1.0, design.weights.size + 1) ** 2)[None, :]  # unlike any real column
        self._prints = np.zeros(design.scale.size)

    def among(self, first_new: int) -> Mask:
        """Which positions from `first_new` on equal an earlier position's column, or its negative."""
        working = self._working
        is_duplicate, n_new = np.zeros(working.size, dtype=bool), working.size - first_new
        if working.ridge_factor is not None and working.ridge_factor[first_new:].all():
            return is_duplicate
        self._prints[working.features[-n_new:]] = np.abs(working.block.newest_scores(self._probe, n_new)[0])
        prints = working.by_position(np.inf, self._prints[working.features])
        if working.partition is not None:
            prints[working.partition.is_shared] = np.nan  # a group needs all of its columns
        order = prints.argsort()
        ranked = prints[order]
        tied = (ranked[1:] <= (1 + 100 * _SAME) * ranked[:-1]).nonzero()[0]
        for run in np.split(tied, np.flatnonzero(np.diff(tied) > 1) + 1) if tied.size else ():
            group = np.sort(order[run[0] : run[-1] + 2])
            for index, position in enumerate(group):
                if position >= first_new:
                    originals = group[:index][~is_duplicate[group[:index]] & (group[:index] >= working.width)]
                    is_duplicate[position] = any(_are_same(working, other, position) for other in originals)
        return is_duplicate


def _are_same(working: WorkingSet, one: int, other: int) -> bool:
    if working.sparsity_factor[one] != working.sparsity_factor[other]:
        return False
    if working.ridge_factor is not None and working.ridge_factor[one] > 0:
        return False  # under a ridge term, the only optimum shares the coefficient equally
    if working.bounds is not None and np.isfinite(np.array(working.bounds)[:, [one, other]]).any():
        return False  # the copy may have to take what a bound denies the original
    first, second = _exact_columns(working, np.array([one, other]))
    return min(np.abs(first - second).max(), np.abs(first + second).max()) <= _SAME * np.abs(first).max()


def _exact_columns(working: WorkingSet, positions: Indices) -> Floats:
    if not working.block.is_float32:
        return working.block.columns(positions)
    return working.block.exact_times((positions[:, None] == np.arange(working.size)).astype(np.float64))
