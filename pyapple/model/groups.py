"""Columns that enter and leave the model together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Indices


@dataclass(frozen=True)
class FeatureGroups:
    """Every column of X has a group, and a lone column its own. A group's columns need not be neighbours."""

    of_column: Indices  # positions in `names`
    names: np.ndarray

    @property
    def sizes(self) -> Indices:
        """How many columns each group has."""
        return np.bincount(self.of_column, minlength=self.names.size)
