"""Columns that enter and leave the model together."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices


@dataclass(frozen=True)
class FeatureGroups:
    """Every column of X has a group, if only its own. A group's columns need not be neighbours.

    Where groups overlap, a column has a coefficient in each of its groups, and its effect is their sum (Jacob,
    Obozinski and Vert, 2009). The `members` are then the columns of X, each in its first group, and after them the
    `copies`, one for each further group that a column is in.
    """

    of_column: Indices  # positions in `names`
    names: np.ndarray
    copies: Indices | None = None  # columns of X
    of_copy: Indices | None = None
    n_absent: int | None = None  # the genes of a published collection that X lacks
    n_dropped: int | None = None  # the groups of one that `ungrouped="drop"` excluded

    def check_size(self, n_features: int) -> None:
        if self.of_column.shape != (n_features,):
            raise ValueError(f"feature_groups has {self.of_column.size} values, where the rest implies {n_features}")
        if not np.isin(self.of_member, np.arange(self.names.size)).all():
            raise ValueError("feature_groups has a group without a name")
        if self.members.shape != self.of_member.shape or not np.isin(self.members, np.arange(n_features)).all():
            raise ValueError("feature_groups has a copy of no column")

    @property
    def members(self) -> Indices:
        columns = np.arange(self.of_column.size)
        return columns if self.copies is None else np.append(columns, self.copies)

    @property
    def of_member(self) -> Indices:
        return self.of_column if self.of_copy is None else np.append(self.of_column, self.of_copy)

    def least_by_column(self, by_member: Floats) -> Floats:
        least = np.full(self.of_column.size, np.inf)
        np.minimum.at(least, self.members, by_member)
        return least

    @property
    def sizes(self) -> Indices:
        """How many columns each group has."""
        return np.bincount(self.of_member, minlength=self.names.size)


class Partition:
    """Groups among the entries of a vector. An entry's label is the position of its group's leader.

    Each method works along the last axis, and gives every entry the result of its group.
    """

    def __init__(self, labels: Indices) -> None:
        self.labels = labels
        self.sizes = np.bincount(labels)[labels]
        self.is_shared = self.sizes > 1

    @classmethod
    def by(cls, keys: Indices, n_keys: int) -> Partition:
        """Equal keys make a group."""
        leaders = np.empty(n_keys, dtype=np.intp)
        leaders[keys] = np.arange(keys.size)
        return cls(leaders[keys])

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sums of a vector at the leaders alone, with 0 at the other entries."""
        return np.bincount(self.labels, values)

    def sums(self, values: np.ndarray) -> np.ndarray:
        labels = self.labels
        if values.ndim == 1:
            return np.bincount(labels, values)[labels]
        labels = labels + labels.size * np.arange(len(values))[:, None]
        return np.bincount(labels.ravel(), values.ravel())[labels]

    def means(self, values: np.ndarray) -> Floats:
        return self.sums(values) / self.sizes

    def norms(self, values: Floats) -> Floats:
        return np.sqrt(self.sums(values * values))
