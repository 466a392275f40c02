"""Which columns of the design share a penalty."""

from typing import Any

import numpy as np

from ...design import Design
from ...design.orthonormal_bases import MAX_GROUP
from ...exceptions import warn
from ...model.groups import FeatureGroups, Partition
from ...support.arrays import Floats, Indices

_MAX_STEPS, _SETTLED, _TINY = 50, 1e-8, 1e-300  # the error after a step is of the order of its square


def penalized_labels(groups: FeatureGroups | None, factor: Floats) -> Indices | None:
    """The group of each column of X, or −1 where it stands alone or has no penalty to share. None if all do."""
    if groups is None:
        return None
    is_grouped = (groups.sizes[groups.of_column] > 1) & (factor > 0) & np.isfinite(factor)
    return np.where(is_grouped, groups.of_column, -1) if is_grouped.any() else None


def check_group_sizes(groups: FeatureGroups, labels: Indices) -> None:
    sizes = np.bincount(labels[labels >= 0])
    if sizes.max() > MAX_GROUP:
        raise ValueError(
            f"The group '{groups.names[sizes.argmax()]}' has {sizes.max():,} columns, and at most {MAX_GROUP:,} can be "
            "orthonormalised. Use orthonormalize=False, or make it smaller; for a category, merge its rare levels."
        )


def warn_of_spanning_groups(groups: FeatureGroups, labels: Indices, X: Any, weights: Floats) -> None:
    """Orthonormal bases that span all the rows are rotations of each other, whatever their columns were."""
    rows, sizes = np.flatnonzero(weights), np.bincount(labels[labels >= 0])
    for label in np.flatnonzero((sizes >= rows.size - 1) & (sizes <= MAX_GROUP)):
        columns = X[:, groups.members[labels == label]][rows]
        columns = np.asarray(columns if isinstance(columns, np.ndarray) else columns.toarray(), dtype=np.float64)
        columns = columns - columns[0]
        if np.linalg.matrix_rank(columns / (np.abs(columns).max(axis=0) + 1e-300)) >= rows.size - 1:
            warn(
                f"The group '{groups.names[label]}' has {sizes[label]:,} columns for {rows.size:,} rows, and can fit "
                "any y by itself. Once orthonormalised it is like every other such group, so its selection says "
                "nothing of its columns. Use orthonormalize=False."
            )
            return


class Grouping:
    """Arrays have an entry for each column of the design, and are equal within a group."""

    def __init__(self, design: Design, labels: Indices | None, is_orthonormal: bool, joins_predictors: bool) -> None:
        """`labels` are the `penalized_labels`. A column's predictors are penalized apart, unless they are joined."""
        width, p = design.width, design.scale.size // design.width
        labels, is_usable = np.full(p, -1) if labels is None else labels, design.is_usable[::width]
        keys = np.where((labels >= 0) & is_usable, p + labels, np.arange(p))
        of_columns = Partition.by(keys, 2 * p)
        sizes = of_columns.sizes if is_orthonormal else np.where(labels < 0, 1, np.bincount(labels + 1)[labels + 1])
        self.multiplier = np.sqrt(sizes).repeat(width)
        self.spread = np.sqrt(of_columns.means(design.spread[::width] ** 2)).repeat(width)
        squares = of_columns.means(design.norm[::width] ** 2)
        self.mean_square = squares.repeat(width)
        # This bounds the root mean square of any blend of a group's columns whose coefficients have the norm 1.
        self.norm = np.sqrt(squares if is_orthonormal else squares * of_columns.sizes).repeat(width)

        self._keys = (width * of_columns.labels[:, None] + np.arange(width) * (not joins_predictors)).ravel()
        self.is_shared = Partition(self._keys).is_shared
        self._shared = np.flatnonzero(self.is_shared)
        self._of_shared = self.among(self._shared)

    def among(self, features: Indices) -> Partition:
        return Partition.by(self._keys[features], self._keys.size)

    def pool(self, sizes: Floats, features: Indices | slice) -> Floats:
        """Give each of these features the norm of its group's `sizes`, in place. A slice stands for all features."""
        if isinstance(features, slice):
            sizes[self._shared] = self._of_shared.norms(sizes[self._shared])
        elif features.size and (partition := self.among(features)).is_shared.any():
            np.copyto(sizes, partition.norms(sizes), where=partition.is_shared)
        return sizes

    def whole(self, features: Indices) -> Indices:
        """These features, with the rest of their groups."""
        return np.flatnonzero(np.bincount(self._keys[features], minlength=self._keys.size)[self._keys])


class SparseGrouping(Grouping):
    """The sparse group LASSO (Simon, Friedman, Hastie and Tibshirani, 2013). With τ the `ratio`, a group's penalty is

        λ·[(1 − τ)·√size·‖b‖ + τ·Σ √(a subgroup's size)·‖its part of b‖],

    where a subgroup is one column, or the levels of a category. The `multiplier` is the penalty of the group's cheapest
    unit vector, and `group_share` and `subgroup_share` are the two terms' weights relative to it.
    """

    def __init__(
        self, design: Design, labels: Indices, joins_predictors: bool, subgroups: FeatureGroups, ratio: float
    ) -> None:
        super().__init__(design, labels, False, joins_predictors)
        width = design.width
        inner = Partition.by(
            np.where(labels < 0, labels.size + np.arange(labels.size), subgroups.of_column), 2 * labels.size
        )
        of_group, of_subgroup = (1 - ratio) * self.multiplier, ratio * np.sqrt(inner.sizes).repeat(width)
        least = np.full(self._keys.size, np.inf)
        np.minimum.at(least, self._keys, of_subgroup)
        self.multiplier = of_group + least[self._keys]
        self.group_share, self.subgroup_share = of_group / self.multiplier, of_subgroup / self.multiplier
        usable = Partition.by(
            np.where(design.is_usable[::width], inner.labels, labels.size + np.arange(labels.size)), 2 * labels.size
        )
        self._inner_keys = (width * usable.labels[:, None] + np.arange(width) * (not joins_predictors)).ravel()
        self._all = self.among(np.arange(self._keys.size)), self.subgroups_among(np.arange(self._keys.size))

    def subgroups_among(self, features: Indices) -> Partition:
        return Partition.by(self._inner_keys[features], self._keys.size)

    def pool(self, sizes: Floats, features: Indices | slice) -> Floats:
        """The dual norm: the level t at which the scores, soft-thresholded at `subgroup_share`·t, have the norm
        `group_share`·t. That equation is convex in t, so Newton's method climbs to its root from below."""
        if not sizes.size:
            return sizes
        outer, inner = (
            self._all if isinstance(features, slice) else (self.among(features), self.subgroups_among(features))
        )
        of_group, of_subgroup = self.group_share[features], self.subgroup_share[features]
        parts = inner.sizes**-0.5  # so that a subgroup counts once in its group's sums
        sizes, of_subgroup = (inner.norms(sizes) if inner.is_shared.any() else sizes) * parts, of_subgroup * parts
        level = np.zeros(sizes.shape)
        for _ in range(_MAX_STEPS):
            left = np.maximum(sizes - of_subgroup * level, 0.0)
            norms = outer.norms(left)
            step = (norms - of_group * level) * norms / (outer.sums(left * of_subgroup) + of_group * norms + _TINY)
            level += step
            if not (step > _SETTLED * level).any():
                break
        return level
