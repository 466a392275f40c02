"""How the columns of a table became numbers: what a fit keeps, to treat new rows alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.groups import FeatureGroups
from ..support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Encoding:
    """A category has an indicator for each level after its first, in the category's own place."""

    columns: np.ndarray | None  # the names in the user's table
    levels: dict[int, tuple[Any, ...]]  # by a category's position in that table
    n_filled: Indices  # the missing values in each of its columns
    fill: Floats | None = None  # for each encoded column; None where a missing value is an error

    def __post_init__(self) -> None:
        for array in (self.columns, self.n_filled, self.fill):
            if array is not None:
                array.flags.writeable = False

    def check_size(self, n_features: int) -> None:
        sizes = self.source.size, n_features if self.fill is None else self.fill.size
        if sizes != (n_features, n_features) or self.names.size != self.n_columns:
            raise ValueError(f"encoding does not describe its {n_features} features")

    @property
    def n_columns(self) -> int:
        return self.n_filled.size

    @property
    def widths(self) -> Indices:
        """How many encoded columns each of the table's has."""
        widths = np.ones(self.n_columns, dtype=np.intp)
        widths[list(self.levels)] = [max(len(levels) - 1, 0) for levels in self.levels.values()]
        return widths

    @property
    def source(self) -> Indices:
        """The position in the table of each encoded column."""
        return np.repeat(np.arange(self.n_columns), self.widths)

    @property
    def names(self) -> np.ndarray:
        """`columns`, or x0, x1 and so on."""
        return column_names(self.columns, self.n_columns)

    def take(self, positions: Indices) -> Encoding:
        """Of the table that has only these columns, in the same order."""
        levels = {new: self.levels[old] for new, old in enumerate(positions.tolist()) if old in self.levels}
        fill = None if self.fill is None else self.fill[np.isin(self.source, positions)]
        return Encoding(self.names[positions], levels, self.n_filled[positions], fill)

    def feature_names(self) -> np.ndarray | None:
        if not self.levels:
            return self.columns
        names, source = self.names, self.source
        encoded = names[source]
        for position, levels in self.levels.items():
            start = int(np.searchsorted(source, position))
            for index, level in enumerate(levels[1:], start):
                encoded[index] = f"{names[position]}[{level}]"
        return encoded

    def groups(self) -> FeatureGroups:
        """One for each column of the table."""
        present, of_column = np.unique(self.source, return_inverse=True)
        return FeatureGroups(of_column, self.names[present])

    def describe(self) -> list[str]:
        """A sentence on what was encoded, and one on what was filled, where there is any."""
        names, lines = self.names, []
        if self.levels:
            parts = [f"{names[position]} ({_about(levels)})" for position, levels in self.levels.items()]
            lines.append(f"Categories: {_shortened(parts)}.")
        if total := int(self.n_filled.sum()):
            worst = np.argsort(-self.n_filled, kind="stable")[: np.count_nonzero(self.n_filled)]
            parts = [f"{names[position]} ({self.n_filled[position]:,})" for position in worst]
            lines.append(f"Filled {total:,} missing value{'s' * (total > 1)} with the mean: {_shortened(parts)}.")
        return lines


def column_names(names: np.ndarray | None, count: int) -> np.ndarray:
    return np.array([f"x{j}" for j in range(count)], dtype=object) if names is None else names


def _about(levels: tuple[Any, ...]) -> str:
    if len(levels) < 2:
        return f"{'one level' if levels else 'no value'}, so left out"
    return f"{len(levels)} levels, against {levels[0]}"


def _shortened(parts: list[str], most: int = 8) -> str:
    return ", ".join(parts[:most]) + (f" and {len(parts) - most:,} more" if len(parts) > most else "")
