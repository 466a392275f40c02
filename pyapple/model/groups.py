"""Columns that enter and leave the model together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices


@dataclass(frozen=True)
class FeatureGroups:
    """Every column of X has a group, and an ungrouped column its own. A group's columns need not be neighbours."""

    of_column: Indices  # positions in `names`
    names: np.ndarray

    def check_size(self, n_features: int) -> None:
        if self.of_column.shape != (n_features,):
            raise ValueError(f"feature_groups has {self.of_column.size} values, where the rest implies {n_features}")
        if not np.isin(self.of_column, np.arange(self.names.size)).all():
            raise ValueError("feature_groups has a group without a name")

    @property
    def sizes(self) -> Indices:
        """How many columns each group has."""
        return np.bincount(self.of_column, minlength=self.names.size)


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
